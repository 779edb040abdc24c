"""The gallery's production runs: those of the size that people publish."""

import numpy as np

import dsbt_mpi
from validation import DRIVERS, REFERENCE, bands
from validation.rows import KNOWN, Row, Rows, absolute_error, relative_error

ATI_FLOOR_FROM = 3.6  # in momentum: 15 U_p, where the true spectrum has died away
PLATEAU = (2, 4)  # of the mid-infrared harmonics, in hartree
BEYOND_CUT_OFF = (5, 6)
FIVE_DELAYS = {"start": "-1 fs", "stop": "1 fs", "count": 5}  # those of the reference for molecule-streak
FIVE_DELAYS_TOLERANCE_AS = 0.2


def _against_reference(name: str, result: dsbt_mpi.Result) -> Rows:
    reference = REFERENCE.get(name) or REFERENCE[f"gallery-{name}"]
    values = bands.of_result(result, reference)
    quantities = {"one_minus_survival": "1 − survival", "ionization": "ionisation", "bands": "bands of its spectrum"}
    for key, quantity in quantities.items():
        if key in reference:
            limit = reference.get(f"{key}_tolerance", reference["tolerance"])
            yield Row(f"`{name}`, {quantity}", KNOWN, relative_error(values[key], reference[key]), limit)
    if bands.ANGLE in reference:
        error = absolute_error(values[bands.ANGLE], reference[bands.ANGLE])
        yield Row(f"`{name}`, angle of the distribution", KNOWN, error, bands.ANGLE_TOLERANCE_DEG, "degrees")


def _run(name: str) -> dsbt_mpi.Result:
    return dsbt_mpi.propagate(DRIVERS / f"{name}.toml")


def ati() -> Rows:
    result = _run("ati")
    yield from _against_reference("ati", result)
    spectrum = result["energy_spectrum"]
    floor = spectrum[result["momentum"] > ATI_FLOOR_FROM].max() / spectrum.max()
    yield Row("`ati`, floor of its spectrum", "the peak", floor, 1e-8, "ratio")


def midir_harmonics() -> Rows:
    result = _run("midir-harmonics")
    yield from _against_reference("midir-harmonics", result)
    plateau, floor = (
        bands.band_integrals(result["harmonic_energy"], result["harmonics_acceleration"], edges)[0] / np.ptp(edges)
        for edges in (PLATEAU, BEYOND_CUT_OFF)
    )
    yield Row("`midir-harmonics` from 5 to 6 hartree", "the plateau", floor / plateau, 1e-6, "ratio")


def turning_light(names: tuple[str, ...] = ("attoclock", "elliptical")) -> Rows:
    for name in names:
        yield from _against_reference(name, _run(name))


def turning_light_short() -> Rows:
    return turning_light(("attoclock",))


def midir_ati() -> Rows:
    return _against_reference("midir-ati", _run("midir-ati"))


def molecule_streak() -> Rows:
    summary = dsbt_mpi.streak(DRIVERS / "molecule-streak.toml", {"scan.delays": FIVE_DELAYS}).summary
    error = absolute_error(summary["streaking_delay_as"], REFERENCE["molecule-streak"]["streaking_delay_as"])
    yield Row("`molecule-streak`, the delay from five delays", KNOWN, error, FIVE_DELAYS_TOLERANCE_AS, "as")
