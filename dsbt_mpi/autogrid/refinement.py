"""Finer versions of a job's numerics, one aspect at a time."""

import dataclasses
import math
from typing import Any

from dsbt_mpi.autogrid.numerics import Numerics
from dsbt_mpi.physics.targets import Target
from dsbt_mpi.transforms.sizes import fast_size

# Each refinement, the one that it is compared with, and the share of the error that it leaves at worst.
# A finer step would alias at the old time step, so it builds on the shorter one.
REFINEMENTS = {
    "time_step": ("", 1 / 4),
    "step": ("time_step", 0.42),
    "radius": ("", 4 / 9),
    "angles": ("", 1 / 3),
}


def refined(numerics: Numerics, target: Target, aspect: str) -> Numerics:
    if aspect == "time_step":
        counts = ("first", "last", "flight_tick", "watch_period", "observable_period", "surface_period")
        return _scaled(dataclasses.replace(numerics, tau=numerics.tau / 2), 2, counts, round)
    if aspect == "step":
        finer = _scaled(refined(numerics, target, "time_step"), math.sqrt(2), ("size", "first_size", "state_size"))
        finer = dataclasses.replace(
            finer, step=numerics.step / math.sqrt(2), sharpness=numerics.sharpness * math.sqrt(2)
        )
        return _scaled(finer, math.sqrt(2), ("n_theta", "first_n_theta"), _by_fours) if target.nuclei else finer
    if aspect == "radius":
        wider = _scaled(numerics, 1.5, ("absorber_start", "absorber_width"), float)
        wider = _scaled(wider, 1.5, ("first_size", "state_size"))
        size = fast_size(math.ceil(1.5 * numerics.size))
        return dataclasses.replace(wider, size=size, wall_share=numerics.wall_share / 100, flight_stride=1)
    if aspect == "angles":
        azimuths = ("n_phi", "first_n_phi") if numerics.n_phi > 1 else ()
        more = _scaled(numerics, 1.5, ("n_theta", "first_n_theta", *azimuths), _by_fours)
        return dataclasses.replace(more, angle_share=numerics.angle_share / 100)
    return numerics


def _by_fours(count: float) -> int:
    return 4 * math.ceil(count / 4)


def _scaled(numerics: Numerics, factor: float, names: tuple[str, ...], rounding: Any = None) -> Numerics:
    rounding = rounding or (lambda size: fast_size(math.ceil(size)))
    return dataclasses.replace(numerics, **{name: rounding(factor * getattr(numerics, name)) for name in names})
