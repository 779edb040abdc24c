"""Finer versions of a job's numerics, one aspect at a time."""

import enum
import math
from dataclasses import replace

from dsbt_mpi.autogrid.numerics import Numerics, Sampling
from dsbt_mpi.autogrid.resolution import by_fours
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.channels import Channels
from dsbt_mpi.physics.absorber import Absorber
from dsbt_mpi.physics.targets import Target
from dsbt_mpi.solvers.drive import Clock
from dsbt_mpi.transforms.sizes import fast_size

_FINER = math.sqrt(2)  # the radial step: the time step must fall with its square
_LARGER = 1.5  # the box and the angles
_STRICTER = 100  # their tolerances: errors go as the root


class Refinement(enum.StrEnum):
    """The values are part of the jobs' names."""

    NONE = ""
    TIME_STEP = "time_step"
    STEP = "step"
    RADIUS = "radius"
    ANGLES = "angles"

    @property
    def base(self) -> "Refinement":
        """What it is compared with. A finer step would alias at the old time step, so it builds on the shorter one."""
        return Refinement.TIME_STEP if self is Refinement.STEP else Refinement.NONE

    @property
    def error_left(self) -> float:
        """The share of the error that it leaves at worst: by the orders 2, 2.5, 2 and 2.7."""
        return {"time_step": 1 / 4, "step": 0.42, "radius": 4 / 9, "angles": 1 / 3}[self]


def refined(numerics: Numerics, target: Target, refinement: Refinement) -> Numerics:
    if refinement is Refinement.TIME_STEP:
        return _half_the_time_step(numerics)
    if refinement is Refinement.STEP:
        return _finer_step(_half_the_time_step(numerics), target)
    if refinement is Refinement.RADIUS:
        return _larger_box(numerics)
    if refinement is Refinement.ANGLES:
        return _more_angles(numerics)
    return numerics


def _half_the_time_step(numerics: Numerics) -> Numerics:
    clock = numerics.clock
    flight = numerics.flight
    return replace(
        numerics,
        clock=Clock(clock.origin, clock.step / 2, 2 * clock.first, 2 * clock.last),
        flight=replace(flight, tick=2 * flight.tick) if flight else None,
        growth=replace(numerics.growth, period=2 * numerics.growth.period),
        sampling=Sampling(2 * numerics.sampling.observables, 2 * numerics.sampling.surface),
    )


def _finer_step(numerics: Numerics, target: Target) -> Numerics:
    """A molecule's nuclei are sharpened with it, and then need more angles."""

    def finer(basis: Basis) -> Basis:
        channels = basis.channels
        if target.nuclei:
            channels = replace(channels, n_theta=by_fours(_FINER * channels.n_theta))
        return Basis(basis.step / _FINER, _scaled_size(basis.size, _FINER), channels)

    return replace(
        numerics,
        largest=finer(numerics.largest),
        first=finer(numerics.first),
        state_size=_scaled_size(numerics.state_size, _FINER),
        method=replace(numerics.method, sharpness=numerics.method.sharpness * _FINER),
    )


def _larger_box(numerics: Numerics) -> Numerics:
    absorber = numerics.absorber
    return replace(
        numerics,
        largest=numerics.largest.with_size(_scaled_size(numerics.largest.size, _LARGER)),
        first=numerics.first.with_size(_scaled_size(numerics.first.size, _LARGER)),
        state_size=_scaled_size(numerics.state_size, _LARGER),
        absorber=Absorber(_LARGER * absorber.start, _LARGER * absorber.width) if absorber else None,
        growth=replace(numerics.growth, wall_share=numerics.growth.wall_share / _STRICTER),
        flight=None,
    )


def _more_angles(numerics: Numerics) -> Numerics:
    def more(basis: Basis) -> Basis:
        channels = basis.channels
        n_phi = 1 if channels.is_axial else by_fours(_LARGER * channels.n_phi)
        return basis.with_channels(Channels.rectangle(by_fours(_LARGER * channels.n_theta), n_phi, channels.lowest_m))

    growth = replace(numerics.growth, angle_share=numerics.growth.angle_share / _STRICTER)
    return replace(numerics, largest=more(numerics.largest), first=more(numerics.first), growth=growth)


def _scaled_size(size: int, factor: float) -> int:
    return fast_size(math.ceil(factor * size))
