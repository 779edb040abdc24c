"""Band-limited interpolation from a uniform radial grid."""

import numpy as np
import scipy.special

from dsbt_mpi.arrays import Complexes, Reals

# Kaiser's window. Up to 0.87 of the grid's highest momentum the interpolation is then good to 2e-5.
HALF_WIDTH = 24  # points
_BETA = 10
_RADII_AT_ONCE = 64  # so that a block's matrix is not much wider than the window


def interpolation_matrix(radii: Reals, step: float, first: int, stop: int) -> Reals:
    """As (radius, point), from the points (i + ½)·step with first ≤ i < stop. Beyond those the function is zero."""
    x = radii[:, None] / step - (np.arange(first, stop) + 0.5)
    inside = abs(x) < HALF_WIDTH
    near = x[inside]
    matrix = np.zeros(x.shape)
    matrix[inside] = np.sinc(near) * scipy.special.i0(_BETA * np.sqrt(1 - (near / HALF_WIDTH) ** 2))
    return matrix / scipy.special.i0(_BETA)


def times_real(rows: Complexes, matrix: Reals) -> Complexes:
    """rows·matrixᵀ, at half the cost of a complex product."""
    columns = np.ascontiguousarray(rows.T)
    return (matrix @ columns.view(float)).view(complex).T


def interpolate(rows: Complexes, step: float, radii: Reals) -> Complexes:
    """Each row at the ascending `radii`, as (row, radius)."""
    values = np.zeros((len(rows), len(radii)), complex)
    for start in range(0, len(radii), _RADII_AT_ONCE):
        block = radii[start : start + _RADII_AT_ONCE]
        first = max(int(block[0] / step) - HALF_WIDTH, 0)
        stop = min(int(block[-1] / step) + HALF_WIDTH + 1, rows.shape[1])
        if first < stop:
            matrix = interpolation_matrix(block, step, first, stop)
            values[:, start : start + len(block)] = times_real(rows[:, first:stop], matrix)
    return values
