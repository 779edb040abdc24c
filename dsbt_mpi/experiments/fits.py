"""Delays and rates from least squares, each with the error of its fit."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dsbt_mpi.arrays import Reals


class Fit(NamedTuple):
    delay: float
    error: float | None  # None where the points only just fix the parameters
    curve: Callable[[Reals], Reals]
    contrast: float  # streaking: the factor s; RABBITT: b/a


def _error(jacobian: Reals, residuals: Reals, gradient: Reals) -> float | None:
    spare = len(residuals) - jacobian.shape[1]
    variance = ((gradient @ np.linalg.pinv(jacobian, rcond=1e-300)) ** 2).sum() * (residuals @ residuals)
    return math.sqrt(variance / spare) if spare else None


def _determined(jacobian: Reals) -> bool:
    """Whether the columns, all of size one at most, are far from dependent."""
    return len(jacobian) >= jacobian.shape[1] and bool(np.linalg.svd(jacobian, compute_uv=False)[-1] > 1e-3)


def fit_streaking(delays: Reals, momenta: Reals, potential: Callable[[Reals], Reals], field: Callable[[Reals], Reals],
                  peaks: tuple[float, float]) -> Fit | None:  # fmt: skip
    """p₀ − s·A(delay + t) by Gauss–Newton from t = 0. `peaks` are the largest |A| and |F|."""
    shift = 0.0
    for _ in range(100):
        jacobian = np.stack([np.ones_like(delays), -potential(delays + shift), field(delays + shift)], axis=1)
        if not min(peaks) > 0 or not _determined(jacobian / (1, *peaks)):
            return None
        offset, scale, push = np.linalg.lstsq(jacobian, momenta)[0]
        if scale == 0:
            return None
        shift += push / scale
        if abs(push / scale) < 1e-10:
            break
    else:
        return None

    def curve(t: Reals) -> Reals:
        return offset - scale * potential(t + shift)

    return Fit(
        float(shift), _error(jacobian, momenta - curve(delays), np.array([0, 0, 1 / scale])), curve, float(scale)
    )


def fit_sideband(delays: Reals, signal: Reals, omega: float) -> Fit | None:
    """a − b·cos 2ω(delay + t), with b > 0."""

    def terms(t: Reals) -> Reals:
        return np.stack([np.ones_like(t), -np.cos(2 * omega * t), np.sin(2 * omega * t)], axis=1)

    if not _determined(terms(delays)) or not signal.any():
        return None
    mean, cos, sin = parameters = np.linalg.lstsq(terms(delays), signal)[0]
    gradient = np.array([0, -sin, cos]) / (2 * omega * (cos * cos + sin * sin))
    error = _error(terms(delays), signal - terms(delays) @ parameters, gradient)
    return Fit(math.atan2(sin, cos) / (2 * omega), error, lambda t: terms(t) @ parameters, math.hypot(cos, sin) / mean)


def decay_rate(times: Reals, norms: Reals) -> tuple[float, float]:
    """The slope of −ln(norm), and how much it differs between the two halves of the interval."""

    def slope(part: slice) -> float:
        # The smooth weight averages the steps of each optical cycle away.
        weight = np.sin(np.pi * (np.arange(len(times[part])) + 0.5) / len(times[part]))
        return -float(np.polyfit(times[part] - times[0], np.log(norms[part]), 1, w=weight)[0])

    return slope(slice(None)), abs(slope(slice(len(times) // 2)) - slope(slice(len(times) // 2, None)))
