"""The radial transform: a dense matrix for each ℓ in a small box, and cuFFT with FtB in a large one."""

import abc
import functools

import numpy as np
from cupy.cuda import cufft

from dsbt_mpi.arrays import Indices, Reals
from dsbt_mpi.backends.cuda.source import DENSE_ROWS, OWN_SLOTS
from dsbt_mpi.backends.cuda.stream import DeviceArray, Stream, threads_for, upload
from dsbt_mpi.backends.interface import Factors
from dsbt_mpi.transforms.bessel import SphericalBesselTransform
from dsbt_mpi.transforms.ftb import rotation_tables


class _RadialTransform(abc.ABC):
    def __init__(self, stream: Stream, ells: Indices, size: int) -> None:
        self._stream = stream
        self._ells = upload(ells, np.int64)
        self._size = int(size)
        self._plain = Factors.of_one(len(ells), size)

    def to_momentum(self, rows: DeviceArray, factors: Factors | None = None) -> None:
        self._transform(rows, False, *self._on_device(factors or self._plain))

    def to_position(self, rows: DeviceArray, factors: Factors | None = None) -> None:
        self._transform(rows, True, *self._on_device(factors or self._plain))

    def _on_device(self, factors: Factors) -> tuple[tuple, tuple]:
        """The kernels' arguments for the factors in r, and for those in k."""
        position, position_line, momentum, momentum_line = map(self._stream.copy_of, factors[:4])
        return (position, position_line), (momentum, momentum_line, np.complex128(factors.irregular))

    @abc.abstractmethod
    def _transform(self, rows: DeviceArray, inverse: bool, in_r: tuple, in_k: tuple) -> None: ...


@functools.lru_cache(maxsize=256)  # a box keeps its size while its channels grow
def _dense_matrix(ell: int, size: int) -> Reals:
    """As (r, slot), without FtB's sign."""
    return SphericalBesselTransform(ell, size, 1.0).forward(np.eye(size)) * (-1) ** ((ell + 1) // 2)


class DenseTransform(_RadialTransform):
    def __init__(self, stream: Stream, ells: Indices, size: int) -> None:
        super().__init__(stream, ells, size)
        matrices = np.zeros((ells.max() + 1, size, size))
        groups = []
        for ell in np.unique(ells).tolist():
            matrices[ell] = _dense_matrix(ell, size)
            rows = np.flatnonzero(ells == ell)
            groups.append(np.pad(rows, (0, -len(rows) % DENSE_ROWS), constant_values=-1))
        self._groups = upload(np.concatenate(groups).reshape(-1, DENSE_ROWS), np.int64)
        self._forward = upload(matrices)
        self._inverse = upload(matrices.swapaxes(1, 2))

    def _transform(self, rows: DeviceArray, inverse: bool, in_r: tuple, in_k: tuple) -> None:
        matrices = self._inverse if inverse else self._forward
        arguments = rows, rows.shape[1], self._size, self._ells, self._groups, matrices, inverse, *in_r, *in_k
        self._stream.launch("dense_transform", len(self._groups), threads_for(self._size), *arguments)


class FourierTransform(_RadialTransform):
    """The cosine transform is Makhoul's (IEEE Trans. ASSP 28 (1980) 27), by a complex FFT of the full length."""

    def __init__(self, stream: Stream, ells: Indices, size: int) -> None:
        super().__init__(stream, ells, size)
        self._fft = cufft.Plan1d(self._size, cufft.CUFFT_Z2Z, len(ells))
        self._most_sweeps = (int(ells.max()) + 1) // 2
        weights = np.exp(-0.5j * np.pi * np.arange(size) / size) / np.sqrt(2 * size)
        weights[0] /= np.sqrt(2)
        tables = rotation_tables(size, int(ells.max()))
        self._ftb_tables = self._most_sweeps, upload(weights), upload(tables), tables.shape[2]

    def _transform(self, rows: DeviceArray, inverse: bool, in_r: tuple, in_k: tuple) -> None:
        stream = self._stream
        count = len(rows)
        work = stream.scratch(count * (self._size + self._most_sweeps))
        shared = rows, rows.shape[1], self._size, self._ells, work

        def reorder() -> None:
            stream.launch("reorder_points", count, threads_for(self._size), *shared, inverse, *in_r)

        def turn(kernel: str) -> None:
            stream.launch(kernel, count, threads_for(-(-self._size // OWN_SLOTS)), *shared, *self._ftb_tables, *in_k)

        if inverse:
            turn("bessel_to_fourier")
            self._fft.fft(work, work, cufft.CUFFT_FORWARD)
            reorder()
        else:
            reorder()
            self._fft.fft(work, work, cufft.CUFFT_FORWARD)
            turn("fourier_to_bessel")
