"""Hydrogen's streaking and RABBITT delays."""

import dsbt_mpi
from validation import DRIVERS, REFERENCE
from validation.rows import KNOWN, PROMISED_DELAY_AS, Row, Rows, absolute_error
from validation.runs import STREAK


def streaking() -> Rows:
    reference = REFERENCE["hydrogen_streaking"]
    for photon_ev, delay in zip(reference["photon_eV"], reference["delay_as"], strict=True):
        summary = dsbt_mpi.streak(STREAK, {"pulses.xuv.photon_energy": f"{photon_ev} eV"}).summary
        error = absolute_error(summary["streaking_delay_as"], delay)
        yield Row(f"hydrogen's streaking delay at {photon_ev} eV", KNOWN, error, PROMISED_DELAY_AS, "as")
        if photon_ev == 60:
            error = absolute_error(summary["mean_momenta"], reference["mean_momenta_at_60_eV"])
            yield Row("its mean momenta", KNOWN, error, 3e-5, "a.u.")


def rabbitt() -> Rows:
    sidebands = dsbt_mpi.rabbitt(DRIVERS / "hydrogen-rabbitt.toml").summary["sidebands"]
    delays = [sideband["delay_as"] for sideband in sidebands]
    error = absolute_error(delays, REFERENCE["hydrogen_rabbitt"]["delay_as"])
    yield Row("RABBITT delays of sidebands 20 and 22", KNOWN, error, 0.2, "as")
