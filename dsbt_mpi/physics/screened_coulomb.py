"""The potential that one active electron sees in an atom."""

from dataclasses import dataclass

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.physics.central import CentralPotential


@dataclass(frozen=True)
class ScreenedCoulomb(CentralPotential):
    """−(1 + a₁e^(−a₂r) + a₃·r·e^(−a₄r) + a₅e^(−a₆r))/r, of Tong and Lin (J. Phys. B 38 (2005) 2593)."""

    a: tuple[float, ...]
    tail_charge = 1.0
    reach = 20.0  # the slowest screening of the model atoms, argon's, is down to 1.4e-4 of a charge here

    @property
    def core_charge(self) -> float:  # type: ignore[override]
        return 1 + self.a[0] + self.a[4]

    def __call__(self, r: Reals, ell: int = 0) -> Reals:
        a1, a2, a3, a4, a5, a6 = self.a
        return -(1 + a1 * np.exp(-a2 * r) + a3 * r * np.exp(-a4 * r) + a5 * np.exp(-a6 * r)) / r
