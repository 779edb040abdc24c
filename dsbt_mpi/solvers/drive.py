"""The lattice of times, and the light sampled on it."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.hamiltonian.model import Gauge
from dsbt_mpi.physics.pulses import Light


@dataclass(frozen=True)
class Clock:
    """The times origin + n·step for the ticks n = first … last."""

    origin: float
    step: float
    first: int
    last: int

    def time(self, tick: Any) -> Any:
        return self.origin + tick * self.step

    @property
    def steps(self) -> int:
        return self.last - self.first

    @property
    def window(self) -> tuple[float, float]:
        return self.time(self.first), self.time(self.last)


class Drive:
    """A in the velocity gauge, or F in the length gauge, as tables of (tick − first, xyz).

    Attributes:
        on_ticks, midway: at each tick, and half a step after it.
        is_on: whether either is not zero.
    """

    def __init__(self, light: Light, clock: Clock, gauge: Gauge) -> None:
        self.light = light
        self.clock = clock
        self.at = light.vector_potential if gauge is Gauge.VELOCITY else light.field
        self._ticks = np.arange(clock.first, clock.last + 1)
        self.on_ticks = self.at(clock.time(self._ticks))
        self.midway = self.at(clock.time(self._ticks + 0.5))
        self.is_on = (self.on_ticks.any(axis=1) | self.midway.any(axis=1)).tobytes()  # bytes are quick to index

    @functools.cached_property
    def midway_field(self) -> Reals:
        return self.light.field(self.clock.time(self._ticks + 0.5))
