"""Multiplication in the angular DVR: the transform m → φ, a factor for each point, and back."""

import math

import numpy as np

from dsbt_mpi.arrays import Complexes, Indices, Reals
from dsbt_mpi.transforms.fft import fft, fourier_plan, spare_elements
from dsbt_mpi.transforms.jit import inlined, kernel
from dsbt_mpi.transforms.simd import (
    Pointer,
    Vector,
    address,
    aligned_zeros,
    load_both,
    load_tile,
    shifted,
    splat,
    store_both,
    store_tile,
    vector,
)

_WAVE = 10  # doubles for each direction: the phases of the current tile, and the factor that leads to the next
_NO_TABLE = np.zeros((0, 4), complex)


class AzimuthalProduct:
    """Works on a block of rows (m, θ), m in FFT order. `unit_vectors` is (θ, φ, xyz)."""

    def __init__(self, unit_vectors: Reals) -> None:
        n_theta, n_phi = unit_vectors.shape[:2]
        plan = fourier_plan(n_phi)
        self._unit_vectors = np.ascontiguousarray(unit_vectors.reshape(-1, 3))
        self._waves = np.zeros((n_theta * n_phi, _WAVE))
        self._plan = (self._waves, *plan, aligned_zeros((16 * n_phi + 8 * spare_elements(plan),)))

    def start_plane_wave(self, vectors: Reals, index: int, scale: float, start: float, step: float) -> None:
        """Prepare exp(−i·scale·x·v·n) for v = vectors[index] and x = start + step·column."""
        _start_waves(self._waves, self._unit_vectors, vectors, index, scale * start, scale * step)

    def multiply_by_plane_wave(self, block: Complexes, count: int) -> None:
        """Blocks must follow each other in the order of their columns."""
        _multiply(block, count, _NO_TABLE, *self._plan)

    def multiply_by_table(self, block: Complexes, count: int, table: Complexes) -> None:
        """`table` has rows (θ, φ). With one φ it serves every m of the block."""
        _multiply(block, count, table, *self._plan)


@kernel("void(f8[:, ::1], f8[:, ::1], f8[:, ::1], i8, f8, f8)")
def _start_waves(waves: Reals, unit_vectors: Reals, vectors: Reals, index: int, start: float, step: float) -> None:
    for point in range(len(waves)):
        along = 0.0
        for axis in range(3):
            along -= vectors[index, axis] * unit_vectors[point, axis]
        z0 = complex(math.cos(along * start), math.sin(along * start))
        ratio = complex(math.cos(along * step), math.sin(along * step))
        square = ratio * ratio
        z1, z2, z3, leap = z0 * ratio, z0 * square, z0 * ratio * square, square * square
        real, imag = vector(z0.real, z2.real, z1.real, z3.real), vector(z0.imag, z2.imag, z1.imag, z3.imag)
        store_both(address(waves), _WAVE * point, real, imag)
        waves[point, 8], waves[point, 9] = leap.real, leap.imag


@inlined
def _next_tile(real: Vector, imag: Vector, wave: Pointer) -> tuple[Vector, Vector]:
    cos, sin = splat(wave[8]), splat(wave[9])
    return real * cos - imag * sin, real * sin + imag * cos


@inlined
def _keep_wave(wave: Pointer, real: Vector, imag: Vector) -> None:
    """One Newton step pulls the modulus back to one, so that rounding cannot build up in the norm."""
    mend = splat(1.5) - splat(0.5) * (real * real + imag * imag)
    store_both(wave, 0, real * mend, imag * mend)


@inlined
def _multiply_rows(block: Complexes, count: int, table: Complexes, waves: Reals) -> None:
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
                fr, fi = _next_tile(fr, fi, wave)
            _keep_wave(wave, fr, fi)


@kernel("void(c16[:, ::1], i8, c16[:, ::1], f8[:, ::1], i8[::1], f8[::1], i8[::1], f8[::1])")
def _multiply(block: Complexes, count: int, table: Complexes, waves: Reals, radices: Indices, twiddles: Reals,
              place: Indices, scratch: Reals) -> None:  # fmt: skip
    n_phi = len(place)
    if n_phi == 1:
        _multiply_rows(block, count, table, waves)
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
                    nr, ni = _next_tile(fr, fi, wave)
                    _keep_wave(wave, nr, ni)
                xi, xr = load_both(first, 8 * place[np.uint64(phi)])
                store_both(second, 8 * phi, xr * fr - xi * fi, xr * fi + xi * fr)
            fft(second, n_phi, radices, twiddles, spare)
            for m in range(n_phi):
                xr, xi = load_both(second, 8 * place[np.uint64(m)])
                store_tile(x, m * gap, xr, xi)
