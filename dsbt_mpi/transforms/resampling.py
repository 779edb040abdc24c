"""Band-limited interpolation from a uniform radial grid."""

from collections.abc import Iterator

import numpy as np
import scipy.special

from dsbt_mpi.arrays import Complexes, Indices, Reals

# Kaiser's window. Up to 0.87 of the grid's highest momentum the interpolation is then good to 2e-5.
HALF_WIDTH = 24  # points
BETA = 10
# A band that ends here lets nothing pass that the grid would fold back. Its sinc has a zero where the window ends.
UNALIASED_BAND = 21 / HALF_WIDTH
_RADII_AT_ONCE = 64  # so that a block's matrix is not much wider than the window


def interpolation_matrix(
    radii: Reals, step: float, first: int, stop: int, band: float = 1.0, beta: float = BETA
) -> Reals:
    """As (radius, point), from the points (i + ½)·step with first ≤ i < stop. Beyond those the function is zero.

    A wave of `band` times the grid's highest momentum passes with half its amplitude. A larger `beta` of
    Kaiser's window widens that edge, and weakens the images that each wave gets beyond it.
    """
    x = radii[:, None] / step - (np.arange(first, stop) + 0.5)
    inside = abs(x) < HALF_WIDTH
    near = x[inside]
    matrix = np.zeros(x.shape)
    matrix[inside] = band * np.sinc(band * near) * scipy.special.i0(beta * np.sqrt(1 - (near / HALF_WIDTH) ** 2))
    return matrix / scipy.special.i0(beta)


def _times_real(rows: Complexes, matrix: Reals) -> Complexes:
    """rows·matrixᵀ, at half the cost of a complex product."""
    columns = rows.T.copy()
    return (matrix @ columns.view(float)).view(complex).T


def interpolate(rows: Complexes, step: float, radii: Reals) -> Complexes:
    """Each row at the ascending `radii`, as (row, radius)."""
    values = np.zeros((len(rows), len(radii)), complex)
    for block, points, matrix in _blocks(radii, step, rows.shape[1]):
        values[:, block] = _times_real(rows[:, points], matrix)
    return values


def resampled(rows: Complexes, ell: Indices, step: float, new_step: float, size: int) -> Complexes:
    """Rows of r·ψ_ℓ·√step, on `size` points of another step. A coarser grid gets the part that it can hold.

    They are continued through r = 0 with the parity of r^(ℓ+1).
    """
    refines = new_step < step
    fine, coarse = sorted((step, new_step))
    fine_size, coarse_size = (size, rows.shape[1]) if refines else (rows.shape[1], size)
    parity = np.where(ell % 2, 1.0, -1.0)[:, None]
    extended = np.zeros((len(rows), HALF_WIDTH + max(coarse_size, HALF_WIDTH)), complex)  # from the point −HALF_WIDTH
    mirrored = np.s_[:, HALF_WIDTH - 1 :: -1]
    first_points = np.s_[:, HALF_WIDTH : 2 * HALF_WIDTH]
    radii = (np.arange(fine_size) + 0.5) * fine + HALF_WIDTH * coarse
    if refines:
        extended[:, HALF_WIDTH : HALF_WIDTH + coarse_size] = rows
        extended[mirrored] = parity * extended[first_points]
        return interpolate(extended, coarse, radii) * np.sqrt(fine / coarse)
    for block, points, matrix in _blocks(radii, coarse, extended.shape[1]):
        extended[:, points] += _times_real(rows[:, block], matrix.T)
    extended[first_points] += parity * extended[mirrored]
    return extended[:, HALF_WIDTH : HALF_WIDTH + size] * np.sqrt(fine / coarse)


def _blocks(radii: Reals, step: float, size: int) -> Iterator[tuple[slice, slice, Reals]]:
    """The interpolation matrix in pieces: some radii, the points within their reach, and the piece."""
    for start in range(0, len(radii), _RADII_AT_ONCE):
        block = radii[start : start + _RADII_AT_ONCE]
        first = max(int(block[0] / step) - HALF_WIDTH, 0)
        stop = min(int(block[-1] / step) + HALF_WIDTH + 1, size)
        if first < stop:
            yield slice(start, start + len(block)), slice(first, stop), interpolation_matrix(block, step, first, stop)
