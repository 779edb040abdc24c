"""What is measured while a job propagates."""

from typing import Any

import numpy as np

from dsbt_mpi.arrays import Complexes
from dsbt_mpi.execution.job import Job
from dsbt_mpi.grid.space import Space
from dsbt_mpi.observables.expectations import Observables
from dsbt_mpi.solvers.bound_states import BoundState
from dsbt_mpi.solvers.propagation import Recorder


def recorders(job: Job, initial: BoundState) -> tuple[Recorder, ...]:
    numerics, found = job.numerics, []
    if numerics.observable_period:
        found.append(Recorder(numerics.observable_period, _Instruments(job, initial), exact=True))
    if numerics.surface_period:
        surface = job.surface

        def at_surface(space: Space, psi: Complexes, time: float) -> dict[str, Any]:
            return {"surface_time": time, "surface": surface.sample(space, psi)}

        found.append(Recorder(numerics.surface_period, at_surface, exact=False))
    return tuple(found)


class _Instruments:
    """The observables in time. None depends on the gauge."""

    def __init__(self, job: Job, initial: BoundState) -> None:
        self._job, self._initial = job, initial
        self._observables: Observables | None = None

    def __call__(self, space: Space, psi: Complexes, time: float) -> dict[str, Any]:
        job, light, now = self._job, self._job.case.light, np.array([time])
        if self._observables is None or self._observables.space is not space:
            self._observables = Observables(job.model, space)
            self._start = space.adopt(self._initial.psi, self._initial.space)
        observables, norm = self._observables, space.norm(psi) ** 2
        potential = light.vector_potential(now) * (job.numerics.gauge == "velocity")
        energy = space.inner(psi, observables.hamiltonian(psi, potential[0])).real + (potential**2).sum() / 2 * norm
        # The absorbed part is free, and goes on following the field.
        acceleration = observables.force(psi) - light.field(now)[0]
        position, by_ell = observables.position(psi), observables.populations(psi, job.numerics.basis)
        escape = observables.position(psi, job.model.absorber) if job.model.absorber else np.zeros(3)
        if potential.any():
            space.kick(psi, potential, 0, -1, space.line(in_momentum=False))
        return {
            "time": time,
            "norm_in_time": norm,
            "energy_in_time": energy,
            "survival_in_time": abs(space.inner(self._start, psi)) ** 2,
            "position_in_time": position,
            "escape_in_time": escape,
            "acceleration_in_time": acceleration,
            "ell_population_in_time": by_ell,
        }
