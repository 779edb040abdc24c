"""The radial step, and what else the target alone asks of the grid."""

import math
from typing import NamedTuple

from dsbt_mpi.config.case import Case
from dsbt_mpi.errors import InputError

_STEP_TIMES_SHARPNESS = 0.7
_ANGLES_PER_SHARPNESS = 5.5


class Resolution(NamedTuple):
    step: float
    natural_step: float  # what the target asks for
    n_theta: int  # the fewest
    sharpness: float
    momenta: str
    nucleus: str


def resolve_target(
    case: Case, largest_step: float = math.inf, pinned: float | None = None, slack: float = 1
) -> Resolution:
    """`slack` widens the step that a central point nucleus asks for."""
    target, grid, method = case.target, case.run.keys.grid, case.run.keys.method
    paper = method.scheme == "paper"
    if method.momenta == "bessel_roots" and not paper:
        raise InputError('method.momenta = "bessel_roots" belongs to method.scheme = "paper"')
    if target.central and target.central.semilocal and (paper or method.nucleus):
        raise InputError('Ne and Ar need method.scheme = "corrected", and have no use for method.nucleus')
    nucleus = method.nucleus or ("effective" if paper else "smooth")
    if method.sharpness and not (target.nuclei and nucleus == "smooth"):
        raise InputError("method.sharpness is unused: it is for a molecule's smooth nuclei")
    sharpness, n_theta = 0.0, 16 if target.extra else 1
    if target.central:
        natural = min(target.central.largest_step, 0.25 if target.extra else math.inf)
    else:
        charge = max(nucleus.charge for nucleus in target.nuclei)
        natural = _STEP_TIMES_SHARPNESS / (method.sharpness or 3.5 * max(charge, 0.5))
    if target.central and (paper or (target.is_central and target.central.core_charge)):
        largest_step = min(largest_step, natural * (0.5 if paper else slack))
    else:
        largest_step = min(largest_step, natural)
    step = grid.step or pinned or float(f"{largest_step:.3g}")
    if step > 3 * natural:
        raise InputError(f"grid.step = {step:g} is too coarse for this target's nucleus: use {natural:.3g} or less")
    if target.nuclei:
        # A finer step that the user asks for sharpens the nuclei too, so that refining the grid converges.
        sharpness = _STEP_TIMES_SHARPNESS / (grid.step or max(step, natural))
        if grid.n_theta:
            sharpness = min(sharpness, max(grid.n_theta / (_ANGLES_PER_SHARPNESS * target.extent), 1.0))
        sharpness = method.sharpness or round(sharpness, 6)
        n_theta = 4 * math.ceil(_ANGLES_PER_SHARPNESS * sharpness * target.extent / 4 - 1e-6)
    return Resolution(
        step, natural, n_theta, sharpness, method.momenta or ("bessel_roots" if paper else "rounded"), nucleus
    )


def coarseness_warnings(case: Case) -> list[str]:
    """For a grid that the user made much coarser than the target needs."""
    resolution, warnings = resolve_target(case), []
    if resolution.step > 1.55 * resolution.natural_step:
        warnings.append(f"grid.step is coarse for this target, which asks for {resolution.natural_step:.3g}")
    elif resolution.nucleus == "smooth" and 0 < resolution.sharpness < 2 * max(
        z for z, _ in case.target.nuclei or [(0, 0)]
    ):
        warnings.append("the nuclei are smoothed so much that levels may be 1e-3 off: raise grid.n_theta")
    return warnings
