"""One-photon ionisation of atoms."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import dsbt_mpi
from validation import oracles
from validation.rows import PROMISED_CROSS_SECTION, Row, Rows, absolute_error, relative_error
from validation.runs import HYDROGEN, IONS, weak_pulse

HYDROGEN_PHOTONS_EV = np.array([15, 20, 27.2114, 40, 60, 90, 120])
EXCESSES_EV = (0.01, 0.1, 1, 10, 30, 100, 300, 1000, 3000, 10_000)  # over the threshold


def _column(summaries: list[dict[str, Any]], key: str) -> list[float]:
    return [summary[key] for summary in summaries]


def hydrogen() -> Rows:
    summaries = []
    for photon_ev in HYDROGEN_PHOTONS_EV:
        cycles = 40 if photon_ev < 18 else 12  # near threshold the spectrum must be narrow to stay above it
        summaries.append(dsbt_mpi.propagate(weak_pulse(HYDROGEN, photon_ev, cycles)).summary)
    omegas = HYDROGEN_PHOTONS_EV / oracles.EV

    exact = [oracles.hydrogen_cross_section(omega) for omega in omegas]
    error = relative_error(_column(summaries, "cross_section_Mb"), exact)
    yield Row("hydrogen's cross section, 15–120 eV", "closed form", error, PROMISED_CROSS_SECTION)

    yield Row("its β", "2", relative_error(_column(summaries, "beta"), 2), 1e-6)

    exact = [oracles.hydrogen_wigner_delay(omega) for omega in omegas]
    error = absolute_error(_column(summaries, "wigner_delay_as"), exact)
    yield Row("its Wigner delay", "Coulomb phase", error, 0.1, "as")


def ions(charges: Sequence[int] = range(1, 11), excesses_ev: Sequence[float] = EXCESSES_EV) -> Rows:
    """From just above threshold up to photons of 10 keV."""
    errors = []
    for charge in charges:
        threshold_ev = charge**2 / 2 * oracles.EV
        for photon_ev in {min(threshold_ev + excess, 10_000) for excess in excesses_ev}:
            summary = dsbt_mpi.propagate(weak_pulse({"name": IONS[charge - 1]}, photon_ev)).summary
            omega = photon_ev / oracles.EV / charge**2  # hydrogen's, for which both are charge² times as large
            found = np.array([summary["cross_section_Mb"], summary["wigner_delay_as"]]) * charge**2
            errors.append(
                abs(found / (oracles.hydrogen_cross_section(omega), oracles.hydrogen_wigner_delay(omega)) - 1)
            )
    in_cross_section, in_delay = np.max(errors, axis=0)
    yield Row(
        "cross sections of H to Ne⁹⁺, from 0.01 eV above threshold to 10 keV", "closed form", in_cross_section, 0.01
    )
    yield Row("their Wigner delays", "Coulomb phase", in_delay, 0.01)


def ions_short() -> Rows:
    return ions((1, 10), (0.01, 100, 10_000))
