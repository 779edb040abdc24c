"""The heads of a state: the first points of its lowest channels, which a correction at the centre needs together."""

import functools
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from dsbt_mpi.arrays import Complexes, Indices, Reals
from dsbt_mpi.backends.interface import CoreCorrector, NucleusCorrector
from dsbt_mpi.grid.space import Space
from dsbt_mpi.parallel.common_memory import whole_of

Corrector = TypeVar("Corrector", bound=CoreCorrector)


class Heads(Generic[Corrector]):
    """Of these `channels`. `corrector` makes the back end's for its `rows`."""

    def __init__(self, space: Space, channels: Indices, corrector: Callable[[Indices], Corrector]) -> None:
        self._space = space
        self._channels = channels
        self._corrector = corrector
        self._of_own_rows = corrector(np.argwhere(space.channels[:, None] == channels))

    def change(self, psi: Complexes, work: Callable[[Corrector], None]) -> None:
        """Collective. Every rank gets the heads and does the same small sum; in common memory one does it for all."""
        team = self._space.team
        whole = whole_of(psi)
        if whole is None:
            self._of_own_rows.gather(psi)
            team.sum_in_place(self._of_own_rows.heads)
            work(self._of_own_rows)
            self._of_own_rows.scatter(psi)
            return
        whole.barrier.wait()
        if team.leads:
            self._of_all_rows.gather(whole.rows)
            work(self._of_all_rows)
            self._of_all_rows.scatter(whole.rows)
        whole.barrier.wait()

    def correct(self: "Heads[NucleusCorrector]", psi: Complexes, vectors: Reals, index: int) -> None:
        """Collective. The change that is nothing but the corrector's own."""
        if self._space.team.size == 1:
            self._of_own_rows.correct_in(psi, vectors, index)
        else:
            self.change(psi, lambda corrector: corrector.correct(vectors, index))

    @functools.cached_property
    def _of_all_rows(self) -> Corrector:
        rows = self._space.pencils.common_rows[self._channels]
        return self._corrector(np.stack([rows, np.arange(len(rows))], axis=1))
