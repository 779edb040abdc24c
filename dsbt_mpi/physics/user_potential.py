"""A user's own potentials."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.errors import InputError
from dsbt_mpi.physics.central import CentralPotential

# Where the charge −r·V of a central potential is read: at the centre, along the way out, and far away.
_PROBE_RADII = np.concatenate([[1e-8], np.arange(0.5, 150, 0.5), [1000]])
_LEAST_CHARGE = 1e-3  # a smaller one is none: at the first radius, a finite V of up to 1e5 gives less
_CHARGE_DIGITS = 6  # rounding removes what the finite part of V adds at the first radius
# The tail starts where −r·V stays within _TAIL_ERROR + _TAIL_ERROR_GROWTH·r² of its last value.
_TAIL_ERROR = 2e-4
_TAIL_ERROR_GROWTH = 1e-5
_LONGEST_REACH = 100  # bohr: well inside the probes, so that the tail is seen to have settled

_LATEST_TABLE_START = 0.2  # bohr. Before its first row a table is extrapolated
_TABLE_END = 0.9  # from this share of its last radius on,
_TABLE_DRIFT = 0.01  # a table's r·V may change by this much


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
        # Scattered points from 0.2 to 30 bohr, with no symmetry. Saved runs hold these values, so they cannot change.
        x, y, z, t = np.sin(np.outer((1.1, 2.3, 3.7, 5.3), np.arange(1, 65))) * np.geomspace(0.2, 30, 64)
        values = []
        if self.central:
            values.append(self.central(abs(x)))
        if self.static:
            values.append(self.static(x, y, z))
        if self.varying:
            values += [self.varying(x, y, z, time) for time in (*t, *(30 * t))]
        texts = [f"{value:.9g}" for part in values for value in checked_values(part, x.shape)]
        return [*texts, str(self.axial)]


def checked_values(values: Any, shape: tuple[int, ...]) -> Reals:
    if np.iscomplexobj(values) or not np.isfinite(values).all():
        raise InputError("the potential must be real and finite at every point of the grid")
    return np.array(np.broadcast_to(values, shape), float)


class GivenPotential(CentralPotential):
    """A central potential whose nucleus and tail are read off its values."""

    def __init__(self, function: Callable[[Reals], Any]) -> None:
        self._function = function
        r = _PROBE_RADII.copy()  # the user's function may write to its argument
        charge = -r * self(r)
        if abs(charge[0]) > _LEAST_CHARGE:
            self.core_charge = round(float(charge[0]), _CHARGE_DIGITS)
        self.confines = bool(charge[-1] / r[-1] < charge[-2] / r[-2] < 0)  # far out V is positive, and still rises
        if not self.confines:
            self.tail_charge = 0.0 if abs(charge[-1]) < _LEAST_CHARGE else float(charge[-1])
            unsettled = abs(charge - self.tail_charge) > _TAIL_ERROR_GROWTH * r**2 + _TAIL_ERROR
            self.reach = float(r[unsettled].max(initial=0))
        if self.core_charge < 0 or self.tail_charge < 0 or self.reach > _LONGEST_REACH:
            raise InputError(
                "the central potential must be finite or −Z/r at r = 0, and far out confine, vanish, or be −Z/r; "
                f"r·V is {-charge[0]:.3g} at the centre, {-charge[-2]:.3g} at r = 150 and {-charge[-1]:.3g} at 1000"
            )

    def __call__(self, r: Reals, ell: int = 0) -> Reals:
        return checked_values(self._function(r), np.shape(r))


def from_samples(r: Reals, values: Reals) -> GivenPotential:
    """A spline through V, or through r·V if V diverges at the centre. Beyond the last sample r·V keeps its value."""
    from scipy.interpolate import CubicSpline  # slow to import, and rarely needed

    if not 0 <= r[0] <= _LATEST_TABLE_START:
        raise InputError(
            f"a table of the potential must start between r = 0 and {_LATEST_TABLE_START} bohr, not at {r[0]:g}"
        )
    # Steeper than r^(−½), which lies halfway between a finite V and −Z/r.
    coulombic = r[0] > 0 and abs(values[0] / values[1]) > (r[1] / r[0]) ** 0.5
    spline = CubicSpline(r, r * values if coulombic else values)
    if abs(r[-1] * values[-1] - np.interp(_TABLE_END * r[-1], r, r * values)) > _TABLE_DRIFT:
        raise InputError(f"the table of the potential ends at r = {r[-1]:g}, before r·V has become constant: extend it")

    def potential(at: Reals) -> Reals:
        inside = np.minimum(at, r[-1])
        r_times_v = spline(inside) if coulombic else spline(inside) * inside
        return r_times_v / at

    return GivenPotential(potential)
