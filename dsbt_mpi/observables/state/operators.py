"""Expectation values of the common operators, as forms for `WaveFunction.expectation`. Vectors are (xyz)."""

import functools

import numpy as np

from dsbt_mpi.arrays import Complexes, Indices, Reals
from dsbt_mpi.backends.interface import Ladder
from dsbt_mpi.grid.angular import PointTable
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian import coupling
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.hamiltonian.operator import Hamiltonian

# Between s and p a Coulomb force's integrand starts as r, so the midpoint rule needs this weight at its first point.
_FIRST_POINT_WEIGHT = 11 / 12


class Operators:
    """Keeps the tables of the space that it was last used on."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._tables: _Tables | None = None

    def position(self, space: Space, psi: Complexes) -> Reals:
        """⟨r⟩."""
        return _vector(space, psi, self._on(space).position)

    def absorbed_position(self, space: Space, psi: Complexes) -> Reals:
        """⟨2W·r⟩ for the absorber −iW: the rate at which it takes ⟨r⟩ away."""
        if not self._model.absorber:
            return np.zeros(3)
        weighted = space.copy(psi)
        weighted[:, : space.basis.size] *= np.sqrt(2 * self._model.absorber(space.basis.r).clip(0))
        return self.position(space, weighted)

    def force(self, space: Space, psi: Complexes) -> Reals:
        """⟨−∇V⟩ of the target."""
        tables = self._on(space)
        total = np.zeros(3)
        if tables.central_gradient is not None:
            total -= _vector(space, psi, tables.central_gradient)
        for axis, gradient in tables.noncentral_gradients:
            term = space.copy(psi)
            space.multiply(term, gradient)
            total -= axis * space.inner(psi, term).real
        return total

    def energy(self, space: Space, psi: Complexes, vector_potential: Reals) -> float:
        """⟨p²/2 + A·p + V⟩."""
        return space.inner(psi, self._on(space).hamiltonian(psi, vector_potential)).real

    def _on(self, space: Space) -> "_Tables":
        if self._tables is None or self._tables.space is not space:
            self._tables = _Tables(self._model, space)
        return self._tables


class _Tables:
    """The operators on one space, each built when it is first needed."""

    def __init__(self, model: Model, space: Space) -> None:
        self.model = model
        self.space = space

    @functools.cached_property
    def hamiltonian(self) -> Hamiltonian:
        return Hamiltonian(self.model, self.space)

    @functools.cached_property
    def position(self) -> Ladder:
        return coupling.position(self.model, self.space)

    @functools.cached_property
    def central_gradient(self) -> Ladder | None:
        """V′(r)·n."""
        central = self.model.target.central
        if central is None:
            return None

        def profile(ell: Indices, r: Reals) -> Reals:
            at_nucleus = (ell == 0) & (r < self.space.basis.step) & (central.core_charge > 0)
            return central.derivatives(r)[0] * np.where(at_nucleus, _FIRST_POINT_WEIGHT, 1)

        return self.space.ladder(profile, 1, in_momentum=False)

    @functools.cached_property
    def noncentral_gradients(self) -> list[tuple[Reals, PointTable]]:
        """Each axis, with the slope of the rest of V along it."""
        target = self.model.target
        if not target.terms:
            return []

        def slope(axis: Reals) -> PointTable:
            return self.space.angular.tabulate(
                lambda points: target.gradient(points, self.model.sharpness) @ axis, axial=False
            )

        return [(axis, slope(axis)) for axis in _axes(self.space)]


def _axes(space: Space) -> Reals:
    """With one m, a vector can lie only along z."""
    return np.eye(3) if space.basis.channels.n_phi > 1 else np.eye(3)[2:]


def _vector(space: Space, psi: Complexes, ladder: Ladder) -> Reals:
    total = np.zeros(3)
    for axis in _axes(space):
        term = space.copy(psi)
        space.apply_ladder(term, ladder, axis)
        total += axis * space.inner(psi, term).real
    return total
