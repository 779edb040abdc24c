"""Delays and rates from least squares, each with the error of its fit."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dsbt_mpi.arrays import Reals

_INDEPENDENT = 1e-3  # the least singular value of columns of size one that still fix their parameters
_MOST_ITERATIONS = 100  # Gauss–Newton needs a handful, if it converges at all
_SETTLED = 1e-10  # the last change of a delay, in atomic units
_SLOPE_STEP = 1e-4  # of a cycle, for a central difference that is good to 1e-6
_OWN_TERMS = 3  # of either fit: a mean, an amplitude and a delay
_LEAST_SPARE = 2  # points: with one, an error falls to a tenth of the true one by chance in 8% of fits
_CURVE_POINTS = 400  # for a smooth line in a picture


class Fit(NamedTuple):
    delay: float
    error: float | None  # None where the points only just fix the parameters
    curve: Callable[[Reals], Reals]
    contrast: float  # streaking: the factor s; RABBITT: b/a


def fine_delays(delays: Reals) -> Reals:
    """Where a fit's curve is given."""
    return np.linspace(delays[0], delays[-1], _CURVE_POINTS)


def energy_window(k: Reals, centre: float, half_width: float) -> Reals:
    """The share of each momentum's cell that lies within `half_width` of the energy `centre`."""
    return np.clip((half_width - abs(k * k / 2 - centre)) / (k * (k[1] - k[0])) + 0.5, 0, 1)


def _error(jacobian: Reals, residuals: Reals, gradient: Reals) -> float | None:
    """The standard error of a function of the parameters with this gradient g: √(gᵀ(JᵀJ)⁻¹g·Σr²/spare points)."""
    spare = len(residuals) - jacobian.shape[1]
    if not spare:
        return None
    inverse = np.linalg.pinv(jacobian, rcond=1e-300)  # the columns differ in size, and none may be cut off
    return math.sqrt(((gradient @ inverse) ** 2).sum() * (residuals @ residuals) / spare)


def _determined(jacobian: Reals) -> bool:
    """Whether the columns, all of size one at most, are far from dependent."""
    if len(jacobian) < jacobian.shape[1]:
        return False
    return bool(np.linalg.svd(jacobian, compute_uv=False)[-1] > _INDEPENDENT)


def fit_streaking(
    delays: Reals,
    momenta: Reals,
    potential: Callable[[Reals], Reals],
    field: Callable[[Reals], Reals],
    peaks: tuple[float, float],
) -> Fit | None:
    """p₀ − s·A(delay + t) by Gauss–Newton from t = 0. `peaks` are the largest |A| and |F|.

    As F = −dA/dt, a change δ of t adds s·δ·F, so each iteration is linear in p₀, s and s·δ.
    """
    shift = 0.0
    for _ in range(_MOST_ITERATIONS):
        jacobian = np.stack([np.ones_like(delays), -potential(delays + shift), field(delays + shift)], axis=1)
        if not min(peaks) > 0 or not _determined(jacobian / (1, *peaks)):
            return None
        offset, scale, scaled_change = np.linalg.lstsq(jacobian, momenta)[0]
        if scale == 0:
            return None
        shift += scaled_change / scale
        if abs(scaled_change / scale) < _SETTLED:
            break
    else:
        return None

    def curve(t: Reals) -> Reals:
        return offset - scale * potential(t + shift)

    error = _error(jacobian, momenta - curve(delays), np.array([0, 0, 1 / scale]))
    return Fit(float(shift), error, curve, float(scale))


def fit_sideband(delays: Reals, signal: Reals, omega: float) -> Fit | None:
    """a − b·cos 2ω(delay + t), with b > 0. It is linear in a, b·cos 2ωt and b·sin 2ωt."""

    def terms(t: Reals) -> Reals:
        return np.stack([np.ones_like(t), -np.cos(2 * omega * t), np.sin(2 * omega * t)], axis=1)

    if not _determined(terms(delays)) or not signal.any():
        return None
    parameters = np.linalg.lstsq(terms(delays), signal)[0]
    mean, cos, sin = parameters
    gradient = np.array([0, -sin, cos]) / (2 * omega * (cos * cos + sin * sin))
    error = _error(terms(delays), signal - terms(delays) @ parameters, gradient)
    return Fit(math.atan2(sin, cos) / (2 * omega), error, lambda t: terms(t) @ parameters, math.hypot(cos, sin) / mean)


def further_terms(fit: Fit, delays: Reals, values: Reals, cycle: Reals) -> tuple[float, float | None]:
    """Fits the residuals with smooth terms: the oscillation's squares, and its change along the IR's envelope.

    Returns how far they move the delay from that of a fit at the delays `cycle`, and its standard error without them.
    That is None if they use up all the points.
    """
    period = np.ptp(cycle)
    middle = fit.curve(cycle).mean()
    height = np.ptp(fit.curve(cycle)) / 2

    def slope_at(t: Reals) -> Reals:
        step = _SLOPE_STEP * period
        return (fit.curve(t + step) - fit.curve(t - step)) / (2 * step)

    steepest = abs(slope_at(cycle)).max()

    def terms(t: Reals) -> Reals:
        """The fit's own three, of which the first shifts the delay; then the further ones, the likeliest first."""
        wave = (fit.curve(t) - middle) / height
        slope = slope_at(t) / steepest
        along = t / period
        own = [slope, np.ones_like(t), wave]
        return np.stack([*own, wave * slope, wave * wave, along * wave, along * slope, slope * slope], axis=1)

    columns = terms(delays)
    residuals = values - fit.curve(delays)
    # The two terms of second order if the points allow it. The others must leave points spare to show the noise.
    most = max(min(len(delays), _OWN_TERMS + 2), len(delays) - _LEAST_SPARE)
    used = list(range(_OWN_TERMS))
    for column in range(_OWN_TERMS, columns.shape[1]):
        if len(used) < most and _determined(columns[:, [*used, column]]):
            used.append(column)
    sizes = np.linalg.lstsq(columns[:, used], residuals)[0]
    on_cycle = terms(cycle)
    bias = -np.linalg.lstsq(on_cycle[:, :_OWN_TERMS], on_cycle[:, used] @ sizes)[0][0]
    error = _error(columns[:, used], residuals - columns[:, used] @ sizes, np.eye(len(used))[0])
    return float(bias / steepest), None if error is None else float(error / steepest)


def decay_rate(times: Reals, norms: Reals) -> tuple[float, float]:
    """The slope of −ln(norm), and how much it differs between the two halves of the interval."""

    def slope(part: slice) -> float:
        # The smooth weight averages the steps of each optical cycle away.
        weight = np.sin(np.pi * (np.arange(len(times[part])) + 0.5) / len(times[part]))
        return -float(np.polyfit(times[part] - times[0], np.log(norms[part]), 1, w=weight)[0])

    middle = len(times) // 2
    return slope(slice(None)), abs(slope(slice(middle)) - slope(slice(middle, None)))
