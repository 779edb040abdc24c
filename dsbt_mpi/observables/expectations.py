"""Expectation values of a state in position space, in the grid's frame."""

import functools

import numpy as np

from dsbt_mpi.arrays import Complexes, Reals
from dsbt_mpi.backends.cpu.ladder import Ladder
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.space import PointTable, Space
from dsbt_mpi.hamiltonian import coupling
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.hamiltonian.operator import Hamiltonian
from dsbt_mpi.physics.absorber import Absorber
from dsbt_mpi.transforms.harmonics import spherical_harmonics


class Observables:
    """Keeps the operators of one space for repeated use."""

    def __init__(self, model: Model, space: Space) -> None:
        self.model, self.space = model, space
        self._axes = np.eye(3) if space.basis.n_phi > 1 else np.eye(3)[2:]

    def position(self, psi: Complexes, absorber: Absorber | None = None) -> Reals:
        """⟨r⟩, or with an absorber ⟨2W·r⟩: the rate at which it takes ⟨r⟩ away."""
        if absorber:
            psi = self.space.copy(psi)
            psi[:, : self.space.basis.size] *= np.sqrt(2 * absorber(self.space.basis.r).clip(0))
        return self._vector(psi, self._position)

    def force(self, psi: Complexes) -> Reals:
        """⟨−∇V⟩ of the target."""
        space, total = self.space, np.zeros(3)
        if self.model.target.central:
            total -= self._vector(psi, self._central_gradient)
        for axis, table in zip(self._axes, self._gradients, strict=False):
            term = space.copy(psi)
            space.multiply(term, table)
            total -= axis * space.inner(psi, term).real
        return total

    def angular_momentum(self, psi: Complexes) -> Reals:
        basis = self.space.basis
        ell, m = basis.channel_ell, basis.channel_m
        channel = {key: index for index, key in enumerate(zip(ell.tolist(), m.tolist(), strict=True))}
        along_z, raising = 0.0, 0j
        with self.space.stacked(psi) as rows:
            for (degree, order), index in channel.items():
                if basis.n_phi == 1 or 2 * abs(order) != basis.n_phi:  # the unpaired order is both +m and −m
                    along_z += order * np.vdot(rows[index], rows[index]).real
                if (above := channel.get((degree, order + 1))) is not None:
                    size = np.sqrt((degree - order) * (degree + order + 1)) * (-1 if order >= 0 else 1)
                    raising += size * np.vdot(rows[above], rows[index])
        return self.space.team.sum(np.array([raising.real, raising.imag, along_z]))

    def populations(self, psi: Complexes, largest: Basis) -> Reals:
        """By ℓ, for as many ℓ as the largest grid has."""
        weights = np.vecdot(psi.view(float), psi.view(float))
        return self.space.team.sum(np.bincount(self.space.ell, weights, largest.channel_ell.max() + 1).astype(float))

    @functools.cached_property
    def hamiltonian(self) -> Hamiltonian:
        return Hamiltonian(self.model, self.space)

    def _vector(self, psi: Complexes, ladder: Ladder) -> Reals:
        total = np.zeros(3)
        for axis in self._axes:
            term = self.space.copy(psi)
            self.space.apply_ladder(term, ladder, axis)
            total += axis * self.space.inner(psi, term).real
        return total

    @functools.cached_property
    def _position(self) -> Ladder:
        return coupling.position(self.model, self.space)

    @functools.cached_property
    def _central_gradient(self) -> Ladder:
        central, step = self.model.target.central, self.space.basis.step
        assert central is not None

        def profile(ell: np.ndarray, r: Reals) -> Reals:
            # Between s and p a Coulomb force's integrand starts as r, so the midpoint rule needs this end weight.
            return central.derivatives(r)[0] * np.where((ell == 0) & (r < step) & (central.core_charge > 0), 11 / 12, 1)

        return self.space.ladder(profile, 1, in_momentum=False)

    @functools.cached_property
    def _gradients(self) -> list[PointTable]:
        target, sharpness = self.model.target, self.model.sharpness
        return [
            self.space.tabulate(lambda points, axis=axis: target.gradient(points, sharpness) @ axis, axial=False)  # type: ignore[misc]
            for axis in ([] if target.is_central else self._axes)
        ]


def along(space: Space, rows: Complexes, unit_vectors: Reals) -> Complexes:
    """Σ rows·Y_ℓm over all channels, as (direction, column)."""
    total = np.zeros((unit_vectors.size // 3, rows.shape[1]), complex)
    if len(rows):
        np.matmul(spherical_harmonics(space.ell, space.m, unit_vectors), rows, out=total)
    space.team.sum_in_place(total)
    return total


def legendre_moments(space: Space, amplitudes: Complexes, axis: Reals) -> Reals:
    """∫ Pₙ(axis·n)·|Σ a·Y_ℓm|² dΩ as (n = 0 … 4, column)."""
    count = amplitudes.shape[1]
    columns = space.resized(size=-(-count // 4) * 4)
    wider = columns.resized(n_theta=space.basis.n_theta + 2)  # room for two more steps in ℓ
    rows = columns.zeros()
    rows[:, :count] = amplitudes
    ladder, powers = wider.ladder(lambda ell, x: 1 + 0 * x, 1, in_momentum=True), [wider.adopt(rows, columns)]
    for _ in range(2):
        powers.append(wider.copy(powers[-1]))
        wider.apply_ladder(powers[-1], ladder, axis)
    monomials = [np.vecdot(powers[n // 2].T, powers[(n + 1) // 2].T).real[:count] for n in range(5)]
    polynomials = [np.pad(np.polynomial.legendre.leg2poly([0] * n + [1]), (0, 4 - n)) for n in range(5)]
    return np.array(polynomials) @ space.team.sum(np.array(monomials))
