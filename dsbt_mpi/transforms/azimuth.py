"""Multiplication in the angular DVR: the transform m → φ, a factor for each point, and back."""

import math

import numpy as np

from dsbt_mpi.arrays import Complexes, Indices, Reals
from dsbt_mpi.transforms.fft import fft, fourier_plan, spare_elements
from dsbt_mpi.transforms.jit import helper, inlined, kernel
from dsbt_mpi.transforms.simd import (
    Pointer,
    Vector,
    address,
    aligned_zeros,
    load_both,
    load_tile,
    multiply_add,
    shifted,
    splat,
    store_both,
    store_tile,
    vector,
)

# Doubles for each direction: the phases of the current tile (8), those of a tile's lanes relative to its first (8),
# the factor from one tile to the next (2), and the angle at column 0 and from one column to the next.
_WAVE = 20
_ANCHOR = 256  # columns between exact phases. They count from the grid's start, so no layout changes a bit.
_NO_TABLE = np.zeros((0, 4), complex)


class AzimuthalProduct:
    """Works on a block of rows (m, θ), m in FFT order. `unit_vectors` is (θ, φ, xyz)."""

    def __init__(self, unit_vectors: Reals) -> None:
        n_theta, n_phi = unit_vectors.shape[:2]
        plan = fourier_plan(n_phi)
        self._unit_vectors = np.ascontiguousarray(unit_vectors.reshape(-1, 3))
        self._waves = np.zeros((n_theta * n_phi, _WAVE))
        self._plan = (self._waves, *plan, aligned_zeros((16 * n_phi + 8 * spare_elements(plan),)))

    def start_plane_wave(self, vectors: Reals, index: int, start: float, step: float, column: int) -> None:
        """Prepare exp(−i·x·v·n) for v = vectors[index] and x = start + step·column, from this column on."""
        _start_waves(self._waves, self._unit_vectors, vectors, index, start, step, column)

    def multiply_by_plane_wave(self, block: Complexes, count: int, column: int) -> None:
        """Blocks must follow each other in the order of their columns."""
        _multiply(block, count, column, _NO_TABLE, *self._plan)

    def multiply_by_table(self, block: Complexes, count: int, table: Complexes) -> None:
        """`table` has rows (θ, φ). With one φ it serves every m of the block."""
        _multiply(block, count, 0, table, *self._plan)


@helper
def _anchor(wave: Pointer, column: int) -> None:
    angle = wave[18] + wave[19] * column
    real, imag = load_both(wave, 8)
    cos, sin = splat(math.cos(angle)), splat(math.sin(angle))
    store_both(wave, 0, real * cos - imag * sin, real * sin + imag * cos)


@inlined
def _next_tile(real: Vector, imag: Vector, wave: Pointer, column: int) -> tuple[Vector, Vector]:
    """The phases at `column` from those four columns before it."""
    if column & (_ANCHOR - 1) == 0:
        _anchor(wave, column)
        return load_both(wave, 0)
    cos, sin = splat(wave[16]), splat(wave[17])
    return multiply_add(real, cos, imag * splat(-wave[17])), multiply_add(real, sin, imag * cos)


@kernel("void(f8[:, ::1], f8[:, ::1], f8[:, ::1], i8, f8, f8, i8)")
def _start_waves(waves: Reals, unit_vectors: Reals, vectors: Reals, index: int, start: float, step: float,
                 column: int) -> None:  # fmt: skip
    for point in range(len(waves)):
        along, wave = 0.0, shifted(address(waves), _WAVE * point)
        for axis in range(3):
            along -= vectors[index, axis] * unit_vectors[point, axis]
        one = complex(math.cos(along * step), math.sin(along * step))
        two, three = one * one, one * one * one
        store_both(wave, 8, vector(1.0, two.real, one.real, three.real), vector(0.0, two.imag, one.imag, three.imag))
        wave[16], wave[17] = math.cos(4 * along * step), math.sin(4 * along * step)
        wave[18], wave[19] = along * start, along * step
        real = imag = splat(0.0)
        for passed in range(column - column % _ANCHOR, column + 1, 4):
            real, imag = _next_tile(real, imag, wave, passed)
        store_both(wave, 0, real, imag)


@inlined
def _multiply_rows(block: Complexes, count: int, origin: int, table: Complexes, waves: Reals) -> None:
    for row in range(len(block)):
        x, theta = shifted(address(block), 2 * row * block.shape[1]), row % len(waves)
        if len(table):
            factors = shifted(address(table), 2 * theta * table.shape[1])
            for column in range(0, 2 * count, 8):
                fr, fi = load_tile(factors, column)
                xr, xi = load_tile(x, column)
                store_tile(x, column, xr * fr - xi * fi, xr * fi + xi * fr)
        else:
            wave = shifted(address(waves), _WAVE * theta)
            fr, fi = load_both(wave, 0)
            for column in range(0, 2 * count, 8):
                xr, xi = load_tile(x, column)
                store_tile(x, column, xr * fr - xi * fi, xr * fi + xi * fr)
                fr, fi = _next_tile(fr, fi, wave, origin + column // 2 + 4)
            store_both(wave, 0, fr, fi)


@kernel("void(c16[:, ::1], i8, i8, c16[:, ::1], f8[:, ::1], i8[::1], f8[::1], i8[::1], f8[::1])")
def _multiply(block: Complexes, count: int, origin: int, table: Complexes, waves: Reals, radices: Indices, twiddles: Reals,
              place: Indices, scratch: Reals) -> None:  # fmt: skip
    n_phi = len(place)
    if n_phi == 1:
        _multiply_rows(block, count, origin, table, waves)
        return
    n_theta, norm = len(waves) // n_phi, splat(1.0 / n_phi)
    gap, first = 2 * n_theta * block.shape[1], address(scratch)
    second, spare = shifted(first, 8 * n_phi), shifted(first, 16 * n_phi)
    for theta in range(n_theta):
        for column in range(0, 2 * count, 8):
            x = shifted(address(block), 2 * theta * block.shape[1] + column)
            for m in range(n_phi):
                xr, xi = load_tile(x, m * gap)
                store_both(first, 8 * m, xi * norm, xr * norm)
            fft(first, n_phi, radices, twiddles, spare)
            for phi in range(n_phi):
                point = theta * n_phi + phi
                if len(table):
                    fr, fi = load_tile(address(table), 2 * point * table.shape[1] + column)
                else:
                    wave = shifted(address(waves), _WAVE * point)
                    fr, fi = load_both(wave, 0)
                    nr, ni = _next_tile(fr, fi, wave, origin + column // 2 + 4)
                    store_both(wave, 0, nr, ni)
                xi, xr = load_both(first, 8 * place[np.uint64(phi)])
                store_both(second, 8 * phi, xr * fr - xi * fi, xr * fi + xi * fr)
            fft(second, n_phi, radices, twiddles, spare)
            for m in range(n_phi):
                xr, xi = load_both(second, 8 * place[np.uint64(m)])
                store_tile(x, m * gap, xr, xi)
