"""Troullier and Martins's norm-conserving pseudopotential (Phys. Rev. B 43 (1991) 1993).

Inside the core radius the true radial wave u of each ℓ, at one energy E, is replaced by the nodeless

    u = r^(ℓ+1)·exp(p(r)),   p = c₀ + c₂r² + … + c₁₂r¹²

Seven conditions fix the seven coefficients: p and four derivatives join the true wave at the core radius, the norm
inside is the true one, and the potential has no curvature at the centre. The radial equation then gives

    V_ℓ = E + (ℓ + 1)·p′/r + (p″ + p′²)/2
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from dsbt_mpi.arrays import Reals
from dsbt_mpi.physics.central import CentralPotential, Core
from dsbt_mpi.physics.screened_coulomb import ScreenedCoulomb

_VALENCE_ELLS = 2  # s and p have core states, and are matched at their valence levels
HIGHEST_OWN_ELL = 3  # higher ℓ, which the barrier keeps out of the core, share this one's potential
_MATCHED_ENERGY = 1.0  # hartree, of the continuum waves to which d and f are matched
# Of the continuum waves whose dipole with the valence p state is made exact: 60 eV, within the 25 to 100 eV for
# which the model atoms are checked.
_DIPOLE_ENERGY = 2.2
_POINTS_IN_CORE = 6  # the fewest radial points that a grid may have inside the core radius

_TERMS = 13  # the powers 0 to 12 of p, of which the odd ones are absent
_JOINING_POWERS = [0, 6, 8, 10, 12]  # given c₂ and c₄, these follow from the five joining conditions
_C2_TRIALS = np.linspace(-12, 12, 97)  # the scan for c₂·radius², which lies between −4.2 and 2.4 for Ne and Ar
_NORM_NODES = 40  # Gauss–Legendre nodes in the core, for a nodeless wave
_DIPOLE_NODES = 80  # and for the true waves, which vary on the scale 1/Z
_FIRST_RADIUS = 1e-5  # the radial equation is singular at r = 0, so its integration starts here


@dataclass(frozen=True)
class Pseudopotential(CentralPotential):
    """`full` outside the core radius. Inside it depends on ℓ, is smooth, and binds no core states."""

    full: ScreenedCoulomb
    shell: int  # n of the valence s and p states
    core_radius: float
    tail_charge = ScreenedCoulomb.tail_charge
    reach = ScreenedCoulomb.reach

    @property
    def core(self) -> Core:
        return Core.PSEUDO

    @property
    def largest_step(self) -> float:
        return self.core_radius / _POINTS_IN_CORE

    def __call__(self, r: Reals, ell: int = 0) -> Reals:
        inside = r < self.core_radius
        core = _core_potential(self, min(ell, HIGHEST_OWN_ELL))
        return np.where(inside, core(np.where(inside, r, 0.0)), self.full(r))

    def derivatives(self, r: Reals) -> tuple[Reals, Reals]:
        """Those of the potential that the high ℓ share."""
        inside = r < self.core_radius
        core = _core_potential(self, HIGHEST_OWN_ELL)
        slope, curvature = self.full.derivatives(r)
        return np.where(inside, core.deriv()(r), slope), np.where(inside, core.deriv(2)(r), curvature)

    def level(self, ell: int, nodes: int) -> float:
        return self.full.level(ell, nodes + self._core_states(ell))

    def nodes(self, n: int, ell: int) -> int:
        return n - ell - 1 - self._core_states(ell)

    def bump(self, r: Reals) -> Reals:
        """(1 − r²/core_radius²)³ in the core, which ends with two continuous derivatives."""
        return np.maximum(1 - (r / self.core_radius) ** 2, 0) ** 3

    def core_dipole(self, r: Reals, lower_ell: int) -> Reals:
        if lower_ell >= _VALENCE_ELLS:
            return 0 * r
        return r * self.bump(r) * _dipole_strength(self, lower_ell)

    def _core_states(self, ell: int) -> int:
        return self.shell - ell - 1 if ell < _VALENCE_ELLS else 0


@functools.lru_cache(maxsize=32)
def _regular_wave(potential: CentralPotential, ell: int, energy: float, radius: float) -> Any:
    """A function of r ≤ radius that gives y = u/r^(ℓ+1), y′, and the integral of u² up to r.

    y″ = 2(V − E)·y − 2(ℓ + 1)·y′/r, and y starts as 1 − Zr/(ℓ + 1).
    """
    from scipy.integrate import solve_ivp  # slow to import, and rarely needed

    def equation(r: float, state: Reals) -> list[float]:
        y, slope, _ = state
        excess = float(potential(np.array(r), ell)) - energy
        curvature = 2 * excess * y - 2 * (ell + 1) * slope / r
        return [slope, curvature, (y * r ** (ell + 1)) ** 2]

    start = [1, -potential.core_charge / (ell + 1), 0]
    return solve_ivp(equation, (_FIRST_RADIUS, radius), start, "DOP853", rtol=1e-10, atol=1e-13, dense_output=True).sol


def _exponent_at_edge(pseudo: Pseudopotential, ell: int, energy: float, y: float, slope: float) -> list[float]:
    """p = ln|y| and its first four derivatives at the core radius, for the true wave.

    p″ = 2(V − E) − p′² − 2(ℓ + 1)·p′/r is the radial equation, and the last two are its derivatives.
    """
    radius = pseudo.core_radius
    v0 = float(pseudo.full(np.array(radius)))
    v1, v2 = map(float, pseudo.full.derivatives(np.array(radius)))
    w = 2 * (ell + 1) / radius
    p1 = slope / y
    p2 = 2 * (v0 - energy) - p1**2 - w * p1
    p3 = 2 * v1 - 2 * p1 * p2 - w * (p2 - p1 / radius)
    p4 = 2 * v2 - 2 * p2**2 - 2 * p1 * p3 - w * (p3 - 2 * p2 / radius + 2 * p1 / radius**2)
    return [np.log(abs(y)), p1, p2, p3, p4]


def _norm_conserving_exponent(pseudo: Pseudopotential, ell: int, energy: float) -> Polynomial:
    """p(r). Six of its conditions give the other coefficients from c₂, and the norm then fixes c₂."""
    from scipy.optimize import brentq  # slow to import, and rarely needed

    radius = pseudo.core_radius
    y, slope, norm = _regular_wave(pseudo.full, ell, energy, radius)(radius)
    edge = _exponent_at_edge(pseudo, ell, energy, y, slope)
    powers = [Polynomial.basis(power) for power in range(_TERMS)]
    joins = np.array([[power.deriv(order)(radius) for power in powers] for order in range(len(edge))])
    nodes, weights = np.polynomial.legendre.leggauss(_NORM_NODES)
    r = (nodes + 1) * radius / 2

    def exponent(c2: float) -> Polynomial:
        c = np.zeros(_TERMS)
        c[2] = c2
        c[4] = -c2 * c2 / (2 * ell + 5)  # no curvature at the centre
        c[_JOINING_POWERS] = np.linalg.solve(joins[:, _JOINING_POWERS], edge - joins @ c)
        return Polynomial(c)

    def log_norm_ratio(c2: float) -> float:
        density = r ** (2 * ell + 2) * np.exp(2 * exponent(c2)(r))
        return float(np.log(weights @ density * radius / 2 / norm))

    trials = _C2_TRIALS / radius**2
    crossings = np.flatnonzero(np.diff(np.sign([log_norm_ratio(c2) for c2 in trials])))
    gentlest = crossings[abs(trials[crossings]).argmin()]  # of several roots, the one with the smallest |c₂|
    return exponent(brentq(log_norm_ratio, trials[gentlest], trials[gentlest + 1], xtol=1e-14))


@functools.cache
def _core_potential(pseudo: Pseudopotential, ell: int) -> Polynomial:
    """V_ℓ(r) inside the core."""
    energy = pseudo.level(ell, 0) if ell < _VALENCE_ELLS else _MATCHED_ENERGY
    slope = _norm_conserving_exponent(pseudo, ell, energy).deriv()
    slope_over_r = Polynomial(slope.coef[1:])
    return energy + (ell + 1) * slope_over_r + (slope.deriv() + slope**2) / 2


@functools.cache
def _dipole_strength(pseudo: Pseudopotential, lower_ell: int) -> float:
    """The λ that gives the dipole from the valence p state to the s or d wave its true value in the core:

        ∫ ũ_p·r·(1 + λ·bump)·ũ dr = ∫ u_p·r·u dr

    ũ are the smooth waves, which have lost the true waves' nodes. λ is fitted at one energy of the s or d wave,
    so the dipole is exact only there.
    """
    radius = pseudo.core_radius
    partner_ell = 0 if lower_ell == 0 else 2
    nodes, weights = np.polynomial.legendre.leggauss(_DIPOLE_NODES)
    r = (nodes + 1) * radius / 2

    def wave(potential: CentralPotential, ell: int, energy: float) -> Reals:
        """u at r, scaled so that its value and slope best match the true wave's at the core's edge."""
        solution = _regular_wave(potential, ell, energy, radius)
        own_edge = solution(radius)[:2]
        true_edge = _regular_wave(pseudo.full, ell, energy, radius)(radius)[:2]
        return solution(r)[0] * r ** (ell + 1) * (true_edge @ own_edge) / (own_edge @ own_edge)

    def dipole_terms(potential: CentralPotential) -> Reals:
        valence = wave(potential, 1, pseudo.level(1, 0))
        return weights * r * valence * wave(potential, partner_ell, _DIPOLE_ENERGY)

    true = dipole_terms(pseudo.full)
    smooth = dipole_terms(pseudo)
    return float((true - smooth).sum() / (smooth @ pseudo.bump(r)))
