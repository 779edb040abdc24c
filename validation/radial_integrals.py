"""One-photon ionisation in a full central potential, by finite differences on a very fine grid in x = √r.

With u = √x·w the radial equation is w″ = ((4ℓ(ℓ+1) + 3/4)/x² + 8x²·(V − E))·w.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import mpmath
import numpy as np
import scipy.linalg
import scipy.special

from validation.oracles import ALPHA, ATTOSECOND, MEGABARN

Potential = Callable[[np.ndarray, int], np.ndarray]  # of r and ℓ

_STEP = 4e-4
_X = np.arange(1, 20_001) * _STEP  # up to r = 64, where the tail is −Z/r and the bound states have ended
_R = _X**2
_MATCHED = (-300, -1)  # two points, under half a wavelength apart at 150 eV
_ENERGY_STEP = 1e-4


class Photoionisation(NamedTuple):
    cross_section: np.ndarray  # in megabarns, for each electron
    along_axis: np.ndarray  # that of m = 0
    forward: np.ndarray  # the size of the dipole along the polarisation, where only m = 0 contributes
    delay: np.ndarray  # there, in attoseconds


def _barrier(ell: int) -> np.ndarray:
    return (4 * ell * (ell + 1) + 0.75) / _X**2


@functools.cache
def bound_state(potential: Potential, ell: int, nodes: int) -> tuple[float, np.ndarray]:
    """Its energy, and u(r)."""
    weight = 8 * _R
    diagonal = (2 / _STEP**2 + _barrier(ell)) / weight + potential(_R, ell)
    beside = -1 / _STEP**2 / np.sqrt(weight[1:] * weight[:-1])
    (energy,), state = scipy.linalg.eigh_tridiagonal(
        diagonal, beside, select="i", select_range=(nodes, nodes), tol=1e-10
    )
    return float(energy), state[:, 0] / np.sqrt(2 * _X * _STEP)


def dipole(state: np.ndarray, others: np.ndarray) -> np.ndarray:
    """∫u·r·u′ dr."""
    return (state * _R * 2 * _X * _STEP) @ others


def _incoming_waves(potential: Potential, charge: float, ell: int, energies: np.ndarray) -> np.ndarray:
    """As (r, energy): normalised in energy, and times (−i)^ℓ·exp(i·(σ + δ)). By Numerov's method."""
    factors = 1 - _STEP**2 / 12 * (_barrier(ell)[:, None] + 8 * _R[:, None] * (potential(_R, ell)[:, None] - energies))
    first = ell + 2
    scaled = np.zeros_like(factors)
    scaled[first : first + 2] = (_X[first : first + 2, None] ** (2 * ell + 1.5)) * factors[first : first + 2]
    growth = 12 / factors - 10
    for i in range(first + 1, len(_X) - 1):
        scaled[i + 1] = growth[i] * scaled[i] - scaled[i - 1]
    waves = scaled / factors * np.sqrt(_X)[:, None]
    normalised = []
    for wave, k in zip(waves.T, np.sqrt(2 * energies), strict=True):
        eta = -charge / k
        coulomb = [[float(f(ell, eta, k * _R[i])) for f in (mpmath.coulombf, mpmath.coulombg)] for i in _MATCHED]
        cos, sin = np.linalg.solve(coulomb, wave[list(_MATCHED)])
        coulomb_phase = np.exp(1j * scipy.special.loggamma(ell + 1 + 1j * eta).imag)
        normalised.append(wave * np.sqrt(2 / np.pi / k) * (-1j) ** ell * coulomb_phase / (cos - 1j * sin))
    return np.transpose(normalised)


def photoionisation(potential: Potential, n: int, ell: int, omegas: np.ndarray, charge: float = 1) -> Photoionisation:
    """σ = 4π²αω/3 · Σ max(ℓ, ℓ′)/(2ℓ + 1) · |⟨Eℓ′|r|nℓ⟩|², summed over ℓ′ = ℓ ± 1."""
    energy, state = bound_state(potential, ell, n - ell - 1)
    energies = (omegas + energy + np.array([[-0.5], [0.5]]) * _ENERGY_STEP).ravel()
    strengths = np.zeros((2, len(energies)))
    forward = np.zeros(len(energies), complex)
    for final in {abs(ell - 1), ell + 1}:
        dipoles = dipole(state, _incoming_waves(potential, charge, final, energies))
        larger = max(ell, final)
        strengths += np.outer([larger / 3, larger**2 / (2 * final + 1)], abs(dipoles) ** 2) / (2 * ell + 1)
        forward += larger * dipoles  # ⟨ℓ′0|cos θ|ℓ0⟩·Y_ℓ′0(0) goes as that factor
    below, above = forward.reshape(2, -1)
    mean, along_axis = 4 * np.pi**2 * ALPHA * omegas * strengths.reshape(2, 2, -1).mean(axis=1) * MEGABARN
    return Photoionisation(mean, along_axis, abs(below), np.angle(above / below) / _ENERGY_STEP * ATTOSECOND)
