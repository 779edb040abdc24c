"""How many ℓ and m the grid has, at first and at most."""

import math
from typing import NamedTuple

from dsbt_mpi import limits
from dsbt_mpi.autogrid.forecast import Forecast
from dsbt_mpi.config.case import Case
from dsbt_mpi.errors import InputError
from dsbt_mpi.transforms.sizes import fast_size


class Angles(NamedTuple):
    n_theta: int
    n_phi: int
    first_n_theta: int
    first_n_phi: int


def azimuths(case: Case, automatic: int) -> int:
    grid = case.run.keys.grid
    n_phi = 1 if case.axial else grid.n_phi or (2 * grid.m_max + 1 if grid.m_max else automatic)
    if n_phi > 1 and 2 * abs(case.level.m) >= n_phi:
        raise InputError(f"grid.n_phi = {n_phi} has no room for m = {case.level.m}: raise it")
    return n_phi


def choose_angles(case: Case, degrees: int, fewest: int, dressing: float, adaptive: bool) -> Angles:
    """The light needs `degrees` values of ℓ, and the nuclei `fewest`.

    The grid starts with room for the phase exp(−iA·r) on the bound state, whose size is `dressing`: growing only
    when that is felt would jolt the state, and ionise it.
    """
    target, level = case.target, case.level
    n_theta = case.run.keys.grid.n_theta or max(degrees, fewest)
    if n_theta > limits.N_THETA:
        raise InputError(
            f"the run needs {n_theta} values of ℓ, past the limit of {limits.N_THETA}: check the pulses' units"
        )
    if n_theta <= max(level.ell, abs(level.m)):
        raise InputError(f"grid.n_theta = {n_theta} has no room for the initial state: raise it")
    orders = min(n_theta, degrees) if target.is_axial and not target.is_central else n_theta
    n_phi = azimuths(case, fast_size(2 * orders))
    if not adaptive or not target.is_axial:
        return Angles(n_theta, n_phi, n_theta, n_phi)
    if not target.is_central:  # more ℓ would change the nuclei's potential on the grid, but more m does not
        return Angles(n_theta, n_phi, n_theta, min(n_phi, fast_size(2 * abs(level.m) + 8)))
    first = min(n_theta, 4 * math.ceil(level.ell / 4 + 0.9 + 3 * dressing))
    return Angles(n_theta, n_phi, first, n_phi if first == n_theta else min(n_phi, fast_size(2 * first)))


def degrees_for_light(case: Case, expected: Forecast, gauge: str, radius: float, peak: float) -> int:
    """A phase exp(i·x·cos θ) spreads a wave over ℓ up to about x + 3·x^⅓."""
    if case.target.confines:
        x = 4 + 20 * peak
    elif expected.static_field:
        x = 40 + (gauge == "velocity") * peak * radius
    elif gauge == "velocity":
        x = 1.2 * min(expected.momentum, expected.fastest) * expected.excursion + 0.5 * peak
    else:
        x = min(expected.quiver * radius / 2, 20 + expected.quiver * radius / 4) + 4 * peak
    photons = max((source.photons for source in expected.sources), default=2)
    extra = 12 * (case.target.varying is not None)
    return 4 * math.ceil((case.level.ell + abs(case.level.m) + photons + x + 3 * x ** (1 / 3) + 2 + extra) / 4)
