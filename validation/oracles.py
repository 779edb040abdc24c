"""Closed forms and slow solvers that share no numerics with the package."""

import functools
import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
import scipy.linalg
import scipy.special
from scipy.integrate import quad

from validation.two_centres import TwoCentres

ALPHA = 1 / 137.035999
# The atomic units of energy, time, area and intensity (that of a peak field of 1, in W/cm²).
EV = 27.211386
ATTOSECOND = 24.188843
MEGABARN = 28.002852
INTENSITY = 3.509446e16
HARTREE_NM = 45.563353  # the wavelength of a photon of one hartree


def _legendre(ell: int, i: int, size: int) -> Fraction:
    """The paper's discrete Legendre orthogonal polynomial P_ℓ(i, N), exactly."""
    total = Fraction(0)
    ratio = Fraction(1)  # of the falling factorials of i and N
    for j in range(ell + 1):
        total += (-1) ** j * math.comb(ell, j) * math.comb(ell + j, j) * ratio
        if j < ell:
            ratio *= Fraction(i - j, size - j)
    return total


def _regular_row(ell: int, n: int, numbers: range) -> list[Fraction]:
    """Row n of the paper's T, up to its norm: it mixes the Fourier terms up to n into a Bessel function."""
    scale = 2 / (1 + _legendre(ell, -1, 2 * n - 1))
    row = []
    for m in numbers:
        slope = scale * (_legendre(ell, n - m, 2 * n - 1) - _legendre(ell, n - m - 1, 2 * n - 1))
        if m < n:
            row.append(slope)
        elif m == n:
            row.append(1 + slope / 2)
        else:
            row.append(Fraction(0))
    return row


def _extra_row(n: int, numbers: range) -> list[Fraction]:
    """A row with 2n ≤ ℓ, up to its norm. It has no Bessel function, and completes the basis."""
    return [_legendre(2 * n - numbers[0], numbers[-1] - m, 2 * numbers[-1]) for m in numbers]


@functools.cache
def dense_transform(ell: int, size: int) -> np.ndarray:
    """T·F from the paper's formulas, with the sign that makes row n tend to +kr·j_ℓ(kr).

    The paper leaves the signs of the extra rows open. Here each is positive at the highest momentum.
    """
    first = 1 - ell % 2
    numbers = range(first, size + first)
    n = np.array(numbers)
    rows = []
    for number in numbers:
        row = _regular_row(ell, number, numbers) if 2 * number > ell else _extra_row(number, numbers)
        largest = max(map(abs, row))  # the exact entries may be too large for a float
        rows.append([float(entry / largest) for entry in row])
    mixing = np.array(rows) * np.where(n == 0, math.sqrt(1 / 2), 1)
    mixing /= np.linalg.norm(mixing, axis=1, keepdims=True)

    angles = np.pi * np.outer(n, np.arange(size) + 0.5) / size
    waves = np.cos(angles) if ell % 2 else np.sin(angles)
    norms = np.sqrt(np.where((n == 0) | (n == size), 1, 2) / size)
    return (-1) ** ((ell + 1) // 2) * mixing @ (norms[:, None] * waves)


def gaussian_orbital(ell: int, x: np.ndarray) -> np.ndarray:
    """Normalised, and its own Bessel transform."""
    return math.sqrt(2 / math.gamma(ell + 1.5)) * x ** (ell + 1) * np.exp(-x * x / 2)


def hydrogen_cross_section(omega: float) -> float:
    """In megabarns."""
    k = math.sqrt(2 * omega - 1)
    gaunt = math.exp(-4 * math.atan(k) / k) / (1 - math.exp(-2 * math.pi / k))
    return 2**9 * math.pi**2 * ALPHA / 3 * (0.5 / omega) ** 4 * gaunt * MEGABARN


def hydrogen_wigner_delay(omega: float) -> float:
    """dσ₁/dE, in attoseconds."""
    k = math.sqrt(2 * omega - 1)
    return scipy.special.psi(2 - 1j / k).real / k**3 * ATTOSECOND


def two_centre_levels(charges: tuple[float, float], distance: float, m: int = 0) -> np.ndarray:
    """The ten lowest."""
    return TwoCentres(charges, distance, m).energies[:10]


def driven_oscillator(amplitude: float, omega: float, time: float, gauge: str) -> Callable[[np.ndarray], np.ndarray]:
    """The wave function at (…, xyz) under A = amplitude·sin ωt along z, without the term A²/2.

    It is the ground state carried along the classical path z(t), p(t), with the classical action as its phase.
    """

    def height(t: float) -> float:
        if omega == 1:
            return amplitude * t * math.sin(t) / 2
        return amplitude * omega / (1 - omega**2) * (math.cos(omega * t) - math.cos(t))

    def velocity(t: float) -> float:
        if omega == 1:
            return amplitude * (math.sin(t) + t * math.cos(t)) / 2
        return amplitude * omega / (1 - omega**2) * (math.sin(t) - omega * math.sin(omega * t))

    def momentum(t: float) -> float:
        if gauge == "velocity":
            return velocity(t) - amplitude * math.sin(omega * t)
        return velocity(t)

    def lagrangian(t: float) -> float:
        value = (momentum(t) ** 2 - height(t) ** 2) / 2
        if gauge == "length":
            field = -amplitude * omega * math.cos(omega * t)
            value -= field * height(t)
        return value

    action = quad(lagrangian, 0, time, limit=200, epsabs=1e-12)[0]
    phase = action - 1.5 * time

    def wave_function(points: np.ndarray) -> np.ndarray:
        offset = points - (0, 0, height(time))
        return np.pi**-0.75 * np.exp(-(offset**2).sum(-1) / 2 + 1j * (momentum(time) * offset[..., 2] + phase))

    return wave_function


def dispersed_gaussian(t: np.ndarray, omega: float, fwhm: float, gdd: float) -> np.ndarray:
    """exp(−t²/2T² + iωt) after the spectral phase gdd·(ω′ − ω)²/2, where T² = fwhm²/(4·ln 2) becomes T² + i·gdd."""
    squared = fwhm**2 / (4 * np.log(2))
    return np.sqrt(squared / (squared + 1j * gdd)) * np.exp(-t * t / (2 * (squared + 1j * gdd)) + 1j * omega * t)
