"""The radial equation solved on a Gauss–Lobatto mesh, free of any error of a run's grid.

    −u″/2 + (V + ℓ(ℓ+1)/2r²)·u = E·u

The mesh crowds at the centre as the square of its index, and so follows the waves at a nucleus of any charge.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.special

from dsbt_mpi.arrays import Reals

# The mesh of `bound_states`. It holds the levels up to n = 6, and resolves the 1s of caesium.
BOUND_RADIUS = 150.0
_BOUND_ORDER = 260
_BOUND_CROWDING = 0.08
_HARDEST_WALL = 1e6  # hartree. Nothing enters a higher one, and its rounding would spoil the levels.

Radial = Callable[[Reals], Reals]


class _Lobatto(NamedTuple):
    x: Reals  # from −1 to 1
    weights: Reals
    legendre: Reals  # the polynomial of the mesh's order, at x
    slopes: Reals  # as (x, function), of the polynomials that are one at a single point


@functools.lru_cache(maxsize=4)
def _lobatto(order: int) -> _Lobatto:
    x = np.concatenate([[-1], scipy.special.roots_jacobi(order - 1, 1, 1)[0], [1]])
    legendre = scipy.special.eval_legendre(order, x)
    slopes = np.outer(legendre, 1 / legendre) / (x[:, None] - x + np.eye(order + 1)) - np.eye(order + 1)
    slopes[-1, -1] = order * (order + 1) / 4
    slopes[0, 0] = -slopes[-1, -1]
    return _Lobatto(x, 2 / (order * (order + 1) * legendre**2), legendre, slopes)


def _hamiltonian(potential: Radial, ell: int, mesh: _Lobatto, r: Reals, stretch: Reals, free: slice) -> Reals:
    """For u·√(weight·stretch) on the `free` points, where `stretch` is dr/dx. On the others u is zero."""
    slopes = mesh.slopes[:, free] / np.sqrt(mesh.weights * stretch)[free]
    kinetic = slopes.T @ (slopes * (mesh.weights / stretch)[:, None]) / 2
    r = r[free]
    return kinetic + np.diag(np.minimum(potential(r), _HARDEST_WALL) + ell * (ell + 1) / (2 * r * r))


def bound_states(potential: Radial, ell: int) -> tuple[Reals, Reals, Reals]:
    """Energies, radii, and the normalised u(r) as (r, state). The mesh is mapped by r ∝ (1 + x)/(1 − x + crowding)."""
    mesh = _lobatto(_BOUND_ORDER)
    scale = BOUND_RADIUS * _BOUND_CROWDING / 2
    r = scale * (1 + mesh.x) / (1 - mesh.x + _BOUND_CROWDING)
    stretch = scale * (2 + _BOUND_CROWDING) / (1 - mesh.x + _BOUND_CROWDING) ** 2
    inside = slice(1, -1)
    energies, states = scipy.linalg.eigh(_hamiltonian(potential, ell, mesh, r, stretch, inside), driver="ev")
    return energies, r[inside], states / np.sqrt(mesh.weights * stretch)[inside, None]


class StandingWaves(NamedTuple):
    """The states in a box, bound or not."""

    energies: Reals
    r: Reals  # of the mesh
    on_mesh: Reals  # u·√weight as (r, state): a sum over r is an integral
    sampled: Reals  # u at the radii that were asked for, as (r, state)


def standing_waves(potential: Radial, ell: int, radius: float, order: int, at: Reals) -> StandingWaves:
    """At the wall u vanishes for even ℓ, and u′ for odd ℓ, as in a run's basis."""
    mesh = _lobatto(order)
    r = (mesh.x + 1) * radius / 2
    stretch = np.full_like(r, radius / 2)
    free = slice(1, None if ell % 2 else -1)
    energies, states = scipy.linalg.eigh(_hamiltonian(potential, ell, mesh, r, stretch, free), driver="evd")
    on_mesh = np.zeros((len(r), len(energies)))
    on_mesh[free] = states
    # The barycentric formula. The tiny offset serves a radius that falls on the mesh.
    interpolation = 1 / (mesh.legendre * (at[:, None] - r + 1e-200))
    interpolation /= interpolation.sum(axis=1, keepdims=True)
    return StandingWaves(energies, r, on_mesh, interpolation / np.sqrt(mesh.weights * stretch) @ on_mesh)
