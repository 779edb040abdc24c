"""A user's own potentials."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.errors import InputError
from dsbt_mpi.physics.central import CentralPotential


@dataclass(frozen=True)
class Potential:
    """Potentials as Python functions of numpy arrays, in atomic units and the lab's axes.

    Attributes:
        central: V(r), in place of the run's target. It may be Coulombic at r = 0.
        static: V(x, y, z), added to the target. It must be smooth on the scale of the grid.
        varying: V(x, y, z, t), added while the run propagates. It is no part of the bound states.
        axial: true if `static` and `varying` are symmetric about z.
    """

    central: Callable[[Reals], Any] | None = None
    static: Callable[[Reals, Reals, Reals], Any] | None = None
    varying: Callable[[Reals, Reals, Reals, float], Any] | None = None
    axial: bool = False

    def samples(self) -> list[str]:
        """Values at fixed points, by which a resumed run knows that the functions are the same."""
        x, y, z, t = np.sin(np.outer((1.1, 2.3, 3.7, 5.3), np.arange(1, 65))) * np.geomspace(0.2, 30, 64)
        values = [self.central(abs(x))] if self.central else []
        values += [self.static(x, y, z)] if self.static else []
        values += [self.varying(x, y, z, time) for time in (*t, *(30 * t))] if self.varying else []
        return [f"{value:.9g}" for part in values for value in checked_values(part, x.shape)] + [str(self.axial)]


def checked_values(values: Any, shape: tuple[int, ...]) -> Reals:
    if np.iscomplexobj(values) or not np.isfinite(values).all():
        raise InputError("the potential must be real and finite at every point of the grid")
    return np.array(np.broadcast_to(values, shape), float)


class GivenPotential(CentralPotential):
    """A central potential whose nucleus and tail are read off its values."""

    def __init__(self, function: Callable[[Reals], Any]) -> None:
        self._function = function
        r = np.concatenate([[1e-8], np.arange(0.5, 150, 0.5), [1000]])
        charge = -r * self(r)
        self.core_charge = round(float(charge[0]), 6) if abs(charge[0]) > 1e-3 else 0.0
        self.confines = bool(charge[-1] / r[-1] < charge[-2] / r[-2] < 0)
        self.tail_charge = 0.0 if self.confines or abs(charge[-1]) < 1e-3 else float(charge[-1])
        self.reach = (
            0.0 if self.confines else float(r[abs(charge - self.tail_charge) > 1e-5 * r**2 + 2e-4].max(initial=0))
        )
        if self.core_charge < 0 or self.tail_charge < 0 or self.reach > 100:
            raise InputError(
                "the central potential must be finite or −Z/r at r = 0, and far out confine, vanish, or be −Z/r; "
                f"r·V is {-charge[0]:.3g} at the centre, {-charge[-2]:.3g} at r = 150 and {-charge[-1]:.3g} at 1000"
            )

    def __call__(self, r: Reals, ell: int = 0) -> Reals:
        return checked_values(self._function(r), np.shape(r))


def from_samples(r: Reals, values: Reals) -> GivenPotential:
    """A spline through r·V. Beyond the last sample r·V keeps its value."""
    from scipy.interpolate import CubicSpline  # slow to import, and rarely needed

    if not 0 <= r[0] <= 0.2:
        raise InputError(f"a table of the potential must start between r = 0 and 0.2 bohr, not at {r[0]:g}")
    coulombic = r[0] > 0 and abs(values[0] / values[1]) > (r[1] / r[0]) ** 0.5
    spline = CubicSpline(r, r * values if coulombic else values)
    if abs(r[-1] * values[-1] - np.interp(0.9 * r[-1], r, r * values)) > 0.01:
        raise InputError(f"the table of the potential ends at r = {r[-1]:g}, before r·V has become constant: extend it")

    def potential(at: Reals) -> Reals:
        inside = np.minimum(at, r[-1])
        return spline(inside) * (1 if coulombic else inside) / at

    return GivenPotential(potential)
