"""Closed forms and slow solvers that share no numerics with the package."""

import functools
import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
import scipy.linalg
import scipy.special
from scipy.integrate import quad

ALPHA, EV, ATTOSECOND, MEGABARN = 1 / 137.035999, 27.211386, 24.188843, 28.002852


def _legendre(ell: int, i: int, size: int) -> Fraction:
    """The paper's discrete Legendre orthogonal polynomial P_ℓ(i, N), exactly."""
    total, ratio = Fraction(0), Fraction(1)
    for j in range(ell + 1):
        total += (-1) ** j * math.comb(ell, j) * math.comb(ell + j, j) * ratio
        ratio *= Fraction(i - j, size - j) if j < ell else 0
    return total


@functools.cache
def dense_transform(ell: int, size: int) -> np.ndarray:
    """T·F from the paper's formulas, with the sign that makes row n tend to +kr·j_ℓ(kr).

    The paper leaves the signs of the extra rows open. Here each is positive at the highest momentum.
    """
    first = 1 - ell % 2
    numbers, rows = range(first, size + first), []
    for n in numbers:
        if 2 * n > ell:
            scale = 2 / (1 + _legendre(ell, -1, 2 * n - 1))
            slopes = [
                scale * (_legendre(ell, n - m, 2 * n - 1) - _legendre(ell, n - m - 1, 2 * n - 1)) for m in numbers
            ]
            row = [slope * (m < n) + (1 + slope / 2) * (m == n) for m, slope in zip(numbers, slopes, strict=True)]
        else:
            row = [_legendre(2 * n - first, numbers[-1] - m, 2 * numbers[-1]) for m in numbers]
        rows.append(np.array([float(x / max(map(abs, row))) for x in row]) * np.sqrt(1 - (np.array(numbers) == 0) / 2))
    n = np.array(numbers)[:, None]
    angles = np.pi * n * (np.arange(size) + 0.5) / size
    fourier = (np.cos(angles) if ell % 2 else np.sin(angles)) * np.sqrt((2 - (n == 0) - (n == size)) / size)
    return (-1) ** ((ell + 1) // 2) * (rows / np.linalg.norm(rows, axis=1)[:, None]) @ fourier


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
    """By Laguerre × Legendre functions of the prolate spheroidal coordinates ξ and η."""
    half, count, degrees = distance / 2, 30, np.arange(m, m + 20)
    decay = 0.6 * sum(charges) * distance
    x, weights = scipy.special.roots_laguerre(count + 2 * m + 4)
    xi, n = 1 + x / decay, np.arange(count)[:, None]
    span = xi * xi - 1
    laguerre = scipy.special.eval_laguerre(n, x)
    value = laguerre * span ** (m / 2)
    slope = (
        decay * (n * (laguerre - np.roll(laguerre, 1, axis=0)) / x * span ** (m / 2) - value / 2)
        + m * xi / span * value
    )

    def radial(left: np.ndarray, weight: np.ndarray | float) -> np.ndarray:
        return (left * weights * weight) @ left.T

    steps = np.arange(m + 1, m + 21)
    eta = np.diag(np.sqrt((steps**2 - m * m) / (4 * steps**2 - 1)), 1)
    eta, one = eta + eta.T, np.eye(20)
    kinetic = np.kron(radial(slope, span) + radial(value, m * m / span), one)
    kinetic += np.kron(radial(value, 1), np.diag(degrees * (degrees + 1)))
    potential = np.kron(radial(value, xi), one) * sum(charges) + np.kron(radial(value, 1), eta[:20, :20]) * np.diff(
        charges
    )
    overlap = np.kron(radial(value, xi * xi), one) - np.kron(radial(value, 1), (eta @ eta)[:20, :20])
    return scipy.linalg.eigh(kinetic / 2 - half * potential, half**2 * overlap, eigvals_only=True)[:10]


TONG_LIN = {
    "He": ((1.231, 0.662, -1.325, 1.236, -0.231, 0.480), 0, 0, 2),
    "Ne": ((8.069, 2.148, -3.570, 1.986, 0.931, 0.602), 1, 0, 6),
    "Ar": ((16.039, 2.007, -25.543, 4.525, 0.961, 0.443), 1, 1, 6),
}


def model_cross_section(atom: str, omegas: np.ndarray) -> np.ndarray:
    """In megabarns, from radial integrals in the full potential, by finite differences on a very fine grid."""
    a, ell, nodes, electrons = TONG_LIN[atom]
    h = 0.0005
    r = np.arange(1, 80_001) * h
    well = -(1 + a[0] * np.exp(-a[1] * r) + a[2] * r * np.exp(-a[3] * r) + a[4] * np.exp(-a[5] * r)) / r
    diagonal = 1 / h**2 + well + ell * (ell + 1) / (2 * r * r)
    (energy,), state = scipy.linalg.eigh_tridiagonal(
        diagonal, np.full(len(r) - 1, -0.5 / h**2), select="i", select_range=(nodes,) * 2
    )
    total = np.zeros(len(omegas))
    for final in {abs(ell - 1), ell + 1}:
        local = 2 * (omegas + energy - (well + final * (final + 1) / (2 * r * r))[:, None])
        wave = np.zeros((len(r) + 1, len(omegas)))
        wave[1] = 1e-20
        for i in range(1, len(r)):
            wave[i + 1] = (2 - h * h * local[i - 1]) * wave[i] - wave[i - 1]
        q = np.sqrt(local[-2])
        amplitude_squared = q * wave[-2] ** 2 + ((wave[-1] - wave[-3]) / (2 * h)) ** 2 / q  # WKB
        total += max(ell, final) * ((state[:, 0] * r) @ wave[1:]) ** 2 * h * 2 / np.pi / amplitude_squared
    return 4 * np.pi**2 * ALPHA * omegas / 3 * total / (2 * ell + 1) * electrons * MEGABARN


def driven_oscillator(amplitude: float, omega: float, time: float, gauge: str) -> Callable[[np.ndarray], np.ndarray]:
    """The wave function at (…, xyz) under A = amplitude·sin ωt along z, without the term A²/2."""

    def centre(t: float) -> tuple[float, float]:
        if omega == 1:
            return amplitude * t * math.sin(t) / 2, amplitude * (math.sin(t) + t * math.cos(t)) / 2
        scale = amplitude * omega / (1 - omega**2)
        return scale * (math.cos(omega * t) - math.cos(t)), scale * (math.sin(t) - omega * math.sin(omega * t))

    def momentum(t: float) -> float:
        return centre(t)[1] - amplitude * math.sin(omega * t) * (gauge == "velocity")

    def lagrangian(t: float) -> float:
        z, field = centre(t)[0], -amplitude * omega * math.cos(omega * t)
        return (momentum(t) ** 2 - z * z) / 2 - field * z * (gauge == "length")

    phase, z, p = quad(lagrangian, 0, time, limit=200, epsabs=1e-12)[0] - 1.5 * time, centre(time)[0], momentum(time)
    return lambda at: np.pi**-0.75 * np.exp(-((at - (0, 0, z)) ** 2).sum(-1) / 2 + 1j * (p * (at[..., 2] - z) + phase))
