"""What is measured while a job propagates."""

from typing import Any

from dsbt_mpi.arrays import Complexes
from dsbt_mpi.execution.job import Job
from dsbt_mpi.experiments.final_state import setup_of, surface_of
from dsbt_mpi.grid.space import Space
from dsbt_mpi.observables.measuring import sample_instant
from dsbt_mpi.observables.state.operators import Operators
from dsbt_mpi.observables.state.setup import Setup
from dsbt_mpi.observables.state.wave_function import Instant
from dsbt_mpi.solvers.bound_states import BoundState
from dsbt_mpi.solvers.propagation import Recorder


def recorders(job: Job, initial: BoundState) -> tuple[Recorder, ...]:
    numerics = job.numerics
    found = []
    if numerics.sampling.observables:
        found.append(Recorder(numerics.sampling.observables, _Sampler(setup_of(job), initial), exact=True))
    if numerics.sampling.surface:
        surface = surface_of(job)

        def at_surface(space: Space, psi: Complexes, time: float) -> dict[str, Any]:
            return {"surface_time": time, "surface": surface.sample(space, psi)}

        found.append(Recorder(numerics.sampling.surface, at_surface, exact=False))
    return tuple(found)


class _Sampler:
    """Samples the observables in time. It keeps the operators and the initial state until the grid grows."""

    def __init__(self, setup: Setup, initial: BoundState) -> None:
        self._setup = setup
        self._initial = initial
        self._operators = Operators(setup.model)
        self._space: Space | None = None

    def __call__(self, space: Space, psi: Complexes, time: float) -> dict[str, Any]:
        if space is not self._space:
            self._space = space
            self._start = space.adopt(self._initial.psi, self._initial.space)
        return sample_instant(Instant(self._setup, space, psi, self._operators, time, self._start))
