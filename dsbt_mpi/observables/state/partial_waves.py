"""A function of a direction and one more coordinate, as its expansion in spherical harmonics."""

from dataclasses import dataclass

import numpy as np

from dsbt_mpi.arrays import Complexes, Reals
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.channels import Mirror
from dsbt_mpi.grid.space import Space
from dsbt_mpi.observables.state.setup import Lab

_DIRECTIONS_AT_ONCE = 96  # bounds the memory of the harmonics' table
_HEIGHT_DIGITS = 13  # directions whose cos θ agree so far lie on one ring
_LEAST_RING = 8  # directions: with fewer on average, summing ring by ring does not pay
_COLUMN_MULTIPLE = 4  # a space's size must be a multiple of this
# Row n holds the coefficients of Pₙ, from that of c⁰.
_LEGENDRE = np.array([[8, 0, 0, 0, 0], [0, 8, 0, 0, 0], [-4, 0, 12, 0, 0], [0, -12, 0, 20, 0], [3, 0, -30, 0, 35]]) / 8


@dataclass(frozen=True)
class PartialWaves:
    """f(x, n) = Σ a_ℓm(x)·Y_ℓm(n). For photoelectrons x is k, and dP/(dk dΩ) = |f|².

    Directions are given in the lab.
    """

    points: Reals  # the values of x
    _values: Complexes  # a as (channel of the space, x)
    _space: Space
    _lab: Lab

    @property
    def basis(self) -> Basis:
        """It labels the channels."""
        return self._space.basis

    def by_channel(self) -> Complexes:
        """a as (channel, x), about the grid's axes."""
        return self._space.by_channel(self._values)

    def total(self) -> Reals:
        """∫|f|² dΩ as (x)."""
        return self._space.sum((abs(self._values) ** 2).sum(axis=0))

    def by_ell(self) -> Reals:
        """Σ_m |a|² as (ℓ, x)."""
        by_ell = np.zeros((self.basis.channels.ell.max() + 1, len(self.points)))
        np.add.at(by_ell, self._space.ell, abs(self._values) ** 2)
        return self._space.sum(by_ell)

    def along(self, direction: Reals) -> Complexes:
        """f in one direction, as (copy, x)."""
        return self._on_grid(np.array(self._lab.on_grid(direction)))

    def intensity(self, directions: Reals) -> Reals:
        """|f|² as (direction, x), averaged over the copies."""
        total = np.zeros((len(directions), len(self.points)))
        for turned in self._lab.on_grid(directions):
            heights, ring = np.unique(turned[:, 2].round(_HEIGHT_DIGITS), return_inverse=True)
            if len(heights) * _LEAST_RING < len(turned) and self.basis.channels.mirror is not Mirror.XZ:
                for rows in (np.flatnonzero(ring == number) for number in range(len(heights))):
                    total[rows] += abs(self._on_ring(turned[rows])) ** 2
                continue
            for first in range(0, len(turned), _DIRECTIONS_AT_ONCE):
                batch = slice(first, first + _DIRECTIONS_AT_ONCE)
                total[batch] += abs(self._on_grid(turned[batch])) ** 2
        total /= len(self._lab.copies)  # in place, since it may be the largest array of the run
        return total

    def legendre_moments(self, axis: Reals) -> Reals:
        """∫ Pₙ(axis·n)·|f|² dΩ as (n = 0 … 4, x), for an axis that the copies share.

        With c = axis·n, the moment of cⁿ is ⟨cⁱf|cʲf⟩ for i + j = n, so c is applied only twice.
        """
        count = len(self.points)
        narrow = self._space.with_size(-(-count // _COLUMN_MULTIPLE) * _COLUMN_MULTIPLE)
        wide = narrow.with_channels(self.basis.channels.widened(2))  # each c raises ℓ by one
        values = narrow.zeros()
        values[:, :count] = self._values
        cosine = wide.ladder(lambda ell, x: np.ones_like(x), 1, in_momentum=True)
        powers = [wide.adopt(values, narrow)]
        for _ in range(2):
            powers.append(wide.copy(powers[-1]))
            cosine.apply(powers[-1], self._lab.frame @ axis)
        monomials = [np.vecdot(powers[n // 2].T, powers[(n + 1) // 2].T).real[:count] for n in range(5)]
        return _LEGENDRE @ self._space.sum(np.array(monomials))

    def _on_grid(self, unit_vectors: Reals) -> Complexes:
        """f as (direction, x), for directions in the grid's frame."""
        share = np.zeros((len(unit_vectors), len(self.points)), complex)
        if len(self._values):
            np.matmul(self.basis.channels.harmonics(self._space.channels, unit_vectors), self._values, out=share)
        return self._space.sum(share)

    def _on_ring(self, unit_vectors: Reals) -> Complexes:
        """The same for directions of one θ. The sum over ℓ is then done once for each m."""
        share = np.zeros((len(unit_vectors), len(self.points)), complex)
        if len(self._values):
            x, y, z = unit_vectors.T
            at_zero_azimuth = np.array([[np.hypot(x[0], y[0]), 0, z[0]]])
            (legendre,) = self.basis.channels.harmonics(self._space.channels, at_zero_azimuth).real
            m = self._space.m
            starts = np.flatnonzero(np.diff(m, prepend=m[0] - 1))  # the channels of one m lie together
            values = np.ascontiguousarray(self._values).view(float)
            pairs = zip(np.split(legendre, starts[1:]), np.split(values, starts[1:]), strict=True)
            summed = np.array([weights @ rows for weights, rows in pairs]).view(complex)
            np.matmul(np.exp(1j * np.outer(np.arctan2(y, x), m[starts])), summed, out=share)
        return self._space.sum(share)
