"""Watching the edges of the grid, and deciding when it grows."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsbt_mpi.arrays import Complexes
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.channels import Channels
from dsbt_mpi.grid.space import Space
from dsbt_mpi.physics.symmetry import Symmetry
from dsbt_mpi.transforms.sizes import fast_size

WALL_DEPTH = 12.8  # of the region that is watched: the fastest electrons cross half of it between two looks
_ELL_LEAP = 4  # the kernels take ℓ in pairs of each parity


class Weights(NamedTuple):
    """Probabilities: in all, beyond the bound region, and at the three edges of the grid."""

    norm: float
    outside: float
    radius: float
    n_theta: float
    n_phi: float


@dataclass(frozen=True)
class GrowthRule:
    period: int  # steps between looks at the edges
    free_radius: float  # the probability beyond it counts as freed
    least_yield: float  # stands in for the freed probability while that is smaller
    wall_share: float  # this share of the freed probability at the wall makes the box grow
    angle_share: float  # likewise for the last ℓ or m


def weigh(space: Space, psi: Complexes, rule: GrowthRule, symmetry: Symmetry) -> Weights:
    """The edges are weighed without the shortest wavelength, where the paper's scheme has a ripple everywhere."""
    basis = space.basis
    channels = basis.channels
    first_free = 2 * int(min(rule.free_radius / basis.step, basis.size / 2) / 2)
    wall_points = 2 * max(2, int(min(WALL_DEPTH / basis.step, basis.size / 4) / 2))
    rows = space.backend.weigh(psi, basis.size, first_free, basis.size - wall_points)
    inner, outer, _, _, wall = rows.sum(axis=0)
    # Near nuclei off the centre the last channels hold part of the bound state, which is no sign of trouble.
    held = rows[:, 2] + rows[:, 3] if symmetry.keeps_ell else rows[:, 3]
    last_ell = held @ (space.ell >= max(channels.n_theta - 2, 1))
    last_m = 0.0 if channels.is_axial else held @ (abs(space.m) == channels.n_phi // 2)
    return Weights(*space.sum(np.array([inner + outer, outer, wall, last_ell, last_m])).tolist())


def grown(
    basis: Basis, largest: Basis, rule: GrowthRule, weights: Weights, freed: float, symmetry: Symmetry, leap: float
) -> Basis:
    """The grid, larger wherever an edge holds too much. The radius grows by the factor `leap`."""
    scale = max(freed, rule.least_yield)
    most = largest.channels
    size = basis.size
    n_theta = basis.channels.n_theta
    n_phi = basis.channels.n_phi
    if weights.radius > rule.wall_share * scale:
        size = fast_size(math.ceil(max(leap * size, size + WALL_DEPTH / basis.step)), (2, 3))
    if weights.n_theta > rule.angle_share * scale:
        n_theta += _ELL_LEAP
    if symmetry.keeps_ell:  # every m of every ℓ, so that no direction is favoured
        n_phi = most.n_phi if n_theta >= most.n_theta else max(n_phi, fast_size(2 * n_theta))
    elif weights.n_phi > rule.angle_share * scale:
        n_phi = fast_size(n_phi + 1)
    channels = Channels.rectangle(min(n_theta, most.n_theta), min(n_phi, most.n_phi), most.lowest_m)
    return Basis(basis.step, min(size, largest.size), channels)
