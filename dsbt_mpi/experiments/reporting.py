"""What the reports of all experiments share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dsbt_mpi.autogrid.resolution import coarseness_warnings
from dsbt_mpi.config.case import Case
from dsbt_mpi.config.read_light import net_push_warnings
from dsbt_mpi.execution.job import Job
from dsbt_mpi.execution.schema import from_header
from dsbt_mpi.execution.study import Outcomes
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.observables.averaging import average
from dsbt_mpi.physics.central import Core
from dsbt_mpi.results.report import Report
from dsbt_mpi.units import HARTREE_EV

# The photons, in hartree, for which the pseudopotentials of Ne and Ar hold.
_DRESSING_BELOW = 0.2  # an IR field, which reaches no occupied shell
_CHECKED_PHOTONS = (0.9, 3.72)  # 25 to 100 eV, with a little room


def averaged(jobs: Sequence[Job], outcomes: Outcomes) -> dict[str, np.ndarray]:
    """Over the jobs, which are the members of one average."""
    return average([outcomes[job.name].arrays for job in jobs], [job.case.weight for job in jobs])


def base_report(jobs: Sequence[Job], outcomes: Outcomes) -> Report:
    """What every propagation reports: its warnings, its time, and its grid."""
    headers = [outcomes[job.name].header for job in jobs]
    case = jobs[0].case
    warnings = net_push_warnings(case.light) + coarseness_warnings(case) + _range_warnings(case)
    warnings += [warning for header in headers for warning in header["warnings"]]
    stored = [from_header(header) for header in headers]
    used = max((each.numerics for each in stored), key=lambda numerics: numerics.largest.points)
    extents = [_extent(each.basis) for each in stored]
    reached = {key: max(extent[key] for extent in extents) for key in extents[0]}
    summary: dict[str, Any] = {"grid": {"step": used.largest.step} | _extent(used.largest) | {"reached": reached}}
    if used.clock.steps:
        summary["time_step"] = used.clock.step
        summary["propagation_seconds"] = sum(each.state.seconds for each in stored)
    return Report(summary, {}, list(dict.fromkeys(warnings)), chosen=used.as_keys(case.target))


def _extent(basis: Basis) -> dict[str, int]:
    return {"size": basis.size, "n_theta": basis.channels.n_theta, "n_phi": basis.channels.n_phi}


def _range_warnings(case: Case) -> list[str]:
    low, high = _CHECKED_PHOTONS
    strays = [line.omega for line in case.light.lines if line.omega >= _DRESSING_BELOW and not low < line.omega < high]
    if case.target.core is Core.PSEUDO and strays:
        return [
            f"Ne and Ar are checked for photons of 25 to 100 eV, not {strays[0] * HARTREE_EV:.3g} eV. Above that the "
            "pseudopotential departs from the model; below it the occupied s shell can take the electron"
        ]
    return []
