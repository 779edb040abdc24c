"""The layouts of one state on an a × b grid of ranks, and the transposes between them.

| layout  | rows on a rank     | columns      |
|---------|--------------------|--------------|
| waves   | some m, some ℓ     | all          |
| between | some m, every ℓ    | split over a |
| angles  | every m, some θ    | a block      |
| stacked | every m, every ℓ   | split over a and b |

A channel's global index is (position of m)·n_theta + ℓ − |m|.
"""

import functools

import numpy as np

from dsbt_mpi.arrays import Indices
from dsbt_mpi.parallel.dealing import cut, deal_degrees, deal_orders, padded
from dsbt_mpi.parallel.team import Team
from dsbt_mpi.parallel.transpose import Patch, Transpose, rounds_for

_CACHED_POINTS = 12_288  # a block of the angular grid that stays in a core's own cache
_MESSAGE_POINTS = 131_072  # a block that is worth an all-to-all


def _rows(outer: Indices, inner: Indices, inner_count: int) -> Indices:
    return (outer[:, None] * inner_count + inner).ravel()


class Pencils:
    def __init__(self, team: Team, b: int, m_values: Indices, n_theta: int, size: int) -> None:
        self.team, self.b, self._n_theta, self._n_phi = team, b, n_theta, len(m_values)
        self._along_a, self._along_b = team.grid(b)
        self._degrees = deal_degrees(n_theta, self._n_phi, self._along_a.size)
        self._orders = deal_orders(m_values, n_theta, b)
        self._blocks = cut(range(size), self._along_a.size, grain=4)
        self._share = size * n_theta * self._n_phi / team.size
        self.width = padded(size)
        self.orders = self._orders[self._along_b.rank]
        self.channels = _rows(self.orders, self._degrees[self._along_a.rank], n_theta)
        self.columns = self._blocks[self._along_a.rank]
        self.thetas = cut(range(n_theta), b)[self._along_b.rank]
        self._pieces = cut(range(size), team.size, grain=4)[self._along_a.rank * b :][:b]
        self.stacked_columns = self._pieces[self._along_b.rank]
        points = _CACHED_POINTS if b == 1 else _MESSAGE_POINTS * b
        blocks = max(1, len(self.columns) // max(8, points // (n_theta * self._n_phi)))
        self.block_width = padded(-(-len(self.columns) // blocks))

    @functools.cached_property
    def to_between(self) -> Transpose:
        mine, orders = np.arange(len(self.channels)), np.arange(len(self.orders))
        here = range(len(self.columns))
        target = [Patch(_rows(orders, degrees, self._n_theta), here) for degrees in self._degrees]
        source = [Patch(mine, block) for block in self._blocks]
        return Transpose(self._along_a, source, target, padded(len(here)), rounds_for(self._share, self._along_a.size))

    @functools.cached_property
    def to_angles(self) -> Transpose:
        """Acts on a block of the between layout after its Legendre transform."""
        orders, columns = np.arange(len(self.orders)), range(self.block_width)
        source = [
            Patch(_rows(orders, np.array(thetas, np.int64), self._n_theta), columns)
            for thetas in cut(range(self._n_theta), self.b)
        ]
        mine = np.arange(len(self.thetas))
        target = [Patch(_rows(theirs, mine, len(mine)), columns) for theirs in self._orders]
        rounds = rounds_for(self._n_theta * self._n_phi * len(columns) / self.b, self.b)
        return Transpose(self._along_b, source, target, len(columns), rounds)

    @functools.cached_property
    def to_stacked(self) -> Transpose:
        """Acts on the between layout."""
        mine, here = np.arange(len(self.orders) * self._n_theta), range(len(self.stacked_columns))
        offset = self.columns.start
        source = [Patch(mine, range(piece.start - offset, piece.stop - offset)) for piece in self._pieces]
        target = [Patch(_rows(theirs, np.arange(self._n_theta), self._n_theta), here) for theirs in self._orders]
        return Transpose(self._along_b, source, target, padded(len(here)), rounds_for(self._share, self.b))
