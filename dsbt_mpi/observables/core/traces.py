"""Reading a delay off a scan: the window that it is taken from, and how far it can be trusted."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from dsbt_mpi.accuracy import Accuracy
from dsbt_mpi.arrays import Reals
from dsbt_mpi.observables.core.fits import Fit, further_terms
from dsbt_mpi.observables.core.observable import Findings
from dsbt_mpi.units import HARTREE_EV, TIME_AS

_NARROWING = 0.84  # from one window to the next
_WINDOWS = 5  # the last is half as wide as the first, and begins to clip the peak
_WINDOW_SHARE = 0.5  # of the allowed error: a window that errs by less is kept, and the delays have the rest
_NEARLY_BEST = 2  # if there is none, a wider window is preferred unless it errs this many times as much
_SHORT_SCAN = 0.45  # periods: over less, terms of second order look like a delay, and leave no residuals
_MODEL_ERROR = 0.25  # of what a model says the fit leaves out: solved traces differ from it by up to this share


class Reading(NamedTuple):
    """The three errors are those of the delay."""

    half_width: float  # of the window, in energy
    values: Reals
    fit: Fit | None
    bias: float = 0.0  # from where the delays lie
    scatter: float = 0.0  # from residuals that no smooth term explains
    leak: float = 0.0  # from what lies at the window's edges

    @property
    def window_error(self) -> float:
        return self.scatter + self.leak


class Trace(ABC):
    """A number from the spectrum at each delay, within a window in energy.

    A fit leaves terms out, and so its delay depends on the delays that it is given. `standard` are those that define
    it. The same fit to a model that has those terms tells how far other delays are off.
    """

    def __init__(self, delays: Reals, standard: Reals, period: float, accuracy: Accuracy, time_unit: float) -> None:
        """Delays that differ by `period` are the same to the fit."""
        self.delays = delays
        self._standard = standard
        self._period = period
        self._accuracy = accuracy
        self._time_unit = time_unit

    @abstractmethod
    def measured(self, half_width: float) -> Reals:
        """At the scan's delays."""

    @abstractmethod
    def modelled(self, delays: Reals, half_width: float) -> Reals:
        """Up to a factor, and a shift of the delays."""

    @abstractmethod
    def fit(self, delays: Reals, values: Reals) -> Fit | None: ...

    def second_order(self, fit: Fit) -> float:
        """How far the target's own terms of second order in the IR may move a delay that does not average them."""
        return 0.0

    def read(self, widest: float, given: float | None) -> Reading:
        """From the `given` half width, or else from the widest window that holds the peak and nothing else."""
        automatic = self._read_automatically(widest)
        if given is None:
            return automatic
        reading = self._read(given)
        if reading.fit and automatic.fit and automatic.window_error < self._allowed(automatic.fit):
            return reading._replace(leak=abs(self._between(reading.fit, automatic.fit)))
        return reading

    def check(self, reading: Reading, name: str, findings: Findings) -> None:
        """Doubts a delay that may be off by more than the accuracy allows, and names the larger cause."""
        error = reading.bias + reading.window_error
        if not reading.fit or error <= self._allowed(reading.fit):
            return
        amount = f"by {error * TIME_AS:.2g} as" if math.isfinite(error) else "by any amount"
        start = f"{name} may be off {amount}, more than method.accuracy allows"
        if reading.bias > reading.window_error:
            findings.doubt(
                f"{start}: these delays cannot fix it. Set scan.delays to nine or more, evenly from -0.5 to 0.5 cycles"
            )
        else:
            width = 2 * reading.half_width * HARTREE_EV
            findings.doubt(
                f"{start}: its window, {width:.3g} eV wide, clips the peak or holds other electrons. Change "
                "scan.window_width, or part the peak from its neighbours: lower pulses.ir.intensity, or change the "
                "XUV's energy, length or intensity"
            )

    def _read_automatically(self, widest: float) -> Reading:
        readings = []
        for narrowed in range(_WINDOWS):
            reading = self._read(widest * _NARROWING**narrowed)
            if reading.fit and reading.window_error <= _WINDOW_SHARE * self._allowed(reading.fit):
                return reading
            readings.append(reading)
        fitted = [reading for reading in readings if reading.fit] or readings
        least = min(reading.window_error for reading in fitted)
        return next(reading for reading in fitted if reading.window_error <= _NEARLY_BEST * least)

    def _read(self, half_width: float) -> Reading:
        values = self.measured(half_width)
        fit = self.fit(self.delays, values)
        if fit is None:
            return Reading(half_width, values, None)
        bias, scatter = self._against_model(values, fit, half_width)
        return Reading(half_width, values, fit, bias, scatter, self._leak(values, fit, half_width))

    def _leak(self, values: Reals, fit: Fit, half_width: float) -> float:
        """What a narrower window changes. The error of that counts too, or noise could cancel by chance."""
        change = self.measured(_NARROWING * half_width) - values
        narrower = self.fit(self.delays, fit.curve(self.delays) + change)
        return max(abs(self._between(narrower, fit)), narrower.error or 0) if narrower else math.inf

    def _against_model(self, values: Reals, fit: Fit, half_width: float) -> tuple[float, float]:
        """The bias and the scatter."""
        unshifted = self.fit(self._standard, self.modelled(self._standard, half_width))
        if unshifted is None:
            return math.inf, 0.0
        shift = self._between(fit, unshifted)
        model = self.modelled(self.delays + shift, half_width)
        here = self.fit(self.delays, model)
        standard = self.fit(self._standard, self.modelled(self._standard + shift, half_width))
        if here is None or standard is None:
            return math.inf, 0.0
        modelled_bias = self._between(here, standard)
        size = np.ptp(fit.curve(self._standard)) / np.ptp(here.curve(self._standard))
        corrected = values - size * (model - here.curve(self.delays))
        rest = self.fit(self.delays, corrected)
        if rest is None:
            return math.inf, 0.0
        # The target's own response adds terms that no model here knows, so those are taken from the residuals.
        further_bias, noise = further_terms(rest, self.delays, corrected, self._standard)
        bias = abs(modelled_bias + further_bias) + _MODEL_ERROR * abs(modelled_bias)
        if np.ptp(self.delays) < _SHORT_SCAN * self._period:
            bias = max(bias, self.second_order(fit))
        unexplained = max((rest.error or 0) - _MODEL_ERROR * (here.error or 0), 0)
        if noise is None:  # too few points to tell noise from those terms
            noise = max(unexplained - self.second_order(fit), 0)
        return bias, min(unexplained, noise)

    def _allowed(self, fit: Fit) -> float:
        return self._accuracy.delay_error(fit.delay, self._time_unit)

    def _between(self, fit: Fit, other: Fit) -> float:
        return math.remainder(fit.delay - other.delay, self._period)
