"""Envelopes of the vector potential, centred on t = 0 with a peak of one."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from dsbt_mpi.arrays import Reals

# The square of a sin² ramp passes ½ this far along it.
HALF_POWER_ALONG_RAMP = math.asin(2**-0.25) / (math.pi / 2)


class Envelope(Protocol):
    @property
    def reach(self) -> float:
        """It is zero where |t| exceeds this."""

    @property
    def bandwidth(self) -> float:
        """The FWHM of its power spectrum."""

    @property
    def plateau(self) -> float:
        """How long it stays at one."""

    def __call__(self, t: Reals) -> tuple[Reals, Reals]:
        """Its value and slope."""


@dataclass(frozen=True)
class FlatTop:
    """sin² ramps around a plateau. With ramp = duration/2 it is cos²."""

    duration: float
    ramp: float

    @property
    def reach(self) -> float:
        return self.duration / 2

    @property
    def plateau(self) -> float:
        return self.duration - 2 * self.ramp

    @property
    def bandwidth(self) -> float:
        return (5.57 - 2.1 * self.ramp / self.duration) / (self.duration - self.ramp)  # exact at both extremes

    def __call__(self, t: Reals) -> tuple[Reals, Reals]:
        along = np.clip((self.reach - abs(t)) / self.ramp, 0, 1)
        slope = -np.sign(t) * np.pi / (2 * self.ramp) * np.sin(np.pi * along) * (along < 1)
        return np.sin(np.pi / 2 * along) ** 2, slope


@dataclass(frozen=True)
class Gaussian:
    """Its square has this FWHM. It is taken to zero beyond 2.8 FWHM, where it is 2e-5."""

    fwhm: float
    plateau = 0.0

    @property
    def reach(self) -> float:
        return 3.4 * self.fwhm

    @property
    def bandwidth(self) -> float:
        return 4 * math.log(2) / self.fwhm

    def __call__(self, t: Reals) -> tuple[Reals, Reals]:
        rate = 2 * math.log(2) / self.fwhm**2
        bell, (taper, taper_slope) = np.exp(-rate * t * t), FlatTop(2 * self.reach, 0.6 * self.fwhm)(t)
        return bell * taper, bell * (taper_slope - 2 * rate * t * taper)


@dataclass(frozen=True)
class Endless:
    reach: float = math.inf
    bandwidth: float = 0.0
    plateau: float = math.inf

    def __call__(self, t: Reals) -> tuple[Reals, Reals]:
        return np.ones_like(t), np.zeros_like(t)
