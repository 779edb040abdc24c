"""Running one group's jobs: starting, resuming, saving and finishing them."""

import dataclasses
import logging
import time
from typing import Any

import numpy as np

from dsbt_mpi import __version__
from dsbt_mpi.arrays import Complexes
from dsbt_mpi.config.run_file import to_toml
from dsbt_mpi.errors import Damaged, Stopped
from dsbt_mpi.execution.control import Control
from dsbt_mpi.execution.edges import edge_warnings
from dsbt_mpi.execution.folder import Folder
from dsbt_mpi.execution.job import FinalState, Job
from dsbt_mpi.execution.records import Record, read_record, read_state, write_record, write_state
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.space import Space
from dsbt_mpi.parallel.planner import Machine, best_split
from dsbt_mpi.parallel.team import Team
from dsbt_mpi.solvers.bound_states import BoundState, initial_state
from dsbt_mpi.solvers.propagation import Propagation, PropagationState, stepper_kind
from dsbt_mpi.solvers.stepper import StepperCache

log = logging.getLogger("dsbt_mpi")
_POINTS_BETWEEN_POLLS = 2_000_000
_SHELF_POINTS = 500_000


@dataclasses.dataclass
class _Snapshot:
    """The shared start of a scan: one job's state just before its XUV arrived."""

    job: Job
    basis: Basis
    psi: Complexes
    tally: PropagationState

    def serves(self, job: Job) -> bool:
        """Only if the job would have reached the very same state itself."""
        mine, theirs = self.job.numerics, job.numerics
        later = {name: getattr(theirs, name) for name in ("size", "last", "flight_tick", "flight_stride", "birth")}
        alike = theirs == dataclasses.replace(mine, **later)
        uncapped = mine.size == theirs.size or self.basis.size < min(mine.size, theirs.size)
        return self.job.family == job.family and alike and uncapped and self.tally.tick <= job.parting_tick


