"""Envelopes of the vector potential, centred on t = 0 with a peak of one."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from dsbt_mpi.arrays import Reals

# The square of a sin² ramp passes ½ this far along it.
HALF_POWER_ALONG_RAMP = math.asin(2**-0.25) / (math.pi / 2)

# The bandwidth times (duration − ramp) is 5.57 for a rectangle and 4.52 for cos². A straight line joins the two.
_RECTANGLE_BANDWIDTH = 5.57
_BANDWIDTH_LOST_TO_RAMPS = 2.1  # for each unit of ramp/duration

# In units of a Gaussian's FWHM. It has fallen to 2e-5 where its taper starts, and to 1e-7 where that ends.
_GAUSSIAN_REACH = 3.4
_GAUSSIAN_TAPER = 0.6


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
    """sin² ramps around a plateau: sin²(πs/2), where s = (duration/2 − |t|)/ramp is held between 0 and 1.

    With ramp = duration/2 it is cos²(πt/duration).
    """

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
        product = _RECTANGLE_BANDWIDTH - _BANDWIDTH_LOST_TO_RAMPS * self.ramp / self.duration
        return product / (self.duration - self.ramp)

    def __call__(self, t: Reals) -> tuple[Reals, Reals]:
        along = np.clip((self.reach - abs(t)) / self.ramp, 0, 1)
        slope = -np.sign(t) * np.pi / (2 * self.ramp) * np.sin(np.pi * along)
        return np.sin(np.pi / 2 * along) ** 2, np.where(along < 1, slope, 0.0)


@dataclass(frozen=True)
class Gaussian:
    """exp(−2·ln 2·t²/fwhm²), whose square has this FWHM. A sin² taper takes its far wings to zero."""

    fwhm: float
    plateau = 0.0

    @property
    def reach(self) -> float:
        return _GAUSSIAN_REACH * self.fwhm

    @property
    def bandwidth(self) -> float:
        return 4 * math.log(2) / self.fwhm

    def __call__(self, t: Reals) -> tuple[Reals, Reals]:
        rate = 2 * math.log(2) / self.fwhm**2
        bell = np.exp(-rate * t * t)
        taper, taper_slope = FlatTop(2 * self.reach, _GAUSSIAN_TAPER * self.fwhm)(t)
        return bell * taper, bell * (taper_slope - 2 * rate * t * taper)


@dataclass(frozen=True)
class Endless:
    """One at all times: a continuous wave."""

    reach: float = math.inf
    bandwidth: float = 0.0
    plateau: float = math.inf

    def __call__(self, t: Reals) -> tuple[Reals, Reals]:
        return np.ones_like(t), np.zeros_like(t)
