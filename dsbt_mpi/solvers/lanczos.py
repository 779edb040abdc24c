"""The short iterative Lanczos propagator: slower than the split operator, and free of its splitting error."""

import math

import numpy as np
import scipy.linalg

from dsbt_mpi.arrays import Complexes, Reals
from dsbt_mpi.grid.angular import PointTable
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.hamiltonian.noncentral import varying_potential
from dsbt_mpi.hamiltonian.operator import Hamiltonian
from dsbt_mpi.solvers.drive import Drive
from dsbt_mpi.solvers.stepper import Peek, Stepper

KRYLOV_VECTORS = 20  # more would lose their orthogonality, and each is a copy of the state
_TOLERANCE = 1e-12  # of the first vector that is left out
_SHORTENING = 0.8  # of the time, until the Krylov space suffices
_GAUSS_POINTS = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6
_MIXING = 0.5 + np.array([[1, -1], [-1, 1]]) * math.sqrt(3) / 3


class Lanczos(Stepper):
    """The commutator-free Magnus rule of order 4: exp(−iH₂τ/2)·exp(−iH₁τ/2), where H₁ and H₂ are two means of H at the
    Gauss points of the step. The absorber acts for half a step on each side."""

    def __init__(self, model: Model, space: Space, drive: Drive) -> None:
        super().__init__(model, space, drive)
        self._hamiltonian = Hamiltonian(model, space)
        self._mask = np.exp(-self.tau / 2 * model.absorber(space.basis.r)) if model.absorber else 1.0

    def step(self, psi: Complexes, tick: int, peek: Peek | None = None) -> None:
        if peek:
            peek(psi)
        times = self.drive.clock.time(tick + _GAUSS_POINTS)
        early, late = (varying_potential(self.model, self.space, time) for time in times)
        psi[:, : self.space.basis.size] *= self._mask
        row = tick - self.drive.clock.first
        samples = self.drive.midway[[row, row]] if row in self.drive.steps_with_jumps else self.drive.at(times)
        for (first, second), drive in zip(_MIXING, _MIXING @ samples, strict=True):
            varying = None
            if early and late:
                varying = PointTable(first * early.values + second * late.values, early.axial)
            left = self.tau / 2
            while left > 0:
                left -= self._advance(psi, drive, varying, left)
        psi[:, : self.space.basis.size] *= self._mask

    def _advance(self, psi: Complexes, drive: Reals, varying: PointTable | None, duration: float) -> float:
        """Go as much of `duration` as the Krylov space allows, and return how much that was."""
        space = self.space
        norm = space.norm(psi)
        if not norm > 0:
            return duration
        vectors: list[Complexes] = [psi / norm]
        diagonal: list[float] = []
        beside: list[float] = []
        while True:
            fresh = self._hamiltonian(vectors[-1], drive, varying)
            if beside:
                fresh -= beside[-1] * vectors[-2]
            diagonal.append(space.inner(vectors[-1], fresh).real)
            fresh -= diagonal[-1] * vectors[-1]
            beside.append(space.norm(fresh))
            energies, modes = scipy.linalg.eigh_tridiagonal(diagonal, beside[:-1], check_finite=False)
            while True:
                weights = modes @ (np.exp(-1j * duration * energies) * modes[0])
                missed = abs(weights[-1]) * beside[-1] * duration > _TOLERANCE * len(vectors)
                if not missed or len(vectors) < KRYLOV_VECTORS:
                    break
                duration *= _SHORTENING
            if not missed:
                break
            vectors.append(fresh / beside[-1])
        psi[:] = 0
        for weight, vector in zip(weights, vectors, strict=True):
            psi += np.multiply(vector, weight * norm, out=vector)
        return duration