class GroupWorker:
    def __init__(self, team: Team, folder: Folder, control: Control) -> None:
        self._team, self._folder, self._control = team, folder, control
        self._snapshot: _Snapshot | None = None
        self._shelf = "", StepperCache()
        self._initial: tuple[Any, BoundState] | None = None

    def run(self, job: Job, more_in_family: bool) -> None:
        """Raises Stopped, with the job saved, when the run is to stop."""
        if job.stationary_copies:
            space = self._space(job, job.numerics.basis)
            return self._finish(
                job, space, PropagationState(0), job.analyse(job, space, lambda: self.stop_if_asked(job))
            )
        job, propagation = self._resume(job) or (job, self._begin(job))
        tally, last, saved = propagation.tally, job.numerics.last, propagation.tally.tick
        while tally.tick < last:
            if more_in_family and tally.tick == job.parting_tick > job.numerics.first:
                copy = dataclasses.replace(tally.copy(), seconds=0.0)
                self._snapshot = _Snapshot(job, propagation.space.basis, propagation.space.copy(propagation.psi), copy)
            stride = max(1, _POINTS_BETWEEN_POLLS * self._team.size // (propagation.space.basis.points + 2000))
            stride = 1 if job.numerics.propagator == "lanczos" or job.case.target.varying else stride
            began = time.perf_counter()
            propagation.advance(min(tally.tick + stride, job.parting_tick if tally.tick < job.parting_tick else last))
            tally.seconds += time.perf_counter() - began
            stop, save = self._control.poll(self._team, job, tally.tick)
            if tally.tick < last and (stop or save):
                self._save(job, propagation)
                if stop:
                    raise Stopped
        if job.keep_state and saved < last:
            self._save(job, propagation)
        space, psi = propagation.space, propagation.wave_function(last_use=True)
        del propagation
        outcome = job.analyse(FinalState(job, space, psi, self._initial_state(job), tally))
        outcome.header["warnings"] = edge_warnings(job, tally) + outcome.header.get("warnings", [])
        return self._finish(job, space, tally, outcome)

    def stop_if_asked(self, job: Job) -> None:
        """For a moment at which there is nothing to save."""
        if self._control.poll(self._team, job, None)[0]:
            raise Stopped

    def _finish(self, job: Job, space: Space, tally: PropagationState, outcome: Record) -> None:
        def store() -> None:
            write_record(self._folder.outcome(job.name, job.analysis), outcome)
            self._folder.drop_checkpoints(job.name, job.keep_state)

        outcome.header.update(self._header(job, space, tally), kind="outcome")
        self._team.on_leader(store)

    def _space(self, job: Job, basis: Basis) -> Space:
        load = job.numerics.workload(job.case.target, job.numerics.expected_basis(job.numerics.last))
        return Space(basis, self._team, best_split(load, self._team.size, Machine())[0])

    def _initial_state(self, job: Job) -> BoundState:
        numerics, level = job.numerics, job.case.level
        basis = dataclasses.replace(numerics.first_basis, size=numerics.state_size)
        key = (job.model, basis, level, numerics.tau, numerics.propagator)
        if self._initial is None or self._initial[0] != key:
            kind = stepper_kind(job.model, "split") if numerics.propagator == "split" else None
            self._initial = key, initial_state(job.model, self._space(job, basis), level, kind, numerics.tau)
        return self._initial[1]

    def _propagation(self, job: Job, space: Space, psi: Complexes, tally: PropagationState | None) -> Propagation:
        course = job.numerics.course(job.case.target, job.case.light, job.recorders(job, self._initial_state(job)))
        if self._shelf[0] != job.family:
            self._shelf = job.family, StepperCache(_SHELF_POINTS if job.name.startswith("delay") else 0)
        return Propagation(dataclasses.replace(course, shelf=self._shelf[1]), space, psi, tally)

    def _begin(self, job: Job) -> Propagation:
        snapshot, self._snapshot = self._snapshot, None
        if snapshot and snapshot.serves(job):
            return self._propagation(job, self._space(job, snapshot.basis), snapshot.psi, snapshot.tally)
        initial, space = self._initial_state(job), self._space(job, job.numerics.first_basis)
        return self._propagation(job, space, space.adopt(initial.psi, initial.space), None)

    def _resume(self, job: Job) -> tuple[Job, Propagation] | None:
        paths = self._team.on_leader(lambda: [path for path in self._folder.checkpoints(job.name) if path.exists()])
        for index, path in enumerate(paths):
            try:
                record = self._team.on_leader(lambda path=path: read_record(path))  # type: ignore[misc]
                stored = job.with_numerics(record.header["numerics"])
                space = self._space(stored, Basis(**record.header["basis"]))
                psi = read_state(path, record, space)
            except Damaged as damage:
                instead = "the one before it is used" if index + 1 < len(paths) else "this propagation starts again"
                self._control.warn(self._team, f"the checkpoint {path.name} is damaged ({damage}): {instead}")
                self._team.on_leader(path.unlink)  # or the next save would keep it in place of the sound one
                continue
            samples = {name: list(record.arrays[name]) for name in record.header["samples"]}
            return stored, self._propagation(
                stored, space, psi, PropagationState(**record.header["tally"], samples=samples)
            )
        return None

    def _header(self, job: Job, space: Space, tally: PropagationState) -> dict[str, Any]:
        return {
            "version": __version__,
            "run": to_toml(job.case.run.tables),
            "numerics": dataclasses.asdict(job.numerics),
            "basis": dataclasses.asdict(space.basis),
            "frame": job.case.frame.tolist(),
            "time": job.numerics.clock.time(tally.tick),
            "tally": {"tick": tally.tick, "seconds": tally.seconds, "freed": tally.freed, "edges": tally.edges},
        }

    def _save(self, job: Job, propagation: Propagation) -> None:
        began, tally = time.perf_counter(), propagation.tally
        header = self._header(job, propagation.space, tally) | {"kind": "checkpoint", "samples": list(tally.samples)}
        header["representation"] = "momentum" if propagation.stepper.in_momentum else "position"
        record = Record(header, {name: np.array(values) for name, values in tally.samples.items() if self._team.leads})
        newest, previous = self._folder.checkpoints(job.name)
        write_state(newest, record, propagation.space, propagation.psi, keep_as=previous)
        self._control.saved(time.perf_counter() - began)
