"""Point nuclei away from the grid's centre, and their smooth stand-in."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.special

from dsbt_mpi.arrays import Reals


class Nucleus(NamedTuple):
    charge: float
    position: tuple[float, float, float]


@functools.cache
def _depth(a: float) -> float:
    """The b that normalises exp(h)/√π, by Newton's method."""
    nodes, weights = scipy.special.roots_legendre(96)
    r, b = (nodes + 1) * 3.5 / a, 0.0
    weights, bell = 4 * r * r * weights * 3.5 / a, np.exp(-((a * r) ** 2))
    for _ in range(30):
        density = np.exp(-2 * r * scipy.special.erf(a * r) - 2 * b * bell)
        b += weights @ (density - np.exp(-2 * r)) / (2 * weights @ (bell * density))
    return b


def smooth_coulomb(r: Reals, charge: float, a: float) -> Reals:
    """Gygi's norm-conserving potential (J. Chem. Theory Comput. 19 (2023) 1300).

    It is −Z/r beyond about 3/(aZ). Its 1s state exp(h), h = −x·erf(ax) − b·exp(−a²x²) with x = Zr,
    has the exact energy and tail.
    """
    x = np.maximum(charge * abs(r), 1e-12)
    bell, peak = np.exp(-np.minimum((a * x) ** 2, 200)), 2 * a / math.sqrt(math.pi)
    c = 2 * a * a * _depth(a) - peak
    slope = c * x * bell - scipy.special.erf(a * x)
    curvature = bell * (c * (1 - 2 * (a * x) ** 2) - peak)
    return charge**2 * (slope / x + (slope * slope - 1 + curvature) / 2)


def smooth_potential(points: Reals, nuclei: Sequence[Nucleus], sharpness: float) -> Reals:
    """The nuclei's potential at (…, xyz). `sharpness` is aZ, the same for all."""
    total = np.zeros(points.shape[:-1])
    for charge, position in nuclei:
        total += smooth_coulomb(np.linalg.norm(points - position, axis=-1), charge, sharpness / charge)
    return total


def smooth_gradient(points: Reals, nuclei: Sequence[Nucleus], sharpness: float) -> Reals:
    total, h = np.zeros(points.shape), 1e-3 / sharpness
    for charge, position in nuclei:
        offset, a = points - position, sharpness / charge
        r = np.maximum(np.linalg.norm(offset, axis=-1), 1e-12)
        slope, near = charge / r**2, r * sharpness < 7
        slope[near] = (smooth_coulomb(r[near] + h, charge, a) - smooth_coulomb(r[near] - h, charge, a)) / (2 * h)
        total += offset * (slope / r)[..., None]
    return total
