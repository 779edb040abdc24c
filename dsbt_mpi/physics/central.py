"""Central potentials."""

import enum
import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.special

from dsbt_mpi.arrays import Reals

_CUSP_STEP = 0.4  # times 1/Z: the radial step at which hydrogen's cross section is good to 1e-3
_WELL_STEP = 0.33  # times a smooth well's zero-point width, (V″)^(−1/4): three points to that width
_LONGEST_WELL_STEP = 0.3  # the same for the oscillator, rounded down; flatter wells keep it
_DIFFERENCE_STEP = 1e-4  # relative to r: it balances the second difference's rounding against its truncation

# The mesh of `radial_states`. It holds the levels up to n = 6, and its first point lies within a core of Z = 18.
_MESH_ORDER = 260
_MESH_RADIUS = 150.0
_MESH_CROWDING = 0.08


class Core(enum.Enum):
    """What a central potential is like at r = 0. Each kind has its own cure on the grid."""

    SMOOTH = enum.auto()
    COULOMB = enum.auto()  # −Z/r, which gives the states a cusp
    PSEUDO = enum.auto()  # smooth, but different for each ℓ, so that it does not commute with r


def step_for_curvature(curvature: float) -> float:
    """The radial step that resolves a smooth well with this V″."""
    return _WELL_STEP / curvature**0.25 if curvature else math.inf


class CentralPotential(ABC):
    """V_ℓ(r). A subclass gives its values, and those of the attributes that are not zero."""

    core_charge = 0.0  # V → −core_charge/r at the centre
    tail_charge = 0.0  # V = −tail_charge/r beyond `reach`
    reach = 0.0
    confines = False  # it has no continuum
    outer_well = 0.0  # the radius of its farthest minimum

    @abstractmethod
    def __call__(self, r: Reals, ell: int = 0) -> Reals: ...

    @property
    def core(self) -> Core:
        return Core.COULOMB if self.core_charge else Core.SMOOTH

    @property
    def largest_step(self) -> float:
        """The radial step that resolves it."""
        if self.core is Core.COULOMB:
            return _CUSP_STEP / max(self.core_charge, 1.0)
        r = np.linspace(0.01, 10, 1000)
        sharpest = float(abs(self.derivatives(r)[1]).max(initial=1.0))
        return min(_LONGEST_WELL_STEP, step_for_curvature(sharpest))

    @property
    def for_cusp_fit(self) -> "CentralPotential":
        """A potential with the same cusp, whose two lowest s states lie at the nucleus."""
        return self

    def level(self, ell: int, nodes: int) -> float:
        """The energy of a bound state, free of any error of the run's grid."""
        return float(radial_states(self, ell)[0][nodes])

    def nodes(self, n: int, ell: int) -> int:
        """The number of radial nodes of the state called nℓ."""
        return n - ell - 1

    def bump(self, r: Reals) -> Reals:
        """The shape by which a pseudopotential may be tuned."""
        return 0 * r

    def core_dipole(self, r: Reals, lower_ell: int) -> Reals:
        """What a pseudopotential adds to r in the dipole between ℓ and ℓ + 1."""
        return 0 * r

    def derivatives(self, r: Reals) -> tuple[Reals, Reals]:
        """V′ and V″."""
        h = _DIFFERENCE_STEP * r
        above = self(r + h)
        below = self(r - h)
        return (above - below) / (2 * h), (above + below - 2 * self(r)) / h**2

    @property
    def contact_density(self) -> float:
        """4π|ψ(0)|² of the lowest s state, from ψ(r) = ψ(0)·(1 − Zr) at the mesh's first point."""
        _, r, states = radial_states(self, 0)
        return float((states[0, 0] / r[0] / (1 - self.core_charge * r[0])) ** 2)


@functools.lru_cache(maxsize=32)
def radial_states(potential: CentralPotential, ell: int) -> tuple[Reals, Reals, Reals]:
    """Energies, radii, and the normalised u(r) as (r, state), of −u″/2 + (V + ℓ(ℓ+1)/2r²)·u = E·u.

    The mesh is Gauss–Lobatto in x, mapped by r ∝ (1 + x)/(1 − x + crowding) to crowd at the centre.
    """
    order = _MESH_ORDER
    x = np.concatenate([[-1], scipy.special.roots_jacobi(order - 1, 1, 1)[0], [1]])
    legendre = scipy.special.eval_legendre(order, x)
    weights = 2 / (order * (order + 1) * legendre**2)
    slopes = np.outer(legendre, 1 / legendre) / (x[:, None] - x + np.eye(order + 1)) - np.eye(order + 1)
    scale = _MESH_RADIUS * _MESH_CROWDING / 2
    r = (scale * (1 + x) / (1 - x + _MESH_CROWDING))[1:-1]
    stretch = scale * (2 + _MESH_CROWDING) / (1 - x + _MESH_CROWDING) ** 2  # dr/dx
    inner = slopes[:, 1:-1] / np.sqrt(weights * stretch)[1:-1]
    matrix = inner.T @ (inner * (weights / stretch)[:, None]) / 2
    matrix += np.diag(potential(r, ell) + ell * (ell + 1) / (2 * r * r))
    energies, states = scipy.linalg.eigh(matrix, driver="ev")
    return energies, r, states / np.sqrt(weights * stretch)[1:-1, None]


@dataclass(frozen=True)
class Coulomb(CentralPotential):
    """−Z/r."""

    core_charge: float

    @property
    def tail_charge(self) -> float:  # type: ignore[override]
        return self.core_charge

    def __call__(self, r: Reals, ell: int = 0) -> Reals:
        return -self.core_charge / r

    @property
    def largest_step(self) -> float:
        return _CUSP_STEP / self.core_charge

    def level(self, ell: int, nodes: int) -> float:
        return -0.5 * (self.core_charge / (nodes + ell + 1)) ** 2

    def derivatives(self, r: Reals) -> tuple[Reals, Reals]:
        slope = self.core_charge / r**2
        return slope, -2 * slope / r

    @property
    def contact_density(self) -> float:
        return 4 * self.core_charge**3


@dataclass(frozen=True)
class Oscillator(CentralPotential):
    """r²/2."""

    confines = True

    def __call__(self, r: Reals, ell: int = 0) -> Reals:
        return r * r / 2

    def level(self, ell: int, nodes: int) -> float:
        return 2 * nodes + ell + 1.5
