"""Sums over the true Bessel waves x·j_ℓ(x) at x = k·r, for k = nπ/R and r = (i + ½)·R/N, in about N·log²N steps.

    x·j_ℓ(x) = Σ_m a_m·sin(x − ℓπ/2 + mπ/2)/x^m,  a_m = (ℓ + m)!/(2^m·m!·(ℓ − m)!),  m ≤ ℓ

Each term is a sine or cosine transform of f/r^m, divided by k^m. At small x the terms cancel, so the momenta are taken
an octave at a time, and there the few radii with a small x are summed directly.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
import scipy.special
from numpy.typing import NDArray

from dsbt_mpi.arrays import Reals

_LARGEST_EXPONENT = 4  # the terms add up to exp(ℓ(ℓ+1)/2x) at most, so they lose under two digits
_ROUNDING = 1e-17  # a smaller term ends the series
_BLOCK = 2**20  # values of the Bessel function that are held at once
# With these a spline follows a wave of unit frequency to 1e-13.
_SPLINE_STEP = 0.07
_SPLINE_DEGREE = 7


class _Octave(NamedTuple):
    n: NDArray[np.int_]
    near: int  # the radii that are summed directly
    terms: list[tuple[bool, Reals, Reals]]  # whether it is a cosine, and its factors along the radii and the momenta


class BesselSums:
    """The matrix √(2/N)·x·j_ℓ(x) as (n, i), for n from `first` to `last`. Leading axes are a batch."""

    def __init__(self, ell: int, size: int, first: int, last: int) -> None:
        self._ell = ell
        self._size = size
        self._first = first
        self._last = last
        self._angles = (np.arange(size) + 0.5) * np.pi / size  # x/n
        self._least_x = max(ell * (ell + 1) / (2 * _LARGEST_EXPONENT), min(ell, 1))  # for the series

    def over_radii(self, values: NDArray[Any]) -> NDArray[Any]:
        sums = np.zeros((*values.shape[:-1], self._last + 1), values.dtype)
        for octave in self._octaves():
            for radii, waves in self._direct(octave):
                sums[..., octave.n] += values[..., radii] @ waves.T
            for is_cosine, along_r, along_k in octave.terms:
                fourier = scipy.fft.dct if is_cosine else scipy.fft.dst
                # The cosines start at n = 0, and the sines at n = 1. The cosine of n = N vanishes at every radius.
                padding = [(0, 0)] * (values.ndim - 1) + [(0, 1) if is_cosine else (1, 0)]
                sums[..., octave.n] += np.pad(fourier(values * along_r), padding)[..., octave.n] * along_k / 2
        return sums[..., self._first :] * math.sqrt(2 / self._size)

    def over_momenta(self, values: NDArray[Any]) -> NDArray[Any]:
        """The transpose of `over_radii`."""
        sums = np.zeros((*values.shape[:-1], self._size), values.dtype)
        for octave in self._octaves():
            part = values[..., octave.n - self._first]
            for radii, waves in self._direct(octave):
                sums[..., radii] += part @ waves
            for is_cosine, along_r, along_k in octave.terms:
                by_n = np.zeros((*values.shape[:-1], self._size + 1), values.dtype)
                by_n[..., octave.n] = part * along_k / 2
                by_n[..., -1] *= 2  # scipy's sine transform counts the last wave once, and the others twice
                waves = scipy.fft.dct(by_n[..., :-1], 3) if is_cosine else scipy.fft.dst(by_n[..., 1:], 3)
                sums += waves * along_r
        return sums * math.sqrt(2 / self._size)

    def _octaves(self) -> Iterator[_Octave]:
        low = self._first
        while low <= self._last:
            n = np.arange(low, min(2 * low - 1 if self._ell else self._last, self._last) + 1)
            near = int(np.searchsorted(low * self._angles, self._least_x))
            yield _Octave(n, near, list(self._terms(n, near)) if near < self._size else [])
            low = n[-1] + 1

    def _terms(self, n: NDArray[np.int_], near: int) -> Iterator[tuple[bool, Reals, Reals]]:
        ell = self._ell
        inverse_x = 1 / (n[0] * self._angles)
        along_r = (np.arange(self._size) >= near).astype(float)  # a_m/x^m at the octave's first momentum
        for m in range(ell + 1):
            quarter_turns = (m - ell) % 4
            sign = 1 if quarter_turns < 2 else -1
            yield quarter_turns % 2 == 1, along_r, sign * (n[0] / n) ** m
            along_r = along_r * inverse_x * ((ell + m + 1) * (ell - m) / (2 * (m + 1)))
            if along_r[near] < _ROUNDING:
                return

    def _direct(self, octave: _Octave) -> Iterator[tuple[slice, Reals]]:
        """Some of the near radii, and the waves there as (n, i)."""
        count = max(_BLOCK // len(octave.n), 1)
        for start in range(0, octave.near, count):
            radii = slice(start, min(start + count, octave.near))
            yield radii, self._near_wave(np.outer(octave.n, self._angles[radii]))

    @functools.cached_property
    def _near_wave(self) -> Any:
        """A spline through x·j_ℓ(x), since each of scipy's values costs ℓ steps. An octave doubles x."""
        from scipy.interpolate import make_interp_spline  # slow to import, and rarely needed

        x = np.arange(-1, min(2 * self._least_x, np.pi * self._last) + 1, _SPLINE_STEP)
        sign = np.sign(x) ** (self._ell + 1)
        return make_interp_spline(x, sign * abs(x) * scipy.special.spherical_jn(self._ell, abs(x)), _SPLINE_DEGREE)


def bessel_sums_at(ell: int, k: Reals, r: Reals, values: NDArray[Any]) -> NDArray[Any]:
    """Σ j_ℓ(k·r)·values over the last axis, for any momenta. Those have no fast sum, so each costs all the radii."""
    sums = np.empty((*values.shape[:-1], len(k)), values.dtype)
    count = max(_BLOCK // len(r), 1)
    for start in range(0, len(k), count):
        block = slice(start, start + count)
        sums[..., block] = values @ scipy.special.spherical_jn(ell, np.outer(r, k[block]))
    return sums
