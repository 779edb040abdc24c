"""Operators that step ℓ by one."""

import cupy
import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.backends.cuda.source import MOST_THREADS, TILE
from dsbt_mpi.backends.cuda.stream import DeviceArray, Stream, threads_for, upload
from dsbt_mpi.transforms.harmonics import Links


class Ladder:
    def __init__(self, stream: Stream, links: Links, profiles: Reals, unit: complex, tolerance: float) -> None:
        self._stream = stream
        self._tolerance = float(tolerance)
        self._channels = len(links.ell)
        self._columns = profiles.shape[1]
        self._tiles = self._columns // TILE
        self._has_y = bool(links.elements[:, 1].any())
        levels = np.minimum(links.levels, len(profiles) - 1)
        self._links = tuple(upload(indices, np.int64) for indices in (links.start, links.other, levels))
        self._elements = upload(links.elements * np.where(links.raises, unit, np.conj(unit))[:, None], complex)
        self._weights = cupy.empty(len(links.other) + 1, complex)
        self._profiles = upload(profiles, float)
        self._peaks = upload(abs(profiles).max(axis=0, initial=0).reshape(self._tiles, TILE).max(axis=1), float)

    def apply(self, block: DeviceArray, vectors: Reals, index: int) -> None:
        self._on_tiles("ladder_product", block, vectors, index)

    def exponentiate(self, block: DeviceArray, vectors: Reals, index: int, duration: float) -> None:
        self._on_tiles("ladder_exponential", block, vectors, index, self._peaks, float(duration), self._tolerance)

    def _on_tiles(self, kernel: str, block: DeviceArray, vectors: Reals, index: int, *more: object) -> None:
        stream = self._stream
        weights = self._weights
        vector = stream.vector(vectors, index)
        stream.spread("weigh_links", weights.size, weights, weights.size - 1, self._elements, self._has_y, *vector)
        work = stream.scratch(2 * self._channels * self._columns)
        arguments = block, block.shape[1], self._channels, *self._links, weights, self._profiles, work, *more
        stream.launch(kernel, self._tiles, threads_for(TILE * self._channels, MOST_THREADS), *arguments)

    def expectation(self, block: DeviceArray) -> Reals:
        shares = cupy.empty((self._channels, 3), float)
        arguments = block, block.shape[1], self._columns, *self._links, self._elements, self._profiles, shares
        self._stream.launch("ladder_expectation", self._channels, threads_for(self._columns), *arguments)
        return shares.get().sum(axis=0)
