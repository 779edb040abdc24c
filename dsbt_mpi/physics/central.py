"""Central potentials."""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.special

from dsbt_mpi.arrays import Reals


class CentralPotential(ABC):
    core_charge = 0.0  # V → −core_charge/r at the centre
    tail_charge = 0.0  # V = −tail_charge/r beyond `reach`
    reach = 0.0
    confines = False  # it has no continuum
    semilocal = False  # it depends on ℓ

    @abstractmethod
    def __call__(self, r: Reals, ell: int = 0) -> Reals: ...

    @property
    def largest_step(self) -> float:
        """The radial step that resolves it."""
        if self.core_charge:
            return 0.4 / max(self.core_charge, 1.0)
        r = np.linspace(0.01, 10, 1000)  # a smooth well: the zero-point motion at its sharpest place sets the scale
        return min(0.3, 0.33 / float(abs(self.derivatives(r)[1]).max(initial=1.0)) ** 0.25)

    def level(self, ell: int, nodes: int) -> float:
        """The energy of a bound state, free of any error of the run's grid."""
        return float(radial_states(self, ell)[0][nodes])

    def nodes(self, n: int, ell: int) -> int:
        """The number of radial nodes of the state called nℓ."""
        return n - ell - 1

    def bump(self, r: Reals) -> Reals:
        """The shape by which a semilocal potential may be tuned."""
        return 0 * r

    def core_dipole(self, r: Reals, lower_ell: int) -> Reals:
        """What a semilocal potential adds to r in the dipole between ℓ and ℓ + 1."""
        return 0 * r

    def derivatives(self, r: Reals) -> tuple[Reals, Reals]:
        h = 1e-4 * r
        above, below = self(r + h), self(r - h)
        return (above - below) / (2 * h), (above + below - 2 * self(r)) / h**2

    @property
    def contact_density(self) -> float:
        """4π|ψ(0)|² of the lowest s state."""
        _, r, states = radial_states(self, 0)
        return float((states[0, 0] / r[0] / (1 - self.core_charge * r[0])) ** 2)


@functools.lru_cache(maxsize=32)
def radial_states(potential: CentralPotential, ell: int) -> tuple[Reals, Reals, Reals]:
    """Energies, radii and normalised u(r) as columns, on a Gauss–Lobatto mesh that crowds at the centre."""
    count, box, crowding = 260, 150.0, 0.08
    x = np.concatenate([[-1], scipy.special.roots_jacobi(count - 1, 1, 1)[0], [1]])
    legendre = scipy.special.eval_legendre(count, x)
    weights = 2 / (count * (count + 1) * legendre**2)
    slopes = np.outer(legendre, 1 / legendre) / (x[:, None] - x + np.eye(count + 1)) - np.eye(count + 1)
    r = box * crowding / 2 * (1 + x) / (1 - x + crowding)
    stretch = box * crowding / 2 * (2 + crowding) / (1 - x + crowding) ** 2
    inner = slopes[:, 1:-1] / np.sqrt(weights * stretch)[1:-1]
    matrix = inner.T @ (inner * (weights / stretch)[:, None]) / 2
    r = r[1:-1]
    matrix += np.diag(potential(r, ell) + ell * (ell + 1) / (2 * r * r))
    energies, states = scipy.linalg.eigh(matrix, driver="ev")
    return energies, r, states / np.sqrt(weights * stretch)[1:-1, None]


@dataclass(frozen=True)
class Coulomb(CentralPotential):
    core_charge: float

    @property
    def tail_charge(self) -> float:  # type: ignore[override]
        return self.core_charge

    def __call__(self, r: Reals, ell: int = 0) -> Reals:
        return -self.core_charge / r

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
    confines = True

    def __call__(self, r: Reals, ell: int = 0) -> Reals:
        return r * r / 2

    def level(self, ell: int, nodes: int) -> float:
        return 2 * nodes + ell + 1.5
