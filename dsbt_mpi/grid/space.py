"""States spread over a team of ranks, and the operations that need to know the layout.

A state is a complex array in the waves layout: this rank's channels by `Pencils.width` columns, holding
r·ψ_ℓm(r)·√step or its radial transform. The columns past the grid's size stay zero.
"""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from dsbt_mpi.arrays import Complexes, Indices, Reals
from dsbt_mpi.backends.cpu.azimuth import AzimuthalProduct, KickAxis
from dsbt_mpi.backends.cpu.ladder import Ladder
from dsbt_mpi.backends.cpu.legendre import LegendreTransform
from dsbt_mpi.backends.cpu.radial import RadialTransform
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.parallel.pencils import Pencils
from dsbt_mpi.parallel.team import Team
from dsbt_mpi.simd import aligned_zeros
from dsbt_mpi.transforms.harmonics import Links, dipole_links, directions, quadrature


@dataclasses.dataclass(frozen=True)
class PointTable:
    """A factor for each of this rank's points of the angular DVR, as (block, direction, column)."""

    values: Complexes
    axial: bool  # it does not depend on φ, so m need not be transformed


class Space:
    """A basis laid over `team`, as a grid of (team.size / b) × b ranks."""

    def __init__(self, basis: Basis, team: Team, b: int = 1) -> None:
        self.basis, self.team = basis, team
        self.pencils = Pencils(team, b if basis.n_phi > 1 else 1, basis.m_values, basis.n_theta, basis.size)
        self.channels = self.pencils.channels
        self.ell, self.m = basis.channel_ell[self.channels], basis.channel_m[self.channels]

    @functools.cached_property
    def radial(self) -> RadialTransform:
        return RadialTransform(self.ell, self.basis.size)

    def resized(self, **changes: Any) -> "Space":
        return Space(dataclasses.replace(self.basis, **changes), self.team, self.pencils.b)

    def zeros(self) -> Complexes:
        return aligned_zeros((len(self.channels), self.pencils.width), complex)

    def copy(self, psi: Complexes) -> Complexes:
        twin = self.zeros()
        twin[:] = psi
        return twin

    def inner(self, left: Complexes, right: Complexes) -> complex:
        """Summed in the order of the channels, so that it does not depend on the layout."""
        shape = len(self.channels), self.pencils.width
        return complex(self.by_channel(np.vecdot(left.reshape(shape), right.reshape(shape))).sum())

    def norm(self, psi: Complexes) -> float:
        return self.inner(psi, psi).real ** 0.5

    def sum(self, values: Any) -> Any:
        """The sum over the ranks of what each has found in its own channels."""
        return self.team.sum(values)

    def by_channel(self, values: Any) -> Any:
        """Rows of every channel, on every rank, from each rank's own. Only for small arrays."""
        whole = np.zeros((self.basis.n_theta * self.basis.n_phi, *values.shape[1:]), values.dtype)
        whole[self.channels] = values
        self.team.sum_in_place(whole)
        return whole

    def adopt(self, psi: Complexes, source: "Space") -> Complexes:
        """A state of another space with the same step, cut or padded with zeros in r, ℓ and m."""
        old, new = source.basis, self.basis
        shared = min(old.size, new.size)
        if (old.n_theta, old.n_phi, old.m) == (new.n_theta, new.n_phi, new.m):
            adopted = self.zeros()
            adopted[:, :shared] = psi[:, :shared]
            return adopted
        # Channels move in the stacked layout, whose columns depend only on the size and the team.
        before, after = source.resized(size=shared), self.resized(size=shared)
        stacked = before.pencils.to_stacked.forward(before.pencils.to_between.forward(before.adopt(psi, source)))
        adopted, degrees = after.zeros(), min(old.n_theta, new.n_theta)
        with after.stacked(adopted) as target:
            for was, now in np.argwhere(old.m_values[:, None] == new.m_values):
                target[now * new.n_theta :][:degrees] = stacked[was * old.n_theta :][:degrees]
        return self.adopt(adopted, after)

    @contextlib.contextmanager
    def stacked(self, psi: Complexes) -> Iterator[Complexes]:
        """The state with every channel on each rank; changes are carried back."""
        between = self.pencils.to_between.forward(psi)
        yield self.pencils.to_stacked.forward(between)
        self.pencils.to_stacked.backward(between)
        self.pencils.to_between.backward(psi)

    def multiply(self, psi: Complexes, table: PointTable) -> None:
        """Multiply by a function of the position."""
        self.multiply_between(self.pencils.to_between.forward(psi), table)
        self.pencils.to_between.backward(psi)

    def multiply_between(self, between: Complexes, table: PointTable) -> None:
        product = self._polar_product if table.axial else self._product
        for index, (block, count) in enumerate(self._angular_blocks(between, table.axial)):
            product.multiply_by_table(block, count, table.values[index])

    def line(self, in_momentum: bool) -> KickAxis:
        """The k or the r of the columns."""
        step, offset = (np.pi / self.basis.radius, 1.0) if in_momentum else (self.basis.step, 0.5)
        return KickAxis(offset * step, step, self.basis.size)

    def kick(self, psi: Complexes, vectors: Reals, index: int, duration: float, line: KickAxis) -> None:
        """exp(−i·duration·x·v·n) in the angular DVR, for v = vectors[index] and the x of `line`."""
        self.kick_between(self.pencils.to_between.forward(psi), vectors, index, duration, line)
        self.pencils.to_between.backward(psi)

    def kick_between(self, between: Complexes, vectors: Reals, index: int, duration: float, line: KickAxis) -> None:
        column = self.pencils.columns.start
        self._product.start_plane_wave(vectors, index, duration, line, column)
        for block, count in self._angular_blocks(between, False):
            self._product.multiply_by_plane_wave(block, count, column)
            column += count

    def tabulate(self, function: Callable[[Reals], Any], axial: bool) -> PointTable:
        """Evaluate a function of (…, xyz) on this rank's points of the angular DVR."""
        unit_vectors = directions(self.basis.n_theta, 1) if axial else self._unit_vectors
        count, width = unit_vectors.size // 3, self.pencils.block_width
        values = aligned_zeros((len(self._block_starts), count, width), complex)
        for block, radii in zip(values, self._block_radii(), strict=True):
            block[:, : len(radii)] = function(unit_vectors.reshape(-1, 1, 3) * radii[:, None])
        return PointTable(values, axial)

    def sample(self, function: Callable[[Reals], Any]) -> Complexes:
        """The state whose value at the points (…, xyz) is the function; with one m, its value at φ = 0."""
        psi = self.zeros()
        between = self.pencils.to_between.forward(psi)
        for (block, count), radii in zip(self._angular_blocks(between, False), self._block_radii(), strict=True):
            values = function(self._unit_vectors[:, :, None] * radii[:, None]) * self._point_weights(radii)
            block[:, :count] = np.fft.fft(values, axis=1, norm="ortho").swapaxes(0, 1).reshape(-1, count)
        self.pencils.to_between.backward(psi)
        return psi

    def values(self, psi: Complexes) -> PointTable:
        """The inverse of `sample`."""
        table = self.tabulate(lambda points: 0.0, axial=False)
        between = self.pencils.to_between.forward(self.copy(psi))
        blocks = zip(self._angular_blocks(between, False), self._block_radii(), table.values, strict=True)
        for (block, count), radii, out in blocks:
            by_order = block[:, :count].reshape(self.basis.n_phi, -1, count).swapaxes(0, 1)
            values = np.fft.ifft(by_order, axis=1, norm="ortho") / self._point_weights(radii)
            out[:, :count] = values.reshape(-1, count)
        return table

    def ladder(self, profile: Callable[[Indices, Reals], Any], unit: complex, in_momentum: bool) -> Ladder:
        """The operator with g_ℓ(x) = profile(ℓ, x), for the stacked layout."""
        columns = self.pencils.stacked_columns
        x = (self.basis.k if in_momentum else self.basis.r)[columns.start : columns.stop]
        profiles = np.empty((self.basis.channel_ell.max(), len(x)))
        for ell, row in enumerate(profiles):  # one at a time, or the temporaries would outweigh the state
            row[:] = profile(np.array([[ell]]), x)
        return Ladder(_links(self.basis.n_theta, self.basis.n_phi, self.basis.m), profiles, unit)

    def apply_ladder(self, psi: Complexes, ladder: Ladder, vector: Reals) -> None:
        """psi ← M·psi for a ladder operator along `vector`."""
        with self.stacked(psi) as stacked:
            ladder.apply(stacked, np.array([vector], float), 0)

    def _angular_blocks(self, between: Complexes, axial: bool) -> Iterator[tuple[Complexes, int]]:
        """Each block of columns with rows (m, θ); the caller's changes are carried back."""
        legendre, block, columns = self._legendre, self._block, len(self.pencils.columns)
        for first in self._block_starts:
            count = min(block.shape[1], columns - first)
            legendre.to_angles(between, first, count, block)
            if axial:
                yield block, count
            else:
                yield self.pencils.to_angles.forward(block), count
                self.pencils.to_angles.backward(block)
            legendre.to_channels(between, first, count, block)

    def _block_radii(self) -> list[Reals]:
        radii = self.basis.r[self.pencils.columns.start : self.pencils.columns.stop]
        return [radii[first : first + self.pencils.block_width] for first in self._block_starts]

    def _point_weights(self, radii: Reals) -> Reals:
        weights = quadrature(self.basis.n_theta)[1][self.pencils.thetas] * 2 * np.pi / self.basis.n_phi
        return np.sqrt(weights * self.basis.step)[:, None, None] * radii

    @functools.cached_property
    def _block_starts(self) -> range:
        return range(0, len(self.pencils.columns), self.pencils.block_width)

    @functools.cached_property
    def _block(self) -> Complexes:
        return aligned_zeros((len(self.pencils.orders) * self.basis.n_theta, self.pencils.block_width), complex)

    @functools.cached_property
    def _legendre(self) -> LegendreTransform:
        return LegendreTransform(self.basis.n_theta, self.basis.m_values[self.pencils.orders])

    @functools.cached_property
    def _unit_vectors(self) -> Reals:
        return directions(self.basis.n_theta, self.basis.n_phi)[self.pencils.thetas]

    @functools.cached_property
    def _product(self) -> AzimuthalProduct:
        return AzimuthalProduct(self._unit_vectors)

    @functools.cached_property
    def _polar_product(self) -> AzimuthalProduct:
        return AzimuthalProduct(directions(self.basis.n_theta, 1))


@functools.lru_cache(maxsize=16)
def _links(n_theta: int, n_phi: int, m: int) -> Links:
    basis = Basis(1.0, 4, n_theta, n_phi, m)
    return dipole_links(basis.channel_ell, basis.channel_m)
