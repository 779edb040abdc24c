"""One active electron in He, Ne and Ar."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from dsbt_mpi.arrays import Reals
from dsbt_mpi.physics.central import CentralPotential

_MATCHED_ENERGY = 1.0  # of the continuum waves that a pseudopotential is built from
_DIPOLE_ENERGY = 2.2


@dataclass(frozen=True)
class ScreenedCoulomb(CentralPotential):
    """−(1 + a₁e^(−a₂r) + a₃·r·e^(−a₄r) + a₅e^(−a₆r))/r, of Tong and Lin (J. Phys. B 38 (2005) 2593)."""

    a: tuple[float, ...]
    tail_charge = 1.0
    reach = 20.0

    @property
    def core_charge(self) -> float:  # type: ignore[override]
        return 1 + self.a[0] + self.a[4]

    def __call__(self, r: Reals, ell: int = 0) -> Reals:
        a = self.a
        return -(1 + a[0] * np.exp(-a[1] * r) + a[2] * r * np.exp(-a[3] * r) + a[4] * np.exp(-a[5] * r)) / r


@dataclass(frozen=True)
class Pseudopotential(CentralPotential):
    """Troullier–Martins (Phys. Rev. B 43 (1991) 1993) for ℓ = 0, 1, 2 and above: smooth, and free of core states."""

    full: ScreenedCoulomb
    shell: int  # n of the valence s and p states
    core_radius: float
    tail_charge = 1.0
    reach = 20.0
    semilocal = True

    @property
    def largest_step(self) -> float:
        return self.core_radius / 6

    def __call__(self, r: Reals, ell: int = 0) -> Reals:
        inside = r < self.core_radius
        return np.where(inside, _core(self, min(ell, 3))(r * inside), self.full(r))

    def level(self, ell: int, nodes: int) -> float:
        return self.full.level(ell, nodes + self._core_states(ell))

    def nodes(self, n: int, ell: int) -> int:
        return n - ell - 1 - self._core_states(ell)

    def bump(self, r: Reals) -> Reals:
        return np.maximum(1 - (r / self.core_radius) ** 2, 0) ** 3

    def core_dipole(self, r: Reals, lower_ell: int) -> Reals:
        return r * self.bump(r) * _dipole_strength(self, lower_ell) if lower_ell < 2 else 0 * r

    def _core_states(self, ell: int) -> int:
        return self.shell - ell - 1 if ell < 2 else 0


def _regular(potential: CentralPotential, ell: int, energy: float, radius: float) -> Any:
    """A function of r that gives u/r^(ℓ+1), its slope, and ∫u²."""
    from scipy.integrate import solve_ivp  # slow to import, and rarely needed

    def equation(r: float, y: Reals) -> list[float]:
        excess = float(potential(np.array(r), ell)) - energy
        return [y[1], 2 * excess * y[0] - 2 * (ell + 1) * y[1] / r, (y[0] * r ** (ell + 1)) ** 2]

    origin = [1, -potential.core_charge / (ell + 1), 0]
    return solve_ivp(equation, (1e-5, radius), origin, "DOP853", rtol=1e-10, atol=1e-13, dense_output=True).sol


@functools.cache
def _dipole_strength(pseudo: Pseudopotential, lower_ell: int) -> float:
    """Smoothing the nodes away changes dipole integrals inside the core. This much of r·bump(r), added to r, gives
    the one from the valence p state to the s or d wave its true value again. In the core a wave's shape hardly
    depends on its energy, so one energy serves for all."""
    radius, other = pseudo.core_radius, 2 * lower_ell
    nodes, weights = np.polynomial.legendre.leggauss(80)
    r = (nodes + 1) * radius / 2

    def wave(potential: CentralPotential, ell: int, energy: float) -> Reals:
        """Scaled to match the true wave at the core's edge."""
        solution, edge = (
            _regular(potential, ell, energy, radius),
            _regular(pseudo.full, ell, energy, radius)(radius)[:2],
        )
        own = solution(radius)[:2]
        return solution(r)[0] * r ** (ell + 1) * (edge @ own) / (own @ own)

    true, smooth = (
        weights * r * wave(potential, 1, pseudo.level(1, 0)) * wave(potential, other, _DIPOLE_ENERGY)
        for potential in (pseudo.full, pseudo)
    )
    return float((true - smooth).sum() / (smooth @ pseudo.bump(r)))


@functools.cache
def _core(pseudo: Pseudopotential, ell: int) -> Polynomial:
    """The potential under which u = r^(ℓ+1)·exp(p(r)) has the true state's norm in the core, and joins it smoothly."""
    from scipy.optimize import brentq

    full, radius = pseudo.full, pseudo.core_radius
    energy = pseudo.level(ell, 0) if ell < 2 else _MATCHED_ENERGY
    value, slope, norm = _regular(full, ell, energy, radius)(radius)
    v0, v1, v2 = (float(part) for part in (full(np.array(radius)), *full.derivatives(np.array(radius))))
    p1, w = slope / value, 2 * (ell + 1) / radius
    p2 = 2 * (v0 - energy) - p1**2 - w * p1
    p3 = 2 * v1 - 2 * p1 * p2 - w * (p2 - p1 / radius)
    p4 = 2 * v2 - 2 * p2**2 - 2 * p1 * p3 - w * (p3 - 2 * p2 / radius + 2 * p1 / radius**2)
    joins = np.array([[Polynomial.basis(power).deriv(order)(radius) for power in range(13)] for order in range(5)])
    nodes, weights = np.polynomial.legendre.leggauss(40)
    r, free = (nodes + 1) * radius / 2, [0, 6, 8, 10, 12]

    def exponent(c2: float) -> Polynomial:
        c = np.zeros(13)
        c[2], c[4] = c2, -c2 * c2 / (2 * ell + 5)  # no curvature at the centre
        c[free] = np.linalg.solve(joins[:, free], [np.log(abs(value)), p1, p2, p3, p4] - joins @ c)
        return Polynomial(c)

    def excess(c2: float) -> float:
        return float(np.log(weights @ (r ** (2 * ell + 2) * np.exp(2 * exponent(c2)(r))) * radius / 2 / norm))

    trials = np.linspace(-12, 12, 97) / radius**2
    changes = np.flatnonzero(np.diff(np.sign([excess(c2) for c2 in trials])))
    gentlest = changes[abs(trials[changes]).argmin()]
    slope = exponent(brentq(excess, trials[gentlest], trials[gentlest + 1], xtol=1e-14)).deriv()
    return energy + (ell + 1) * Polynomial(slope.coef[1:]) + (slope.deriv() + slope**2) / 2


class Atom(NamedTuple):
    potential: CentralPotential
    valence: str
    electrons: int  # in the valence shell


HELIUM = ScreenedCoulomb((1.231, 0.662, -1.325, 1.236, -0.231, 0.480))
NEON = ScreenedCoulomb((8.069, 2.148, -3.570, 1.986, 0.931, 0.602))
ARGON = ScreenedCoulomb((16.039, 2.007, -25.543, 4.525, 0.961, 0.443))
MODEL_ATOMS = {
    "he": Atom(HELIUM, "1s", 2),
    "ne": Atom(Pseudopotential(NEON, 2, 1.2), "2p", 6),
    "ar": Atom(Pseudopotential(ARGON, 3, 1.2), "3p", 6),
}
