"""An all-to-all between two layouts of a 2D complex array. It knows no mathematics."""

import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI

from dsbt_mpi.arrays import Complexes, Indices
from dsbt_mpi.parallel.team import Team


class Patch(NamedTuple):
    """Some rows of an array, each cut to the same columns."""

    rows: Indices
    columns: range


def _traffic(patches: Sequence[Patch], own: int) -> Indices:
    sizes = [16 * len(rows) * len(columns) for rank, (rows, columns) in enumerate(patches) if rank != own]
    return np.array([np.count_nonzero(sizes), sum(sizes)])


class Transpose:
    """Patch q of this rank's source goes to rank q, and what rank q sends lands in patch q of the target.

    On one rank the layouts coincide, and the target is the source itself.
    """

    def __init__(self, team: Team, source: Sequence[Patch], source_width: int, target: Sequence[Patch],
                 target_width: int) -> None:  # fmt: skip
        self._team = team
        if team.size > 1:
            rows = sum(len(patch.rows) for patch in target)
            self._target = np.zeros((rows, target_width), complex)
            self._out, self._back = _traffic(source, team.rank), _traffic(target, team.rank)
            self._source_types = self._describe(source, source_width)
            self._target_types = self._describe(target, target_width)

    def forward(self, source: Complexes) -> Complexes:
        if self._team.size == 1:
            return source
        self._team.comm.Alltoallw((source, *self._source_types), (self._target, *self._target_types))
        self._team.sent += self._out
        return self._target

    def backward(self, source: Complexes) -> None:
        """Return what `forward` gave to `source`."""
        if self._team.size > 1:
            self._team.comm.Alltoallw((self._target, *self._target_types), (source, *self._source_types))
            self._team.sent += self._back

    def _describe(self, patches: Sequence[Patch], width: int) -> tuple[Any, ...]:
        """MPI datatypes pick the patches out where they lie, so no packed copy is needed."""
        types = [
            MPI.C_DOUBLE_COMPLEX.Create_hindexed_block(len(columns), (16 * (rows * width + columns.start)).tolist())
            for rows, columns in patches
        ]
        for kind in types:
            weakref.finalize(self, kind.Commit().free)
        counts = [int(len(rows) * len(columns) > 0) for rows, columns in patches]
        return (counts, [0] * len(types)), types
