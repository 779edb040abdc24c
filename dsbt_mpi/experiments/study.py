"""A study is a list of jobs, and the way in which their outcomes become a report."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from dsbt_mpi.autogrid.choose import Pinned, choose
from dsbt_mpi.autogrid.numerics import Numerics
from dsbt_mpi.autogrid.refinement import refined
from dsbt_mpi.config.case import Case
from dsbt_mpi.config.run_file import RunFile
from dsbt_mpi.execution.job import Job, digest
from dsbt_mpi.execution.records import Record
from dsbt_mpi.experiments.recording import recorders
from dsbt_mpi.physics.user_potential import Potential
from dsbt_mpi.results.report import Report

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
            recorders=recorders,
            analysis=digest(keys.spectrum.model_dump(exclude_defaults=True), 6),
            keep_state=keep_state if keys.output.keep_states is None else keys.output.keep_states,
            refinement=self.refinement,
        )


Planner = Callable[[RunFile, Planning], Study]
