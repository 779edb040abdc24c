"""A real banded matrix on each row of a state.

BLAS would round a row differently with the number of rows beside it, and so with the number of ranks.
"""

import numpy as np

from dsbt_mpi.arrays import Complexes, Indices, Reals
from dsbt_mpi.jit import kernel
from dsbt_mpi.simd import address, aligned_zeros, load_both, multiply_add, shifted, splat, store_tile

_STRIP = np.array([0, 2, 1, 3, 4, 6, 5, 7])  # the outputs that are summed together: two tiles, in their lanes' order


class BandedMatrix:
    """`matrix` is (output, input). The zeros outside its band are skipped."""

    def __init__(self, matrix: Reals) -> None:
        self._outputs, inputs = matrix.shape
        padded = np.zeros((-(-self._outputs // len(_STRIP)), len(_STRIP), inputs))
        padded.reshape(-1, inputs)[: self._outputs] = matrix
        self._strips = aligned_zeros((len(padded), inputs, len(_STRIP)))
        self._strips[:] = padded[:, _STRIP].swapaxes(1, 2)
        in_band = padded.any(axis=1)
        self._first = in_band.argmax(axis=1)
        self._stop = inputs - in_band[:, ::-1].argmax(axis=1)

    def apply(self, rows: Complexes) -> Complexes:
        products = np.empty((len(rows), len(self._strips) * len(_STRIP)), complex)
        _multiply(products, np.ascontiguousarray(rows), self._strips, self._first, self._stop)
        return products[:, : self._outputs]


@kernel("void(c16[:, ::1], c16[:, ::1], f8[:, :, ::1], i8[::1], i8[::1])")
def _multiply(products: Complexes, rows: Complexes, strips: Reals, first: Indices, stop: Indices) -> None:
    """Two rows a and b at a time, which share each load of the matrix. A row that is left over is both."""
    count, inputs = rows.shape
    for row_a in range(0, count, 2):
        row_b = min(row_a + 1, count - 1)
        a = shifted(address(rows), 2 * inputs * row_a)
        b = shifted(address(rows), 2 * inputs * row_b)
        out_a = shifted(address(products), 2 * products.shape[1] * row_a)
        out_b = shifted(address(products), 2 * products.shape[1] * row_b)
        for strip in range(len(strips)):
            weights = shifted(address(strips), 8 * inputs * strip)
            ar0 = ar1 = ai0 = ai1 = br0 = br1 = bi0 = bi1 = splat(0.0)  # by row, real or imaginary part, and tile
            for i in range(first[strip], stop[strip]):
                w0, w1 = load_both(weights, 8 * i)
                ar, ai = splat(a[2 * i]), splat(a[2 * i + 1])
                br, bi = splat(b[2 * i]), splat(b[2 * i + 1])
                ar0, ar1 = multiply_add(w0, ar, ar0), multiply_add(w1, ar, ar1)
                ai0, ai1 = multiply_add(w0, ai, ai0), multiply_add(w1, ai, ai1)
                br0, br1 = multiply_add(w0, br, br0), multiply_add(w1, br, br1)
                bi0, bi1 = multiply_add(w0, bi, bi0), multiply_add(w1, bi, bi1)
            store_tile(out_a, 16 * strip, ar0, ai0)
            store_tile(out_a, 16 * strip + 8, ar1, ai1)
            store_tile(out_b, 16 * strip, br0, bi0)
            store_tile(out_b, 16 * strip + 8, br1, bi1)
