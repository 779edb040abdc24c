"""The nuclei of a [target] table."""

import math
from typing import Any

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.config.frames import direction_at, frame_along
from dsbt_mpi.config.run_model import TargetKeys
from dsbt_mpi.errors import InputError
from dsbt_mpi.physics.nuclei import Nucleus
from dsbt_mpi.physics.terms import Nuclei

MOLECULES = {"h2+": (1.0, 1.0), "heh2+": (2.0, 1.0), "h32+": (1.0, 1.0, 1.0)}
_USUAL_DISTANCE = 2.0  # the equilibrium of H₂⁺
_SAME_PLACE = 1e-3  # bohr, far below any grid's step
_ON_A_LINE = 1e-10  # rounding


def about_centre(nuclei: list[tuple[float, Any]], centre: Reals) -> tuple[Nuclei, Reals | None]:
    """With the line that they lie on, if there is one."""
    offsets = np.array([position for _, position in nuclei]) - centre
    distances = np.linalg.norm(offsets[:, None] - offsets, axis=-1)
    if (distances + np.eye(len(offsets))).min() < _SAME_PLACE:
        raise InputError("two nuclei lie at the same place: give one nucleus with their summed charge")
    placed = zip(nuclei, offsets.tolist(), strict=True)
    term = Nuclei(tuple(Nucleus(charge, tuple(offset)) for (charge, _), offset in placed))
    line = (offsets[0] - offsets[-1]) / distances[0, -1]
    return term, line if abs(np.cross(offsets, line)).max() < _ON_A_LINE else None


def named_molecule(keys: TargetKeys, charges: tuple[float, ...]) -> list[tuple[float, Any]]:
    """The first nucleus lies along +axis. H₃²⁺ is an equilateral triangle across the axis."""
    axis = np.array(keys.axis) if keys.axis else direction_at(keys.angle or 0)
    distance = keys.distance or _USUAL_DISTANCE
    if len(charges) == 2:
        return [(charges[0], axis * distance / 2), (charges[1], -axis * distance / 2)]
    x, y, _ = frame_along(axis)
    turns = 2 * np.pi * np.arange(3) / 3
    return [(1.0, (x * math.cos(turn) + y * math.sin(turn)) * distance / math.sqrt(3)) for turn in turns]
