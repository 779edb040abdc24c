"""The corrections on the first points of the low ℓ."""

import cupy
import numpy as np

from dsbt_mpi.arrays import Indices, Reals
from dsbt_mpi.backends.cuda.source import MOST_THREADS
from dsbt_mpi.backends.cuda.stream import DeviceArray, Stream, threads_for, upload
from dsbt_mpi.backends.interface import CoreCorrection, CoreStep


def _starts(owners: Indices, channels: int) -> DeviceArray:
    """Where each channel's entries begin, among some that are sorted by their owners."""
    return upload(np.searchsorted(owners, np.arange(channels + 1)), np.int64)


class _Heads:
    """`kernel` corrects them. It takes the heads and their shape, the `tables`, and a vector."""

    def __init__(self, stream: Stream, shape: tuple[int, int], rows: Indices, kernel: str, tables: tuple) -> None:
        self.heads = cupy.zeros(shape, complex)
        self._stream = stream
        self._kernel = kernel
        self._tables = tables
        state_rows = np.full(shape[0], -1)
        state_rows[rows[:, 1]] = rows[:, 0]
        self._rows = upload(state_rows, np.int64)

    def gather(self, state: DeviceArray) -> None:
        self._exchange(state, False)

    def scatter(self, state: DeviceArray) -> None:
        self._exchange(state, True)

    def _exchange(self, state: DeviceArray, back: bool) -> None:
        heads = self.heads
        self._stream.spread("exchange_heads", heads.size, state, state.shape[1], heads, *heads.shape, self._rows, back)

    def correct(self, vectors: Reals, index: int) -> None:
        heads = self.heads
        arguments = heads, *heads.shape, *self._tables, *self._stream.vector(vectors, index)
        self._stream.launch(self._kernel, 1, threads_for(heads.size, MOST_THREADS), *arguments)


class NucleusCorrector(_Heads):
    def __init__(self, stream: Stream, correction: CoreCorrection, rows: Indices, points: int) -> None:
        channels = len(correction.ells)
        tables = (
            upload(correction.ells, np.int64),
            upload(correction.transposed_blocks, complex),
            len(correction.transposed_blocks),
            len(correction.tensor),
            upload(correction.scalar, float),
            upload(correction.tensor, float),
            float(abs(correction.tensor).max(initial=0)),
            _starts(correction.entries[:, 0], channels),
            upload(correction.entries[:, 1], np.int64),
            upload(correction.elements, complex),
            cupy.empty(2 * channels * points + len(correction.entries), complex),
        )
        super().__init__(stream, (channels, points), rows, "correct_heads", tables)


class CoreStepper(_Heads):
    def __init__(self, stream: Stream, step: CoreStep, rows: Indices) -> None:
        blocks, dipoles, ells, pairs, elements = step.by_channel()
        points = blocks.shape[-1]
        tables = (
            upload(ells),
            upload(blocks),
            blocks.shape[1],
            upload(dipoles),
            dipoles.shape[-1],
            _starts(pairs[:, 0], len(ells)),
            upload(pairs),
            upload(elements),
            cupy.empty(3 * len(ells) * points, complex),
        )
        super().__init__(stream, (len(ells), points), rows, "step_core", tables)
