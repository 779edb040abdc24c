"""Reading delays off a scan: the window that each is taken from, and how far it can be trusted."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from dsbt_mpi.accuracy import POPULATION_ERROR, Accuracy
from dsbt_mpi.arrays import Reals
from dsbt_mpi.observables.core.fits import Fit, further_terms
from dsbt_mpi.observables.core.observable import Findings
from dsbt_mpi.units import HARTREE_EV, TIME_AS

_NARROWING = 0.84  # from one window to the next
_WINDOWS = 5  # the last is half as wide as the first, and begins to clip the peak
_WINDOW_SHARE = 0.5  # of the allowed error: a window that errs by less is kept, and the delays have the rest
_NEARLY_BEST = 2  # if there is none, a wider window is preferred unless it leaks this many times as much
_AS_GOOD = 1.1  # errors within this factor are taken as equal, so that a window is not kept impure for a trifle
_SHORT_SCAN = 0.45  # periods: over less, terms of second order look like a delay, and leave no residuals
_MODEL_ERROR = 0.25  # of what a model says the fit leaves out: solved traces differ from it by up to this share
_USELESS = 5  # times the allowed error: a delay that is not even a draft is left out of an array


def _rounded(errors: Reals) -> Reals:
    """An error is a difference of nearly equal delays. Past three digits it is noise, which changes with the ranks."""
    return np.array([float(f"{error:.3g}") for error in errors])


class Reading(NamedTuple):
    """For each trace. `bias`, `scatter` and `leak` are errors of the delay, infinite if nothing is known of it."""

    half_width: Reals  # of the window, in energy
    values: Reals  # as (trace, delay)
    fit: Fit
    bias: Reals  # from where the delays lie
    scatter: Reals  # from residuals that no smooth term explains
    leak: Reals  # from what lies at the window's edges
    background: Reals  # the share of the window's electrons that are not the peak's, where that can be told

    @property
    def window_error(self) -> Reals:
        return self.scatter + self.leak

    @property
    def error(self) -> Reals:
        return self.bias + self.window_error


class Traces(ABC):
    """Each trace is a number from a spectrum at each delay, within a window in energy: say, one for each direction.

    A fit leaves terms out, and so its delay depends on the delays that it is given. `standard` are those that define
    it. The same fit to a model that has those terms tells how far other delays are off.
    """

    advice: str  # how a run file asks for the standard delays

    def __init__(self, delays: Reals, standard: Reals, period: float, accuracy: Accuracy, time_unit: float) -> None:
        """Delays that differ by `period` are the same to the fit."""
        self.delays = delays
        self._standard = standard
        self._period = period
        self._accuracy = accuracy
        self._time_unit = time_unit

    @abstractmethod
    def measured(self, half_width: float) -> Reals:
        """As (trace, delay), at the scan's delays."""

    @abstractmethod
    def modelled(self, delays: Reals, shifts: Reals, half_width: float) -> Reals:
        """As (trace, delay), up to a factor, with the delays of each trace moved by its shift."""

    @abstractmethod
    def fit(self, delays: Reals, values: Reals) -> Fit: ...

    def second_order(self, fit: Fit) -> Reals:
        """How far the target's own terms of second order in the IR may move a delay that does not average them."""
        return np.zeros_like(fit.delay)

    def background(self, half_width: float) -> Reals | float:
        """The share of other electrons in the window."""
        return 0.0

    @property
    def allowed_background(self) -> float:
        return POPULATION_ERROR * self._accuracy.error

    def allowed(self, fit: Fit) -> Reals:
        """The error that the run's accuracy allows each delay."""
        return np.array([self._accuracy.delay_error(delay, self._time_unit) for delay in fit.delay])

    def read(self, widest: float, given: float | None) -> Reading:
        """From the `given` half width, or else from the widest window that holds the peak and nothing else."""
        automatic = self._read_automatically(widest)
        if given is None:
            return automatic
        reading = self.read_within(given)
        sound = automatic.window_error < self.allowed(automatic.fit)
        return reading._replace(leak=np.where(sound, abs(self._between(reading.fit, automatic.fit)), reading.leak))

    def read_within(self, half_width: float) -> Reading:
        """All from one window."""
        values = self.measured(half_width)
        fit = self.fit(self.delays, values)
        errors = np.array([*self._against_model(values, fit, half_width), self._leak(values, fit, half_width)])
        bias, scatter, leak = np.where(np.isnan(errors), np.inf, errors)
        background = np.broadcast_to(self.background(half_width), len(values))
        return Reading(np.full(len(values), half_width), values, fit, bias, scatter, leak, background)

    def check(self, reading: Reading, name: str, findings: Findings) -> None:
        """Doubts the delay of a single trace if it may be off by more than is allowed, and names the larger cause."""
        (error,) = reading.error
        if np.isnan(reading.fit.delay[0]) or error <= self.allowed(reading.fit)[0]:
            return
        amount = f"by {error * TIME_AS:.2g} as" if math.isfinite(error) else "by any amount"
        allowed = self.allowed(reading.fit)[0] * TIME_AS
        start = f"{name} may be off {amount}, more than the {allowed:.2g} as that method.accuracy allows"
        if reading.bias[0] > reading.window_error[0]:
            findings.doubt(f"{start}: these delays cannot fix it. Set scan.delays = {self.advice}")
        else:
            width = 2 * reading.half_width[0] * HARTREE_EV
            findings.doubt(
                f"{start}: its window, {width:.3g} eV wide, clips the peak or holds other electrons. Change "
                "scan.window_width, or part the peak from its neighbours: lower pulses.ir.intensity, or change the "
                "XUV's energy, length or intensity"
            )

    def trusted(self, reading: Reading, sound: np.ndarray) -> tuple[Reals, Reals]:
        """The delays and their errors. Both are NaN unless a trace is `sound`, and its delay is good for something."""
        kept = sound & (reading.error <= _USELESS * self.allowed(reading.fit))
        return np.where(kept, reading.fit.delay, np.nan), np.where(kept, _rounded(reading.error), np.nan)

    def _read_automatically(self, widest: float) -> Reading:
        """Of the windows that give a sound delay, or else nearly the best, the widest that holds nothing else."""
        readings = []
        sound = []
        pure = []
        for narrowed in range(_WINDOWS):
            readings.append(self.read_within(widest * _NARROWING**narrowed))
            sound.append(readings[-1].window_error <= _WINDOW_SHARE * self.allowed(readings[-1].fit))
            pure.append(readings[-1].background <= _WINDOW_SHARE * self.allowed_background)
            if np.logical_and(sound, pure).any(axis=0).all():
                break
        if len(readings) == 1:
            return readings[0]
        errors = np.array([reading.window_error for reading in readings])
        nearly_best = errors <= np.min([each.scatter + _NEARLY_BEST * each.leak for each in readings], axis=0)
        eligible = np.where(np.any(sound, axis=0), sound, nearly_best) | (errors <= _AS_GOOD * errors.min(axis=0))
        excess = np.where(pure, 0, [reading.background for reading in readings])
        chosen = np.where(eligible, excess, np.inf).argmin(axis=0)  # of equal ones the first, which is the widest

        def of_chosen(name: str) -> Reals:
            return np.array([getattr(readings[window], name)[trace] for trace, window in enumerate(chosen)])

        values = of_chosen("values")
        rest = (of_chosen(name) for name in ("bias", "scatter", "leak", "background"))
        return Reading(of_chosen("half_width"), values, self.fit(self.delays, values), *rest)

    def _leak(self, values: Reals, fit: Fit, half_width: float) -> Reals:
        """What a narrower window changes. The error of that counts too, or noise could cancel by chance."""
        change = self.measured(_NARROWING * half_width) - values
        narrower = self.fit(self.delays, fit.curve(self.delays) + change)
        return np.maximum(abs(self._between(narrower, fit)), np.nan_to_num(narrower.error))

    def _against_model(self, values: Reals, fit: Fit, half_width: float) -> tuple[Reals, Reals]:
        """The bias and the scatter. Where the model cannot be fitted the first is NaN, and the second zero."""
        unshifted = self.fit(self._standard, self.modelled(self._standard, np.zeros(len(values)), half_width))
        shifts = np.nan_to_num(self._between(fit, unshifted))
        model = self.modelled(self.delays, shifts, half_width)
        here = self.fit(self.delays, model)
        standard = self.fit(self._standard, self.modelled(self._standard, shifts, half_width))
        modelled_bias = self._between(here, standard)
        size = np.ptp(fit.curve(self._standard), axis=1) / np.ptp(here.curve(self._standard), axis=1)
        corrected = values - size[:, None] * (model - here.curve(self.delays))
        rest = self.fit(self.delays, corrected)
        # The target's own response adds terms that no model here knows, so those are taken from the residuals.
        further_bias, noise = further_terms(rest, self.delays, corrected, self._standard)
        bias = abs(modelled_bias + further_bias) + _MODEL_ERROR * abs(modelled_bias)
        if np.ptp(self.delays) < _SHORT_SCAN * self._period:
            bias = np.maximum(bias, self.second_order(fit))
        unexplained = np.fmax(rest.error - _MODEL_ERROR * here.error, 0)
        # Without a value there are too few points to tell noise from those terms.
        noise = np.where(np.isnan(noise), np.fmax(unexplained - self.second_order(fit), 0), noise)
        return bias, np.minimum(unexplained, noise)

    def _between(self, fit: Fit, other: Fit) -> Reals:
        difference = fit.delay - other.delay
        return difference - self._period * np.round(difference / self._period)
