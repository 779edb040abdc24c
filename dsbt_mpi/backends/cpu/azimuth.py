"""Multiplication in the angular DVR: the transform m → φ, a factor for each point, and back."""

import math
from typing import NamedTuple

import numpy as np

from dsbt_mpi.arrays import Complexes, Indices, Reals
from dsbt_mpi.jit import helper, inlined, kernel
from dsbt_mpi.simd import (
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
from dsbt_mpi.transforms.fft import fft, fourier_plan, spare_elements

# Doubles for each direction: the phases of the current tile (8), those of a tile's lanes relative to its first (8),
# the factor from one tile to the next (2), the angle at column 0 and from one column to the next, and for
# the bent columns a fraction of the angle for each unit of x, and how often to double it.
_WAVE = 22
_ANCHOR = 256  # columns between exact phases. They count from the grid's start, so no layout changes a bit.
_TAYLOR = tuple(((-1) ** n / math.factorial(2 * n), -((-1) ** n) / math.factorial(2 * n - 1)) for n in range(6, 0, -1))
_NO_BEND = np.zeros(0)
_NO_TABLE = np.zeros((0, 4), complex)


class KickAxis(NamedTuple):
    """x = start + step·column, but for the last columns, which have the values `bent` (whole tiles of them)."""

    start: float
    step: float
    size: int
    bent: Reals = _NO_BEND


class AzimuthalProduct:
    """Works on a block of rows (m, θ), m in FFT order. `unit_vectors` is (θ, φ, xyz)."""

    def __init__(self, unit_vectors: Reals) -> None:
        n_theta, n_phi = unit_vectors.shape[:2]
        plan = fourier_plan(n_phi)
        self._unit_vectors = np.ascontiguousarray(unit_vectors.reshape(-1, 3))
        self._waves = np.zeros((n_theta * n_phi, _WAVE))
        self._plan = (self._waves, *plan, aligned_zeros((16 * n_phi + 8 * spare_elements(plan),)))

    def start_plane_wave(self, vectors: Reals, index: int, duration: float, line: KickAxis, column: int) -> None:
        """Prepare exp(−i·duration·x·v·n) for v = vectors[index], from this column on."""
        self._line = line
        _start_waves(
            self._waves, self._unit_vectors, vectors, index, duration, line.start, line.step, line.size, column
        )

    def multiply_by_plane_wave(self, block: Complexes, count: int, column: int) -> None:
        """Blocks must follow each other in the order of their columns."""
        _multiply(block, count, column, self._line.size - len(self._line.bent), self._line.bent, _NO_TABLE, *self._plan)

    def multiply_by_table(self, block: Complexes, count: int, table: Complexes) -> None:
        """`table` has rows (θ, φ). With one φ it serves every m of the block."""
        _multiply(block, count, 0, 0, _NO_BEND, table, *self._plan)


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


@inlined
def _bent_tile(wave: Pointer, bent: Reals, offset: int) -> tuple[Vector, Vector]:
    """The Taylor series of a fraction of the angle, squared back up."""
    x = shifted(address(bent), offset)
    angle = vector(x[0], x[2], x[1], x[3]) * splat(wave[20])
    square, real, imag = angle * angle, splat(-1 / 87178291200), splat(1 / 6227020800)
    for cos, sin in _TAYLOR:
        real, imag = multiply_add(real, square, splat(cos)), multiply_add(imag, square, splat(sin))
    real, imag = multiply_add(real, square, splat(1.0)), imag * angle
    for _ in range(int(wave[21])):
        real, imag = (real - imag) * (real + imag), (real + real) * imag
    return real, imag


@kernel("void(f8[:, ::1], f8[:, ::1], f8[:, ::1], i8, f8, f8, f8, i8, i8)")
def _start_waves(waves: Reals, unit_vectors: Reals, vectors: Reals, index: int, duration: float, start: float,
                 step: float, size: int, column: int) -> None:  # fmt: skip
    for point in range(len(waves)):
        along, wave = 0.0, shifted(address(waves), _WAVE * point)
        for axis in range(3):
            along -= duration * vectors[index, axis] * unit_vectors[point, axis]
        one = complex(math.cos(along * step), math.sin(along * step))
        two, three = one * one, one * one * one
        store_both(wave, 8, vector(1.0, two.real, one.real, three.real), vector(0.0, two.imag, one.imag, three.imag))
        wave[16], wave[17] = math.cos(4 * along * step), math.sin(4 * along * step)
        wave[18], wave[19] = along * start, along * step
        wave[20], wave[21] = along, 0
        while abs(wave[20] * step * size) > 0.45:
            wave[20], wave[21] = wave[20] / 2, wave[21] + 1
        real = imag = splat(0.0)
        for passed in range(column - column % _ANCHOR, column + 1, 4):
            real, imag = _next_tile(real, imag, wave, passed)
        store_both(wave, 0, real, imag)


@inlined
def _multiply_rows(block: Complexes, count: int, origin: int, bend: int, bent: Reals, table: Complexes,
                   waves: Reals) -> None:  # fmt: skip
    straight = min(max(bend - origin, 0), count)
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
            for column in range(0, 2 * straight, 8):
                xr, xi = load_tile(x, column)
                store_tile(x, column, xr * fr - xi * fi, xr * fi + xi * fr)
                fr, fi = _next_tile(fr, fi, wave, origin + column // 2 + 4)
            store_both(wave, 0, fr, fi)
            for column in range(straight, count, 4):
                fr, fi = _bent_tile(wave, bent, origin + column - bend)
                xr, xi = load_tile(x, 2 * column)
                store_tile(x, 2 * column, xr * fr - xi * fi, xr * fi + xi * fr)


@kernel("void(c16[:, ::1], i8, i8, i8, f8[::1], c16[:, ::1], f8[:, ::1], i8[::1], f8[::1], i8[::1], f8[::1])")
def _multiply(block: Complexes, count: int, origin: int, bend: int, bent: Reals, table: Complexes, waves: Reals,
              radices: Indices, twiddles: Reals, place: Indices, scratch: Reals) -> None:  # fmt: skip
    n_phi = len(place)
    if n_phi == 1:
        _multiply_rows(block, count, origin, bend, bent, table, waves)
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
                elif origin + column // 2 >= bend:
                    fr, fi = _bent_tile(shifted(address(waves), _WAVE * point), bent, origin + column // 2 - bend)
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
