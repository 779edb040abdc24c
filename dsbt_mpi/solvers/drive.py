"""The lattice of times, and the light sampled on it."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.physics.pulses import Light


@dataclass(frozen=True)
class Clock:
    """The times origin + n·step for n = first … last."""

    origin: float
    step: float
    first: int
    last: int

    def time(self, tick: Any) -> Any:
        return self.origin + tick * self.step

    @property
    def steps(self) -> int:
        return self.last - self.first


class Drive:
    """A in the velocity gauge, or F in the length gauge. Row n − first of a table belongs to tick n."""

    def __init__(self, light: Light, clock: Clock, gauge: str) -> None:
        self.light, self.clock = light, clock
        self.at = light.vector_potential if gauge == "velocity" else light.field
        ticks = np.arange(clock.first, clock.last + 1)
        self.on_ticks, self.midway = self.at(clock.time(ticks)), self.at(clock.time(ticks + 0.5))
        self.is_on = (self.on_ticks.any(axis=1) | self.midway.any(axis=1)).tobytes()

    @functools.cached_property
    def midway_field(self) -> Reals:
        return self.light.field(self.clock.time(np.arange(self.clock.first, self.clock.last + 1) + 0.5))
