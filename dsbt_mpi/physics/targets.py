"""What binds the electron, and the state that it starts in."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.physics.central import CentralPotential
from dsbt_mpi.physics.nuclei import Nucleus, smooth_gradient


class Level(NamedTuple):
    """State number `rung` from the bottom, among those with this ℓ (atoms) or this m (linear molecules)."""

    rung: int = 0
    ell: int = 0
    m: int = 0


@dataclass(frozen=True)
class Target:
    """A central potential, or several nuclei around their centre of charge, and a user's functions of (…, xyz)."""

    central: CentralPotential | None = None
    nuclei: tuple[Nucleus, ...] = ()
    extra: Callable[[Reals], Reals] | None = None
    varying: Callable[[Reals, float], Reals] | None = None
    functions_are_axial: bool = True

    @property
    def is_central(self) -> bool:
        return not self.nuclei and self.extra is None

    @property
    def is_axial(self) -> bool:
        symmetric = self.functions_are_axial or self.extra is None
        return symmetric and all(nucleus.position[:2] == (0, 0) for nucleus in self.nuclei)

    @property
    def has_parity(self) -> bool:
        nuclei = sorted((charge, round(position[2], 9)) for charge, position in self.nuclei)
        return self.is_axial and self.extra is None and nuclei == sorted((charge, -z) for charge, z in nuclei)

    def gradient(self, points: Reals, sharpness: float) -> Reals:
        """Of the non-central part, with smooth nuclei."""
        total = smooth_gradient(points, self.nuclei, sharpness)
        if self.extra:
            shifts = 1e-4 * np.eye(3)
            total += np.stack([self.extra(points + shift) - self.extra(points - shift) for shift in shifts], -1) / 2e-4
        return total

    @property
    def tail_charge(self) -> float:
        return self.central.tail_charge if self.central else sum(nucleus.charge for nucleus in self.nuclei)

    @property
    def confines(self) -> bool:
        return self.central is not None and self.central.confines

    @property
    def extent(self) -> float:
        """The distance of the farthest nucleus."""
        return max((float(np.linalg.norm(nucleus.position)) for nucleus in self.nuclei), default=0.0)

    def binding_energy(self, level: Level) -> float:
        """Exact for a central potential. Otherwise an estimate, good enough to choose a grid."""
        if self.central:
            return abs(self.central.level(level.ell if self.is_central else abs(level.m), level.rung))
        if level.rung or level.m:
            return min(self.binding_energy(Level()), self.tail_charge**2 / 2 / (1 + abs(level.m) + level.rung) ** 2)

        def in_field_of_the_others(charge: float, position: tuple[float, ...]) -> float:
            others = [(z, np.linalg.norm(np.subtract(at, position))) for z, at in self.nuclei if at != position]
            return charge**2 / 2 + float(sum(z / np.hypot(d, 0.7 / charge) for z, d in others)) * 1.2

        return max(in_field_of_the_others(*nucleus) for nucleus in self.nuclei)

    def turned(self, frame: Reals) -> "Target":
        """The same target in the frame whose axes are the rows of `frame`."""

        def turn(nucleus: Nucleus) -> Nucleus:
            x, y, z = (0.0 if abs(part) < 1e-9 else float(part) for part in frame @ nucleus.position)
            return Nucleus(nucleus.charge, (x, y, z))

        return dataclasses.replace(self, nuclei=tuple(map(turn, self.nuclei)))
