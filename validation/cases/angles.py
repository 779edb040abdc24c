"""Hydrogen's sideband delays against the angle, from one scan."""

import tempfile

import numpy as np

import dsbt_mpi
from dsbt_mpi.units import TIME_AS
from validation import DRIVERS, REFERENCE
from validation.rows import Row, Rows, absolute_error

_RUN = DRIVERS / "hydrogen-rabbitt.toml"
_LIMIT_AS = 0.2


def _by_angle(result: dsbt_mpi.Result, degrees: list[float] | float) -> np.ndarray:
    """Return the delays in attoseconds, as (sideband, angle)."""
    angles = np.degrees(result["sideband_angle"])
    return np.array([np.interp(degrees, angles, row) for row in result["sideband_delay_by_angle"]]) * TIME_AS


def rabbitt_angles() -> Rows:
    reference = REFERENCE["hydrogen_rabbitt_by_angle"]
    degrees = reference["angle_deg"]
    detectors = {"scan.key": "spectrum.angle", "scan.values": [f"{angle} deg" for angle in degrees[2::2]]}
    with tempfile.TemporaryDirectory() as folder:
        result = dsbt_mpi.rabbitt(_RUN, out=folder, pictures=False)
        found = _by_angle(result, degrees)
        cases = dsbt_mpi.rabbitt(_RUN, detectors, out=folder, pictures=False).cases
        single = [[band["delay_as"] for band in case.summary["sidebands"]] for case in cases]
        # A detector near a node adds delays to the scan, so each is held to the angles of its own result.
        beside = [_by_angle(case, angle) for case, angle in zip(cases, degrees[2::2], strict=True)]

    quantity = "hydrogen's sideband delays from 0° to 80°, from one scan"
    error = absolute_error(found, reference["delay_as"])
    yield Row(quantity, "a propagation for each detector", error, _LIMIT_AS, "as")
    error = absolute_error(beside, single)
    yield Row("the same", "detectors placed after the scan", error, _LIMIT_AS, "as")
    first = reference["first_release"]
    error = absolute_error(np.interp(first["angle_deg"], degrees, found[0]), first["delay_as"])
    yield Row("sideband 20 at 0° and 50°", "the first release", error, _LIMIT_AS, "as")
