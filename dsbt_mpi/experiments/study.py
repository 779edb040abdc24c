"""A study is a list of jobs, and the way in which their outcomes become a report."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dsbt_mpi.experiments.case import Case
from dsbt_mpi.experiments.choice.choose import Pinned, choose
from dsbt_mpi.experiments.choice.numerics import Numerics
from dsbt_mpi.experiments.choice.refinement import refined
from dsbt_mpi.experiments.choice.resolution import coarseness_warnings
from dsbt_mpi.experiments.job import Job, digest
from dsbt_mpi.experiments.read_light import net_push_warnings
from dsbt_mpi.files.records import Record
from dsbt_mpi.files.results import Report
from dsbt_mpi.files.run_file import RunFile
from dsbt_mpi.physics.user_potential import Potential
from dsbt_mpi.units import HARTREE_EV

Outcomes = Mapping[str, Record]
NOT_PROPAGATED = ("scan.", "spectrum.max_energy", "spectrum.points", "spectrum.direction", "spectrum.angle")


@dataclass(frozen=True)
class Study:
    jobs: list[Job]
    report: Callable[[Outcomes], Report]


@dataclass(frozen=True)
class Planning:
    """What a study is planned with, beside its run file."""

    potential: Potential | None = None
    pinned: Mapping[str, Any] = field(default_factory=dict)  # by family
    refinement: str = ""
    tag: str = ""  # tells apart jobs that differ only in their analysis

    def physics(self, run: RunFile) -> dict[str, Any]:
        return run.physics() | ({"potential": digest(self.potential.samples())} if self.potential else {})

    def family(self, case: Case) -> str:
        physics = {key: value for key, value in self.physics(case.run).items() if not key.startswith(NOT_PROPAGATED)}
        return "_".join(filter(None, (case.label, digest(physics))))

    def numerics(self, case: Case, family: str, scanning: bool) -> Numerics:
        return choose(case, scanning, Pinned(**self.pinned.get(family, {})))

    def job(self, case: Case, family: str, numerics: Numerics, analyse: Callable[..., Record], label: str,
            keep_state: bool = False) -> Job:  # fmt: skip
        keys = case.run.keys
        return Job(
            name="_".join(filter(None, (label, family, self.tag, self.refinement))),
            family=family,
            case=case,
            numerics=refined(numerics, case.target, self.refinement),
            analyse=analyse,
            analysis=digest(keys.spectrum.model_dump(exclude_defaults=True), 6),
            keep_state=keep_state if keys.output.keep_states is None else keys.output.keep_states,
            refinement=self.refinement,
        )


Planner = Callable[[RunFile, Planning], Study]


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
