"""The Hamiltonian as a Hermitian operator on states in position space. It leaves the absorber out."""

import functools

import numpy as np

from dsbt_mpi.arrays import Complexes, Reals
from dsbt_mpi.backends.cpu.ladder import Ladder
from dsbt_mpi.grid.space import PointTable, Space
from dsbt_mpi.hamiltonian import coupling
from dsbt_mpi.hamiltonian.central import central_potential
from dsbt_mpi.hamiltonian.kinetic import column_energies
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.hamiltonian.noncentral import noncentral_potential


class Hamiltonian:
    def __init__(self, model: Model, space: Space) -> None:
        self.model, self.space = model, space
        self.kinetic, self.central = np.zeros((2, len(space.ell), space.pencils.width))
        self.kinetic[:, : space.basis.size] = column_energies(space.basis, space.ell, model.momenta)
        for ell in set(space.ell.tolist()):
            self.central[space.ell == ell, : space.basis.size] = central_potential(model, space.basis, ell)
        self.noncentral = noncentral_potential(model, space)

    def __call__(self, psi: Complexes, drive: Reals | None = None, varying: PointTable | None = None) -> Complexes:
        """H·psi. `drive` is A in the velocity gauge, and F in the length gauge."""
        space, velocity = self.space, self.model.gauge == "velocity"
        drive = drive if drive is not None and drive.any() else None
        term = space.copy(psi)
        space.radial.to_momentum(term)
        result = term * self.kinetic
        if drive is not None and velocity:
            space.apply_ladder(term, self._drive_in_k, drive)
            result += term
        space.radial.to_position(result)
        result += np.multiply(psi, self.central, out=term)
        for table in filter(None, (self.noncentral, varying)):
            term[:] = psi
            space.multiply(term, table)
            result += term
        if drive is not None and (self.model.corrected or not velocity):
            term[:] = psi
            space.apply_ladder(term, self._drive_in_r, drive)
            result += term
        return result

    def energy(self, psi: Complexes) -> float:
        """The field-free ⟨psi|H|psi⟩."""
        return self.space.inner(psi, self(psi)).real

    @functools.cached_property
    def _drive_in_k(self) -> Ladder:
        return coupling.momentum_in_k(self.model, self.space)

    @functools.cached_property
    def _drive_in_r(self) -> Ladder:
        velocity = self.model.gauge == "velocity"
        return coupling.momentum_in_r(self.space) if velocity else coupling.position(self.model, self.space)
