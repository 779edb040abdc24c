"""RABBITT: the sidebands between odd harmonics beat at twice the IR's frequency."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.observables.core.axes import DELAY, FIT_DELAY
from dsbt_mpi.observables.core.drawing import DELAY_LABEL, panels
from dsbt_mpi.observables.core.fits import Fit, energy_window, fine_delays, fit_sideband
from dsbt_mpi.observables.core.observable import Array, Axis, Findings, Mean, Observable, Picture, Rule, Shown
from dsbt_mpi.observables.core.traces import Reading, Trace
from dsbt_mpi.observables.core.volkov_sidebands import VolkovSidebands
from dsbt_mpi.units import TIME_AS, TIME_FS

if TYPE_CHECKING:
    from dsbt_mpi.observables.state.setup import Scan


SIDEBAND = Axis("sideband", "1", "order of the sideband")

_LEAST_CONTRAST = 0.1  # b/a is near 1 between two harmonics of like strength
# The delays that define a sideband's delay. Over a whole IR cycle no beat at ω, 3ω or 4ω enters the fit.
_STANDARD_CYCLES = (np.arange(8) - 3.5) / 8


def _draw(result: Shown, figure: Any) -> None:
    (axes,) = panels(figure)
    for index, band in enumerate(result.summary["sidebands"]):
        label = f"sideband {band['order']}"
        if band["delay_as"] is not None:
            label += f": {band['delay_as']:.2f} as"
        (points,) = axes.plot(result["delay"] * TIME_FS, result["sideband_signal"][:, index], "o", label=label)
        axes.plot(result["fit_delay"] * TIME_FS, result["fitted_sideband"][:, index], color=points.get_color())
    axes.set(xlabel=DELAY_LABEL, ylabel="probability in the sideband")
    axes.legend()


class _SidebandSignal(Trace):
    """The probability in one sideband, within a window that follows its ponderomotive shift."""

    def __init__(self, scan: Scan, mean: Mean, model: VolkovSidebands, energy: float, omega: float) -> None:
        period = 2 * np.pi / omega
        super().__init__(scan.delays, period * _STANDARD_CYCLES, period / 2, scan.accuracy, scan.target.scale.time)
        self._k = mean["momentum"]
        self._spectra = mean["spectrogram" if scan.detector_asked else "integrated_spectrogram"]
        self._model = model
        self._energy = energy
        self._omega = omega

    def measured(self, half_width: float) -> Reals:
        return (self._spectra * self._windows(self.delays, half_width)).sum(axis=1) * (self._k[1] - self._k[0])

    def modelled(self, delays: Reals, half_width: float) -> Reals:
        windows = self._windows(delays, half_width)
        inside = windows.any(axis=0)
        if not inside.any():
            return np.zeros(len(delays))
        return (self._model.spectra(delays, self._k[inside]) * windows[:, inside]).sum(axis=1)

    def fit(self, delays: Reals, values: Reals) -> Fit | None:
        return fit_sideband(delays, values, self._omega)

    def _windows(self, delays: Reals, half_width: float) -> Reals:
        centres = [self._energy - self._model.ponderomotive_shift(delay) for delay in delays]
        return np.array([energy_window(self._k, centre, half_width) for centre in centres])


class Sidebands(Observable):
    """Fits a − b·cos 2ω(delay + t) to the probability in each sideband. t is the sideband's delay."""

    arrays = (
        Array(
            "sideband_signal",
            (DELAY, SIDEBAND),
            "1",
            "probability in the sideband's window; per steradian with a detector",
            Rule.DERIVED,
        ),
        Array("fitted_sideband", (FIT_DELAY, SIDEBAND), "1", "the RABBITT fit", Rule.DERIVED),
    )
    pictures = (Picture("sidebands", "sideband", _draw, own_margins=True),)

    def report(
        self, scan: Scan, mean: Mean, findings: Findings, orders: list[int], omega: float, half_width: float | None
    ) -> None:
        """`orders` are the even multiples of the IR's frequency `omega` that lie between two harmonics.
        `half_width` is that of the window, if the run file sets it."""
        findings.summary["sidebands"] = []
        binding = -float(mean["initial_energy"])
        orders = [order for order in orders if (order - 0.5) * omega > binding]
        if not orders:
            findings.doubt("every sideband lies below the threshold: raise the energy of pulses.xuv")
            return
        detector = scan.lab.on_grid(scan.lab.detector)[0] if scan.detector_asked else None
        model = VolkovSidebands(scan.light.pulses["xuv"], scan.light.pulses["ir"], binding, detector)
        fine = fine_delays(scan.delays)
        signals = np.empty((len(scan.delays), len(orders)))
        curves = np.full((len(fine), len(orders)), np.nan)
        for column, order in enumerate(orders):
            energy = order * omega - binding
            trace = _SidebandSignal(scan, mean, model, energy, omega)
            reading = trace.read(omega / 2, half_width)
            signals[:, column] = reading.values
            if reading.fit:
                curves[:, column] = reading.fit.curve(fine)
            _report_fit(order, energy, reading, findings)
            trace.check(reading, f"the delay of sideband {order}", findings)
        findings.arrays |= {
            "sideband": np.array(orders),
            "sideband_signal": signals,
            "fit_delay": fine,
            "fitted_sideband": curves,
        }


def _report_fit(order: int, energy: float, reading: Reading, findings: Findings) -> None:
    fit = reading.fit
    entry = {"order": order, "energy": energy, "delay_as": None, "delay_error_as": None}
    entry["window_width"] = 2 * reading.half_width
    findings.summary["sidebands"].append(entry)
    if fit:
        entry["delay_as"] = fit.delay * TIME_AS
        entry["contrast"] = fit.contrast
        findings.headlines[f"sideband_{order}_delay_as"] = fit.delay * TIME_AS
    if fit is None or fit.error is None:
        findings.doubt("a sideband's delay needs three scan.delays at different phases of 2ω, and its error four")
        return
    entry["delay_error_as"] = fit.error * TIME_AS
    if fit.contrast < _LEAST_CONTRAST:
        findings.doubt(f"sideband {order} hardly beats: the harmonics of pulses.xuv overlap it, or one of them is weak")
