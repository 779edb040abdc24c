"""What the reports of all experiments share."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from dsbt_mpi.autogrid.numerics import Numerics
from dsbt_mpi.autogrid.resolution import coarseness_warnings
from dsbt_mpi.config.case import Case
from dsbt_mpi.config.read_light import net_push_warnings
from dsbt_mpi.execution.job import Job
from dsbt_mpi.experiments.study import Outcomes
from dsbt_mpi.observables.averaging import average
from dsbt_mpi.observables.fields import sample_light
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
    used = max((Numerics(**header["numerics"]) for header in headers), key=lambda numerics: numerics.basis.points)
    reached = {key: max(header["basis"][key] for header in headers) for key in ("size", "n_theta", "n_phi")}
    summary: dict[str, Any] = {"grid": dataclasses.asdict(used.basis) | {"reached": reached}}
    del summary["grid"]["m"]
    if used.clock.steps:
        summary |= {"time_step": used.tau, "propagation_seconds": sum(header["tally"]["seconds"] for header in headers)}
    return Report(summary, {}, list(dict.fromkeys(warnings)), chosen=used.as_keys(case.target))


def _range_warnings(case: Case) -> list[str]:
    central = case.target.central
    low, high = _CHECKED_PHOTONS
    strays = [line.omega for line in case.light.lines if line.omega >= _DRESSING_BELOW and not low < line.omega < high]
    if central and central.semilocal and strays:
        return [
            f"Ne and Ar are checked for photons of 25 to 100 eV, not {strays[0] * HARTREE_EV:.3g} eV. Above that the "
            "pseudopotential departs from the model; below it the occupied s shell can take the electron"
        ]
    return []


def field_arrays(case: Case, start: float, stop: float) -> dict[str, np.ndarray]:
    """The light, in the lab's axes."""
    return sample_light(case.light, case.frame, start, stop)
