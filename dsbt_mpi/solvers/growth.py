"""Watching the edges of the grid, and deciding when it grows."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsbt_mpi.arrays import Complexes, Reals
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.channels import Channels, Mirror
from dsbt_mpi.grid.space import Space
from dsbt_mpi.physics.symmetry import Symmetry
from dsbt_mpi.transforms.sizes import fast_size

WALL_DEPTH = 12.8  # of the watched region, for hydrogen: the fastest electrons cross half of it between two looks
_EDGE_WIDTH = 2  # channels: a wave may hold only every other ℓ
_LEAST_LEAP = 4  # the kernels take ℓ in pairs of each parity


class Weights(NamedTuple):
    """Probabilities: in all, beyond the bound region, at the wall, and at each edge of the channels."""

    norm: float
    outside: float
    wall: float
    last_ell: float
    deepest: float  # in the highest ℓ − |m| of a triangle's band
    lowest_m: float
    highest_m: float


@dataclass(frozen=True)
class GrowthRule:
    period: int  # steps between looks at the edges of a single box
    free_radius: float  # the probability beyond it counts as freed
    least_yield: float  # stands in for the freed probability while that is smaller
    wall_share: float  # this share of the freed probability at the wall makes the box grow
    angle_share: float  # likewise for the last ℓ or m
    speed: float = 0.0  # of the fastest electrons, quiver included: an outer box has room for their next step
    angle_leap: float = 0.0  # the share by which the range of ℓ or m grows, if that is more than four
    wall_depth: float = WALL_DEPTH
    faintness: float = 1.0  # the factor on the freed probability, where the bound state's tail is more than the yield


@functools.lru_cache(maxsize=64)
def edges_of(own: Channels, watched: Channels) -> Reals:
    """As (edge, channel): whether each of the channels `own` lies at or past that edge of the set `watched`."""
    ell = own.ell
    m = own.m
    nothing = np.zeros(len(ell), bool)
    last_ell = ell >= max(watched.degrees - _EDGE_WIDTH, 1)
    if watched.ell_limit is not None:
        deepest = ell - abs(m) >= watched.n_theta - _EDGE_WIDTH
        edges = last_ell, deepest, m < watched.lowest_m + _EDGE_WIDTH, m > watched.highest_m - _EDGE_WIDTH
    elif watched.is_axial:
        edges = last_ell, nothing, nothing, nothing
    else:  # a rectangle grows on both sides at once
        edges = last_ell, nothing, nothing, abs(m) >= max(-watched.lowest_m, watched.highest_m)
    return np.array(edges, float)


def weigh(space: Space, psi: Complexes, watched: Channels, rule: GrowthRule, symmetry: Symmetry) -> Weights:
    """For a box that holds the target. Its edges are weighed without the shortest wavelength, where the paper's scheme
    has a ripple everywhere."""
    basis = space.basis
    first_free = 2 * int(min(rule.free_radius / basis.step, basis.size / 2) / 2)
    wall_points = 2 * max(2, int(min(rule.wall_depth / basis.step, basis.size / 4) / 2))
    rows = space.backend.weigh(psi, basis.size, first_free, basis.size - wall_points)
    inner, outer, _, _, wall = rows.sum(axis=0)
    # Near nuclei off the centre the last channels hold part of the bound state, which is no sign of trouble.
    held = rows[:, 2] + rows[:, 3] if symmetry.keeps_ell else rows[:, 3]
    at_edges = edges_of(basis.channels, watched)[:, space.channels] @ held
    return Weights(*space.sum(np.array([inner + outer, outer, wall, *at_edges])).tolist())


def weigh_outer(space: Space, psi: Complexes, watched: Channels, wall_depth: float) -> Weights:
    """For an outer box, in which every wavelength counts."""
    basis = space.basis
    before_wall = 2 * int(max(basis.size - wall_depth / basis.step, 0) / 2)
    rows = space.backend.weigh(psi, basis.size, before_wall, basis.size)
    held = rows[:, 0] + rows[:, 1]
    at_edges = edges_of(basis.channels, watched)[:, space.channels] @ held
    return Weights(*space.sum(np.array([held.sum(), held.sum(), rows[:, 1].sum(), *at_edges])).tolist())


def grown_size(basis: Basis, largest: Basis, leap: float, least_gain: float, factors: tuple[int, ...]) -> int:
    """By the factor `leap`, or by `least_gain` in radius if that is more, up to a size with these prime factors."""
    wanted = max(leap * basis.size, basis.size + least_gain / basis.step)
    return min(fast_size(math.ceil(wanted), factors), largest.size)


def grown_channels(
    channels: Channels, most: Channels, weights: Weights, allowed: float, rule: GrowthRule, symmetry: Symmetry
) -> Channels:
    """Larger wherever an edge holds more than `allowed`."""

    def further(count: int, weight: float) -> int:
        leap = max(_LEAST_LEAP, _LEAST_LEAP * round(rule.angle_leap * abs(count) / _LEAST_LEAP))
        return count + leap if weight > allowed else count

    if channels.ell_limit is not None:
        limit = further(channels.ell_limit, weights.last_ell)
        larger = Channels(
            n_theta=min(further(channels.n_theta, weights.deepest), limit),
            lowest_m=-min(further(-channels.lowest_m, weights.lowest_m), limit - 1),
            highest_m=min(further(channels.highest_m, weights.highest_m), limit - 1),
            ell_limit=limit,
            mirror=channels.mirror,
        )
        return larger.within(most)
    n_theta = min(further(channels.n_theta, weights.last_ell), most.n_theta)
    if channels.mirror is Mirror.XZ:  # a molecule's m fill slowly, and each costs a whole row of ℓ
        more_m = max(1, round(rule.angle_leap * channels.highest_m)) if weights.highest_m > allowed else 0
        return dataclasses.replace(channels, n_theta=n_theta, highest_m=channels.highest_m + more_m).within(most)
    n_phi = channels.n_phi
    if symmetry.keeps_ell:  # every m of every ℓ, so that no direction is favoured
        n_phi = most.n_phi if n_theta >= most.n_theta else max(n_phi, fast_size(2 * n_theta))
    elif weights.highest_m > allowed:
        n_phi = fast_size(n_phi + 1)
    return Channels.rectangle(n_theta, min(n_phi, most.n_phi), most.lowest_m)


def at_full_edges(channels: Channels, most: Channels, weights: Weights) -> dict[str, float]:
    """The probability at the edges that can grow no more, by the key of the run file that would move them."""
    found = {"n_theta": 0.0, "n_phi": 0.0}
    if channels.degrees == most.degrees:
        found["n_theta"] = weights.last_ell
    if channels.ell_limit is None and channels.n_phi == most.n_phi:
        found["n_phi"] = weights.highest_m
    return found
