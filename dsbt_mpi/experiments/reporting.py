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
from dsbt_mpi.results.result import Report
from dsbt_mpi.units import HARTREE_EV


def averaged(jobs: Sequence[Job], outcomes: Outcomes, shared: tuple[str, ...]) -> dict[str, np.ndarray]:
    """The weighted mean of each array that all jobs have, padded with zeros where grids grew differently.

    Arrays named in `shared` are alike in all jobs wherever they are not padding.
    """
    records = [outcomes[job.name].arrays for job in jobs]
    mean = {}
    for name in records[0]:
        if not all(name in record for record in records):
            continue
        shape = np.max([record[name].shape for record in records], axis=0).astype(int)
        total = np.zeros(shape, records[0][name].dtype)
        for job, record in zip(jobs, records, strict=True):
            corner: Any = (*map(slice, record[name].shape), ...)
            part = total[corner]
            part += np.where(part == 0, record[name], 0) if name in shared else job.case.weight * record[name]
        mean[name] = total
    return mean


def base_report(jobs: Sequence[Job], outcomes: Outcomes) -> Report:
    """What every propagation reports: its warnings, its time, and its grid."""
    headers, case = [outcomes[job.name].header for job in jobs], jobs[0].case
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
    strays = [line.omega for line in case.light.lines if not line.omega < 0.2 and not 0.9 < line.omega < 3.72]
    if central and central.semilocal and strays:
        return [
            f"Ne and Ar are checked for photons of 25 to 100 eV, not {strays[0] * HARTREE_EV:.3g} eV. Above that the "
            "pseudopotential departs from the model; below it the occupied s shell can take the electron"
        ]
    return []


def field_arrays(case: Case, start: float, stop: float) -> dict[str, np.ndarray]:
    """The light, in the lab's axes."""
    fastest = max((line.omega + 2 * line.bandwidth for line in case.light.lines), default=0)
    times = np.linspace(start, stop, min(int((stop - start) * fastest * 2.5) + 400, 400_000))
    return {
        "field_time": times,
        "vector_potential": case.light.vector_potential(times) @ case.frame,
        "field": case.light.field(times) @ case.frame,
    }
