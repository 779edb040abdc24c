"""The absorbing boundary."""

from dataclasses import dataclass

import numpy as np

from dsbt_mpi.arrays import Reals

_POLE = 2.62206


@dataclass(frozen=True)
class Absorber:
    """Manolopoulos's transmission-free potential (J. Chem. Phys. 117 (2002) 9552), which has no strength to tune.

    It reflects under 1% of a wave whose length is below its width, and far less of shorter ones.
    """

    start: float
    width: float

    def __call__(self, r: Reals) -> Reals:
        """W in V − iW."""
        x = _POLE * np.clip((r - self.start) / self.width, 0, 0.999)
        lowest_energy = (_POLE / (0.4 * self.width)) ** 2 / 2
        return lowest_energy * (4 / (_POLE - x) ** 2 + 4 / (_POLE + x) ** 2 - 8 / _POLE**2) * (x > 0)
