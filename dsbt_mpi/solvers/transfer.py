"""A wave function carried from one run's boxes into another's. docs/initial-states.md has the method."""

import math
from typing import NamedTuple

import numpy as np

from dsbt_mpi.arrays import Complexes, Reals
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.channels import Channels, Mirror
from dsbt_mpi.grid.space import Space
from dsbt_mpi.solvers import growth
from dsbt_mpi.solvers.borders import Border, Overlap
from dsbt_mpi.solvers.bound_states import BoundState
from dsbt_mpi.solvers.parts import Part, Parts
from dsbt_mpi.solvers.plan import PropagationPlan
from dsbt_mpi.transforms.resampling import resampled
from dsbt_mpi.transforms.sizes import fast_size

_CORE_RADIUS = 2  # bohr beyond the nuclei, for hydrogen: the states of two grids differ within it


class Carried(NamedTuple):
    """An eigenstate's share of the wave function."""

    amplitude: complex  # of the new grid's state
    state: BoundState
    error: float  # the probability that interpolating it would have misplaced, for each that it has in the core


def weights_within(part: Part, radius: float) -> Reals:
    """The probability in each channel, up to a radius."""
    space, psi = part
    inside = psi[:, : space.basis.size][:, space.basis.r < radius]
    return space.by_channel((abs(inside) ** 2).sum(axis=1))


def core_weights(part: Part, plan: PropagationPlan) -> Reals:
    target = plan.model.target
    return weights_within(part, target.extent + _CORE_RADIUS * target.scale.length)


def take_out(parts: Parts, old: BoundState, new: BoundState, plan: PropagationPlan) -> Carried:
    """Remove the old grid's eigenstate from the wave function. The new grid's is to take its place."""
    space, psi = parts.inner
    unfolded = Part(*old.space.unfold(old.psi))
    state = space.adopt(unfolded.psi, unfolded.space)
    amplitude = space.inner(state, psi)
    if parts.outer:
        amplitude += space.inner(state, Overlap(space, parts.outer.space).outer_on_inner(parts.outer.psi))
    psi -= amplitude * state
    interpolated = on_grid(unfolded, new.space)
    overlap = new.space.inner(new.psi, interpolated)
    phase = overlap / abs(overlap)  # each eigensolver has its own
    error = new.space.norm(interpolated - phase * new.psi) ** 2 / core_weights(unfolded, plan).sum()
    return Carried(amplitude * phase, new, float(error))


def on_grid(part: Part, space: Space) -> Complexes:
    """Interpolated, less what the grid has no room for. The part has every m for itself."""
    old, psi = part
    if old.basis.step != space.basis.step:
        between = old.on(Basis(space.basis.step, space.basis.size, old.basis.channels))
        rows = psi[:, : old.basis.size]
        psi = between.zeros()
        psi[:, : space.basis.size] = resampled(rows, old.ell, old.basis.step, space.basis.step, space.basis.size)
        old = between
    psi = space.adopt(psi, old)
    if space.basis.channels.mirror is Mirror.XZ:
        psi[space.m > 0] *= math.sqrt(2)
    return psi


def first_grids(parts: Parts, plan: PropagationPlan, all_channels: bool) -> list[Basis]:
    """Of the plan's boxes, grown as far as these parts need and the plan allows."""
    old = parts.outermost.space.basis
    *inside, outermost = plan.in_use(plan.clock.first)
    most = outermost.largest.channels
    channels = most if all_channels else _covering(outermost.first.channels, most, old.channels, plan)
    flight = plan.growth.speed * outermost.stride * plan.clock.step  # a box grows only after a step
    size = math.ceil((old.radius + max(flight, plan.growth.wall_depth)) / outermost.first.step)
    size = min(max(fast_size(size, (2, 3, 5)), outermost.first.size), outermost.largest.size)
    bases = [box.first.with_channels(channels.within(box.largest.channels)) for box in inside]
    return [*bases, Basis(outermost.first.step, size, channels)]


def _covering(channels: Channels, most: Channels, old: Channels, plan: PropagationPlan) -> Channels:
    """Grown by the usual rule, so that it keeps a shape that can grow further."""
    possible = most.find(old.ell, old.m) >= 0
    while True:
        missing = possible & (channels.find(old.ell, old.m) < 0)
        weights = growth.Weights(0, 0, 0, *(growth.edges_of(old, channels) @ missing))
        larger = growth.grown_channels(channels, most, weights, 0, plan.growth, plan.model.target.symmetry)
        if larger == channels:
            return channels
        channels = larger


def shared_out(parts: Parts, plan: PropagationPlan, spaces: list[Space]) -> list[Part]:
    """Into the plan's boxes, each of which takes what its border leaves it. The parts are used up."""
    *inside, outermost = boxes = [Part(space, space.zeros()) for space in spaces]
    for part in filter(None, (parts.inner, parts.outer)):
        old, left = part
        for box, (space, psi) in zip(plan.boxes, inside, strict=False):
            assert box.border is not None
            has_channel = space.basis.channels.find(old.ell, _orders(old, space)) >= 0
            share = masked(part, box.border) * has_channel[:, None]
            left -= share
            psi += on_grid(Part(old, share), space)
        outermost.psi[:] += on_grid(part, outermost.space)
    return boxes


def _orders(old: Space, new: Space) -> np.ndarray:
    """The m under which the new space holds each of the old one's rows."""
    return abs(old.m) if new.basis.channels.mirror is Mirror.XZ else old.m


def masked(part: Part, border: Border) -> Complexes:
    """What lies inside the border."""
    space, psi = part
    inside = space.copy(psi)
    inside[:, : space.basis.size] *= border.by_ell(space.ell)[:, None] * border.by_radius(space.basis.r)
    return inside


def norm_squared(boxes: list[Part]) -> float:
    """Of their sum. The outer boxes have one step, and the outermost has the channels of all."""
    inner, *outer = boxes
    if not outer:
        return Parts(inner).norm_squared()
    space = outer[-1].space
    return Parts(inner, Part(space, sum((space.adopt(psi, own) for own, psi in outer), space.zeros()))).norm_squared()
