"""Watching the edges of the grid, and deciding when it grows."""

import dataclasses
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsbt_mpi.arrays import Complexes
from dsbt_mpi.backends.cpu.blocks import weigh_rows
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.space import Space
from dsbt_mpi.transforms.sizes import fast_size

BAND = 12.8  # the depth of the wall region


class Weights(NamedTuple):
    """Probabilities: in all, beyond the bound region, and at the three edges of the grid."""

    norm: float
    outside: float
    radius: float
    n_theta: float
    n_phi: float


@dataclass(frozen=True)
class Limits:
    basis: Basis  # the largest grid
    period: int  # steps between looks at the edges
    free_radius: float  # the probability beyond it counts as freed
    least_yield: float  # stands in for the freed probability while that is smaller
    wall_share: float  # this share of the freed probability at the wall makes the box grow
    angle_share: float  # likewise for the last ℓ or m


def weigh(space: Space, psi: Complexes, limits: Limits, central: bool) -> Weights:
    """The edges are weighed without the shortest wavelength, where the paper's scheme has a ripple everywhere."""
    basis, rows = space.basis, np.empty((len(psi), 5))
    free = 2 * int(min(limits.free_radius / basis.step, basis.size / 2) / 2)
    weigh_rows(psi, basis.size, free, basis.size - 2 * max(2, int(min(BAND / basis.step, basis.size / 4) / 2)), rows)
    inner, outer, _, _, wall = rows.sum(axis=0)
    # Near nuclei off the centre the last channels hold part of the bound state, which is no sign of trouble.
    held = rows[:, 2] + rows[:, 3] if central else rows[:, 3]
    last_ell = held @ (space.ell >= max(basis.n_theta - 2, 1))
    last_m = held @ (abs(space.m) == basis.n_phi // 2) if basis.n_phi > 1 else 0.0
    return Weights(*space.team.sum(np.array([inner + outer, outer, wall, last_ell, last_m])).tolist())


def grown(basis: Basis, limits: Limits, weights: Weights, freed: float, central: bool, factor: float) -> Basis:
    scale, size, n_theta, n_phi = max(freed, limits.least_yield), basis.size, basis.n_theta, basis.n_phi
    if weights.radius > limits.wall_share * scale:
        size = fast_size(math.ceil(max(factor * size, size + BAND / basis.step)), (2, 3))
    if weights.n_theta > limits.angle_share * scale:
        n_theta += 4
    if central:  # every m of every ℓ, so that no direction is favoured
        n_phi = limits.basis.n_phi if n_theta >= limits.basis.n_theta else max(n_phi, fast_size(2 * n_theta))
    elif weights.n_phi > limits.angle_share * scale:
        n_phi = fast_size(n_phi + 1)
    largest = limits.basis
    if (size, n_theta, n_phi) == (basis.size, basis.n_theta, basis.n_phi):
        return basis
    return dataclasses.replace(
        basis, size=min(size, largest.size), n_theta=min(n_theta, largest.n_theta), n_phi=min(n_phi, largest.n_phi)
    )
