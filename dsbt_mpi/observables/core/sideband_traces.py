"""The traces of one sideband: its probability in some directions, or its spectrum at each energy."""

from __future__ import annotations

import functools
from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.observables.core.fits import Fit, energy_window, fit_sideband
from dsbt_mpi.observables.core.traces import Reading, Traces
from dsbt_mpi.observables.core.volkov_sidebands import Directions, VolkovBand, VolkovSidebands

if TYPE_CHECKING:
    from dsbt_mpi.observables.state.setup import Scan

LEAST_CONTRAST = 0.1  # b/a is near 1 between two harmonics of like strength
# The delays that define a sideband's delay. Over a whole IR cycle no beat at ω, 3ω or 4ω enters the fit.
RABBITT_DELAYS = '{ start = "-0.4375 cycles", stop = "0.4375 cycles", count = 8 }'
_STANDARD_CYCLES = (np.arange(8) - 3.5) / 8
_CORE = 0.25  # of the widest window: it holds under 1% of the share of wings that the widest does
_SHIFTS = 32  # in a period of the beat. Many traces share the model at the nearest, which is 0.1 rad off at most


class Sideband:
    """Where one lies in a scan's spectra. `given` is its window's half width, if the run file sets that."""

    def __init__(
        self, scan: Scan, k: Reals, model: VolkovSidebands, energy: float, omega: float, given: float | None
    ) -> None:
        self.scan = scan
        self.model = model
        self.energy = energy
        self.omega = omega
        self.given = given
        self._cell = k[1] - k[0]
        shifts = [model.ponderomotive_shift(delay) for delay in (*scan.delays, 0.0)]
        reach = max(omega / 2, given or 0) + k * self._cell
        self.columns = np.flatnonzero((k * k / 2 > energy - max(shifts) - reach) & (k * k / 2 < energy + reach))
        self._all_k = k

    @property
    def k(self) -> Reals:
        """The momenta that a window can reach. They are the `columns` of a spectrum."""
        return self._all_k[self.columns]

    def windows(self, delays: Reals, half_width: float) -> Reals:
        """As (delay, k). They follow the ponderomotive shift."""
        centres = self.energy - np.array([self.model.ponderomotive_shift(delay) for delay in delays])
        return energy_window(self._all_k, centres, half_width)[:, self.columns]

    def integral(self, spectra: Reals, half_width: float) -> Reals:
        """Over the window: from (delay, trace, every momentum) to (trace, delay)."""
        windows = self.windows(self.scan.delays, half_width)
        return np.einsum("dtk,dk->td", spectra[..., self.columns], windows) * self._cell


class _SidebandTraces(Traces):
    advice = RABBITT_DELAYS

    def __init__(self, sideband: Sideband, directions: Directions) -> None:
        scan = sideband.scan
        cycle = 2 * np.pi / sideband.omega
        super().__init__(scan.delays, cycle * _STANDARD_CYCLES, cycle / 2, scan.accuracy, scan.target.scale.time)
        self._sideband = sideband
        self._weights = directions.weights
        self._model = VolkovBand(sideband.model, sideband.k, directions.cosines)

    def fit(self, delays: Reals, values: Reals) -> Fit:
        return fit_sideband(delays, values, self._sideband.omega)

    def modelled(self, delays: Reals, shifts: Reals, half_width: float) -> Reals:
        if len(shifts) > 1:
            shifts = np.round(shifts / self._period * _SHIFTS) * self._period / _SHIFTS
        values = np.empty((len(shifts), len(delays)))
        for shift in np.unique(shifts):
            values[shifts == shift] = self._modelled(delays + shift, half_width)[shifts == shift]
        return values

    @abstractmethod
    def _modelled(self, delays: Reals, half_width: float) -> Reals:
        """As (trace, delay)."""


class SidebandSignals(_SidebandTraces):
    """The probability in the sideband's window, for `spectra` as (delay, trace, every momentum)."""

    def __init__(self, sideband: Sideband, spectra: Reals, directions: Directions) -> None:
        super().__init__(sideband, directions)
        self._spectra = spectra

    def reading(self) -> Reading:
        return self.read(self._sideband.omega / 2, self._sideband.given)

    def measured(self, half_width: float) -> Reals:
        return self._sideband.integral(self._spectra, half_width)

    def background(self, half_width: float) -> Reals:
        """The harmonics' wings do not beat. They spare the delay, but lower the contrast, and bring their own β."""
        core = _CORE * self._sideband.omega / 2
        share = 1 - self._contrast_without_phases(half_width) / self._contrast_without_phases(core)
        return np.fmax(share, 0)

    def _contrast_without_phases(self, half_width: float) -> Reals:
        """Each energy's beat counts in full, so a phase that varies across the sideband does not lower it."""
        window = self._sideband.windows(self.delays, half_width).mean(axis=0)
        means, beats = self._by_energy @ window
        return np.divide(beats, means, out=np.full(len(means), np.nan), where=(means > 0) & (beats > 0))

    @functools.cached_property
    def _by_energy(self) -> Reals:
        """The fit's a and b, each as (trace, k)."""
        fit = self.fit(self.delays, np.moveaxis(self._spectra[..., self._sideband.columns], 0, -1))
        return np.nan_to_num([fit.mean, fit.mean * fit.contrast])

    def _modelled(self, delays: Reals, half_width: float) -> Reals:
        return self._weights @ (self._model.spectra(delays) * self._sideband.windows(delays, half_width)).sum(axis=2)


class SidebandEnergies(_SidebandTraces):
    """A trace for each of the sideband's momenta, from one `spectrogram`. They have no window."""

    def __init__(self, sideband: Sideband, spectrogram: Reals, directions: Directions) -> None:
        super().__init__(sideband, directions)
        self._values = spectrogram[:, sideband.columns].T

    def reading(self) -> Reading:
        return self.read_within(0.0)

    def measured(self, half_width: float) -> Reals:
        return self._values

    def _modelled(self, delays: Reals, half_width: float) -> Reals:
        return np.einsum("c,cdk->kd", self._weights[0], self._model.spectra(delays))
