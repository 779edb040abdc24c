"""A central potential from a table of r and V."""

from typing import Any

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.errors import InputError
from dsbt_mpi.physics.central import radial_states
from dsbt_mpi.physics.user_potential import GivenPotential

_LATEST_START = 0.2  # bohr. Before its first row a table is extrapolated
_END = 0.9  # from this share of its last radius on,
_END_DRIFT = 0.01  # a table's r·V may change by this much
_FEWEST_ROWS = 8  # for a spline of the fifth degree, after a capped row
_LEAST_CHARGE = 1e-3  # less at the centre is none
_CHARGE_AGREEMENT = 0.1  # two values of r·V near the centre that agree so well belong to one nucleus
_WIDEST_CAP = 0.02  # bohr. A plateau that reaches farther is meant; this one moves hydrogen's level by 3e-4
_CHECKED_LEVELS = 2  # the lowest s levels feel the centre most, where a table is coarsest for its curvature
_LARGEST_DOUBT = 1e-3  # of a level's energy: it moves a cross section by up to 0.4%


def from_samples(r: Reals, values: Reals) -> GivenPotential:
    """A spline through V, or through r·V if V diverges at the centre. Beyond the last sample r·V keeps its value."""
    if not 0 <= r[0] <= _LATEST_START:
        raise InputError(f"a table of the potential must start between r = 0 and {_LATEST_START} bohr, not at {r[0]:g}")
    if abs(r[-1] * values[-1] - np.interp(_END * r[-1], r, r * values)) > _END_DRIFT:
        raise InputError(f"the table of the potential ends at r = {r[-1]:g}, before r·V has become constant: extend it")
    capped = _capped_rows(r, values)
    coulombic = _has_nucleus(r[capped:], values[capped:]) or (r[0] > 0 and _is_steep(r, values))
    if coulombic:
        r, values = r[capped:], values[capped:]
    potential = GivenPotential(_interpolated(r, values, coulombic, 3))
    _refuse_coarse(potential, _interpolated(r, values, coulombic, 5), r)
    return potential


def _spline(r: Reals, values: Reals, degree: int) -> Any:
    from scipy.interpolate import make_interp_spline  # slow to import, and rarely needed

    return make_interp_spline(r, values, degree)


def _capped_rows(r: Reals, values: Reals) -> int:
    """No number can stand for −Z/r at r = 0, so tables have a cap there, on one row or a few. This many may be one."""
    level = int(np.logical_and.accumulate((values == values[0]) & (r < _WIDEST_CAP)).sum())
    if len(r) - level < _FEWEST_ROWS:
        raise InputError(f"the table of the potential is too coarse, with {len(r)} rows")
    if level == 1 and r[0] > 0:
        expected = _spline(r[1:], (r * values)[1:], 3)(r[0])
        if abs(r[0] * values[0] - expected) < _CHARGE_AGREEMENT * abs(expected):
            return 0
    return level


def _has_nucleus(r: Reals, values: Reals) -> bool:
    """Whether r·V stays away from zero at the centre, however it is extrapolated."""
    cubic, quintic = (float(_spline(r, r * values, degree)(0)) for degree in (3, 5))
    return abs(cubic) > _LEAST_CHARGE and abs(quintic - cubic) < _CHARGE_AGREEMENT * abs(cubic)


def _is_steep(r: Reals, values: Reals) -> bool:
    """Steeper than r^(−½), which lies halfway between a finite V and −Z/r."""
    return bool(abs(values[0]) > abs(values[1]) * (r[1] / r[0]) ** 0.5)


def _interpolated(r: Reals, values: Reals, coulombic: bool, degree: int) -> Any:
    spline = _spline(r, r * values if coulombic else values, degree)

    def potential(at: Reals) -> Reals:
        inside = np.minimum(at, r[-1])
        r_times_v = spline(inside) if coulombic else spline(inside) * inside
        return r_times_v / at

    return potential


def _refuse_coarse(potential: GivenPotential, rival: Any, rows: Reals) -> None:
    """The levels must not depend on the kind of spline. The `rival` moves them by ⟨ΔV⟩, to first order."""
    energies, r, states = radial_states(potential, 0)
    change = rival(r) - potential(r)
    for energy, state in zip(energies[:_CHECKED_LEVELS], states.T, strict=False):
        shifts = state**2 * change
        doubt = abs(np.trapezoid(shifts, r) / energy)
        if energy < 0 and doubt > _LARGEST_DOUBT:
            raise InputError(
                f"the table of the potential is too coarse near r = {r[abs(shifts).argmax()]:.2g} bohr: how it is "
                f"interpolated moves a level by {doubt:.1%}. Give more rows there, or more digits; its first rows "
                f"are at {rows[0]:.3g} and {rows[1]:.3g}"
            )
