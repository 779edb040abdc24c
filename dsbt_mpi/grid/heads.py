"""The heads of a state: the first points of its lowest channels, which a correction at the centre needs together."""

import functools
from collections.abc import Callable

import numpy as np

from dsbt_mpi.arrays import Complexes, Indices
from dsbt_mpi.backends.interface import CoreCorrector
from dsbt_mpi.grid.space import Space
from dsbt_mpi.parallel.common_memory import whole_of


class Heads:
    """Of these `channels`. `corrector` makes the back end's for its `rows`."""

    def __init__(self, space: Space, channels: Indices, corrector: Callable[[Indices], CoreCorrector]) -> None:
        self._space = space
        self._channels = channels
        self._corrector = corrector
        self._of_own_rows = corrector(np.argwhere(space.channels[:, None] == channels))

    def change(self, psi: Complexes, work: Callable[[CoreCorrector], None]) -> None:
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

    @functools.cached_property
    def _of_all_rows(self) -> CoreCorrector:
        rows = self._space.pencils.common_rows[self._channels]
        return self._corrector(np.stack([rows, np.arange(len(rows))], axis=1))
