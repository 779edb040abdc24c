"""One propagation: the unit that groups share out, checkpoint and finish."""

import dataclasses
import functools
import hashlib
import itertools
import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dsbt_mpi.arrays import Complexes
from dsbt_mpi.autogrid.numerics import Numerics
from dsbt_mpi.config.case import Case
from dsbt_mpi.execution.records import Record
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.parallel.planner import Machine
from dsbt_mpi.solvers.bound_states import BoundState
from dsbt_mpi.solvers.propagation import PropagationState, Recorder
from dsbt_mpi.solvers.surface_flux import Surface


def digest(content: Any, length: int = 8) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:length]


@dataclass(frozen=True)
class FinalState:
    """What a job's analysis is given. It may overwrite `psi`."""

    job: "Job"
    space: Space
    psi: Complexes  # in position space and the length gauge
    initial: BoundState
    tally: PropagationState

    def remove_initial_state(self) -> complex:
        """Take it out of `psi`, and return its amplitude."""
        start = self.space.adopt(self.initial.psi, self.initial.space)
        amplitude = self.space.inner(start, self.psi)
        np.subtract(self.psi, np.multiply(start, amplitude, out=start), out=self.psi)
        return amplitude


@dataclass(frozen=True)
class Job:
    name: str  # of its files; it changes with anything that changes the propagation
    family: str  # jobs of one family differ only in the delay
    case: Case
    numerics: Numerics
    analyse: Callable[..., Record]  # of an FinalState; for bound states, of the job, its space and a way to stop
    recorders: "Callable[[Job, BoundState], tuple[Recorder, ...]]"  # what it measures on the way
    analysis: str  # changes with anything that changes only the analysis
    keep_state: bool
    refinement: str = ""
    stationary_copies: float = 0  # of the state, if the job finds bound states and propagates nothing

    @property
    def model(self) -> Model:
        return self.numerics.model(self.case.target)

    @property
    def surface(self) -> Surface:
        return Surface(self.numerics.basis, self.numerics.absorber_start)

    def with_numerics(self, stored: dict[str, Any]) -> "Job":
        return dataclasses.replace(self, numerics=Numerics(**stored))

    @property
    def parting_tick(self) -> int:
        """Up to here the job is like those of its family with a later delay."""
        clock = self.numerics.clock
        if "xuv" not in self.case.light.pulses or not np.isfinite(arrival := self.case.light.pulses["xuv"].support[0]):
            return clock.first
        return min(max(int(np.floor((arrival - clock.origin) / clock.step)) - 1, clock.first), clock.last - 1)

    @functools.cached_property
    def _work_by_tick(self) -> tuple[np.ndarray, np.ndarray]:
        numerics, machine = self.numerics, Machine()
        ends = numerics.first, self.parting_tick, numerics.flight_tick, numerics.last
        ticks = np.unique([np.linspace(start, stop, 7) for start, stop in itertools.pairwise(ends)])
        costs = []
        for start, stop in itertools.pairwise(ticks):
            load = numerics.workload(self.case.target, numerics.expected_basis((start + stop) / 2))
            stride = numerics.flight_stride / 1.5 if start >= numerics.flight_tick else 1  # growing costs too
            costs.append((machine.step_seconds + load.work(machine)) * (stop - start) / stride)
        return ticks, np.cumsum([0, *costs])

    def work(self, until: int | None = None) -> float:
        """The expected seconds on one core of the default machine."""
        if self.stationary_copies:
            return 1e-6 * self.numerics.basis.points * self.stationary_copies
        return float(np.interp(self.numerics.last if until is None else until, *self._work_by_tick))
