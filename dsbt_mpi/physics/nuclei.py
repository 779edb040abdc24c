"""Point nuclei away from the grid's centre, and their smooth stand-in."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.special

from dsbt_mpi.arrays import Reals

_NORM_NODES = 96  # Gauss–Legendre nodes for the norm; half as many give b to 1e-15 for a from 0.5 to 1000
_NEWTON_STEPS = 30  # eight are enough for the same
_LEAST_DISTANCE = 1e-12  # stands for zero, where the formulas are 0/0
_LARGEST_EXPONENT = 200  # keeps exp(−a²x²) from underflowing
_COULOMBIC_FROM = 7  # a·x from which the potential is −Z/r to round-off: exp(−49) is 5e-22
_NORM_HALF_RANGE = _COULOMBIC_FROM / 2  # beyond the whole range the smooth 1s state is the true one
_DIFFERENCE_STEP = 1e-3  # of the smoothing length 1/(aZ): the gradient's error is of the order of its square


class Nucleus(NamedTuple):
    charge: float
    position: tuple[float, float, float]


@functools.cache
def _depth(a: float) -> float:
    """The b that normalises exp(h)/√π: Newton's method on ∫(exp(2h) − exp(−2x))·4x² dx = 0."""
    nodes, weights = scipy.special.roots_legendre(_NORM_NODES)
    x = (nodes + 1) * _NORM_HALF_RANGE / a
    weights = 4 * x * x * weights * _NORM_HALF_RANGE / a
    bell = np.exp(-((a * x) ** 2))
    b = 0.0
    for _ in range(_NEWTON_STEPS):
        density = np.exp(-2 * x * scipy.special.erf(a * x) - 2 * b * bell)
        b += weights @ (density - np.exp(-2 * x)) / (2 * weights @ (bell * density))
    return b


def smooth_coulomb(r: Reals, charge: float, a: float) -> Reals:
    """Gygi's norm-conserving potential (J. Chem. Theory Comput. 19 (2023) 1300).

    It is −Z/r beyond about 3/(aZ). Its 1s state exp(h), h = −x·erf(ax) − b·exp(−a²x²) with x = Zr,
    has the exact energy −Z²/2 and the exact tail. The Schrödinger equation, solved for the potential, gives

        V = Z²·(h′/x + (h′² + h″ − 1)/2)
    """
    x = np.maximum(charge * abs(r), _LEAST_DISTANCE)
    bell = np.exp(-np.minimum((a * x) ** 2, _LARGEST_EXPONENT))
    peak = 2 * a / math.sqrt(math.pi)  # the slope of erf(ax) at zero
    c = 2 * a * a * _depth(a) - peak
    slope = c * x * bell - scipy.special.erf(a * x)  # h′
    curvature = bell * (c * (1 - 2 * (a * x) ** 2) - peak)  # h″
    return charge**2 * (slope / x + (slope * slope - 1 + curvature) / 2)


def smooth_potential(points: Reals, nuclei: Sequence[Nucleus], sharpness: float) -> Reals:
    """The nuclei's potential at (…, xyz). `sharpness` is aZ, the same for all."""
    total = np.zeros(points.shape[:-1])
    for charge, position in nuclei:
        total += smooth_coulomb(np.linalg.norm(points - position, axis=-1), charge, sharpness / charge)
    return total


def smooth_gradient(points: Reals, nuclei: Sequence[Nucleus], sharpness: float) -> Reals:
    """The gradient of `smooth_potential`, as (…, xyz)."""
    total = np.zeros(points.shape)
    h = _DIFFERENCE_STEP / sharpness
    for charge, position in nuclei:
        offset = points - position
        a = sharpness / charge
        r = np.maximum(np.linalg.norm(offset, axis=-1), _LEAST_DISTANCE)
        slope = charge / r**2
        near = r * sharpness < _COULOMBIC_FROM
        slope[near] = (smooth_coulomb(r[near] + h, charge, a) - smooth_coulomb(r[near] - h, charge, a)) / (2 * h)
        total += offset * (slope / r)[..., None]
    return total
