"""The streaking delay: the mean momentum of the one-photon peak follows the IR's vector potential."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.observables.core.axes import DELAY, FIT_DELAY, MOMENTUM_UNIT
from dsbt_mpi.observables.core.classical_streak import ClassicalStreak, rms_duration
from dsbt_mpi.observables.core.fits import Fit, energy_window, fine_delays, fit_streaking
from dsbt_mpi.observables.core.observable import Array, Findings, Mean, Observable, Rule, Shown
from dsbt_mpi.observables.core.traces import Trace
from dsbt_mpi.units import HARTREE_EV, TIME_AS, TIME_FS

if TYPE_CHECKING:
    from dsbt_mpi.observables.state.setup import Scan


_WINDOW_BANDWIDTHS = 2.5  # the half width of the widest window: it holds all of an unstreaked peak
_WINDOW_SPREADS = 5  # or so many standard deviations of a peak that the IR broadens, which leaves out 1e-6
_FWHM_PER_SPREAD = math.sqrt(8 * math.log(2))
_RECENTRINGS = 8  # of a window on its own mean, after which even a narrow one stays
_STANDARD_CYCLES = np.linspace(-0.5, 0.5, 9)  # the delays that define the streaking delay, as the reference has them
_SLOWEST = 0.02  # of the target's momentum: the speed taken for a peak that lies at the threshold
_NODE = 1e-3  # of the mean over all directions: with less the detector looks along a node
_LEAST_PHASE = 1.0  # radians of the IR that the delays must cover, about a sixth of a cycle
_SOUND_FACTORS = (0.7, 1.3)  # of s, which is 1 for a short XUV pulse


class _MeanMomentum(Trace):
    """Of the one-photon peak along the detector, within a window that follows it."""

    def __init__(self, scan: Scan, mean: Mean) -> None:
        self._ir = scan.light.pulses["ir"]
        self._k = mean["momentum"]
        self._spectra = mean["spectrogram"]
        self._direction = scan.lab.on_grid(scan.lab.detector)[0]
        scale = scan.target.scale
        period = 2 * np.pi / self._ir.waveform.lines[0].omega
        super().__init__(scan.delays, period * _STANDARD_CYCLES, period, scan.accuracy, scale.time)

        xuv = scan.light.pulses["xuv"]
        binding = -float(mean["initial_energy"])
        line = next((line for line in xuv.waveform.lines if line.omega > binding), xuv.waveform.lines[-1])
        speed = max(math.sqrt(2 * max(line.omega - binding, 0)), _SLOWEST * scale.momentum)
        spread = line.bandwidth / _FWHM_PER_SPREAD / speed
        self._model = ClassicalStreak(
            self._ir, self._direction, speed, spread, rms_duration(xuv), scan.target.tail_charge
        )
        self.widest = max(_WINDOW_BANDWIDTHS * line.bandwidth, _WINDOW_SPREADS * self._model.widest_spread * speed)

    def measured(self, half_width: float) -> Reals:
        # The window starts where the peak must be: the spectrum's maximum may be the IR's own electrons.
        means = np.array([self._model.centre(delay) for delay in self.delays])
        for row, spectrum in enumerate(self._spectra):
            for _ in range(_RECENTRINGS):
                weights = spectrum * energy_window(self._k, means[row] ** 2 / 2, half_width)
                if weights.any():
                    means[row] = weights @ self._k / weights.sum()
        return means

    def modelled(self, delays: Reals, half_width: float) -> Reals:
        return np.array([self._model.mean_momentum(delay) for delay in delays])

    def second_order(self, fit: Fit) -> float:
        """The IR changes the momentum by the share A/k, and a delay varies about as that does."""
        return abs(fit.delay * self._ir.waveform.lines[0].amplitude) / self._model.speed

    def fit(self, delays: Reals, values: Reals) -> Fit | None:
        ir = self._ir
        line = ir.waveform.lines[0]
        return fit_streaking(
            delays,
            values,
            lambda delay: ir.vector_potential(ir.center + delay) @ self._direction,
            lambda delay: ir.field(ir.center + delay) @ self._direction,
            (abs(line.amplitude), abs(line.amplitude) * line.omega),
        )


class Streaking(Observable):
    """Fits ⟨k⟩(delay) = p₀ − s·A(delay + t) along the detector. t is the streaking delay."""

    arrays = (
        Array("mean_momentum", (DELAY,), MOMENTUM_UNIT, "mean momentum of the one-photon peak", Rule.DERIVED),
        Array("fitted_momentum", (FIT_DELAY,), MOMENTUM_UNIT, "the streaking fit", Rule.DERIVED),
    )

    def report(self, scan: Scan, mean: Mean, findings: Findings, half_width: float | None) -> None:
        """`half_width` is that of the window, if the run file sets it."""
        trace = _MeanMomentum(scan, mean)
        reading = trace.read(trace.widest, half_width)
        momenta = reading.values
        findings.arrays["mean_momentum"] = momenta
        findings.summary |= {
            "streaking_delay_as": None,
            "streaking_delay_error_as": None,
            "mean_momenta": momenta.tolist(),
            "window_width": 2 * reading.half_width,
        }
        warn = findings.doubt
        if 4 * np.pi * mean["spectrogram"].sum() < _NODE * mean["integrated_spectrogram"].sum():
            warn("next to no electrons reach the detector: it looks along a node. Change spectrum.direction")

        fit = reading.fit
        if fit is None:
            warn(
                "no streaking delay could be fitted: that needs three or more delays at different phases of an IR "
                "field that has a component along the detector. See scan.delays and spectrum.direction"
            )
            return
        fine = fine_delays(scan.delays)
        findings.arrays |= {"fit_delay": fine, "fitted_momentum": fit.curve(fine)}
        findings.headline("streaking_delay_as", fit.delay * TIME_AS)
        findings.summary["streaking_amplitude"] = fit.contrast
        if np.ptp(scan.delays) * scan.light.pulses["ir"].waveform.lines[0].omega < _LEAST_PHASE:
            warn("scan.delays cover under a sixth of an IR cycle, too little for a sound fit: check their unit")
        if fit.error is None:
            warn("three delays only just fix the fit, so it has no error: add more to scan.delays")
        else:
            findings.summary["streaking_delay_error_as"] = fit.error * TIME_AS
        if not _SOUND_FACTORS[0] < fit.contrast < _SOUND_FACTORS[1]:
            warn(
                f"the mean momentum follows the IR with the factor {fit.contrast:.2f}, far from 1, so the delay may "
                "mean little: see that pulses.xuv is much shorter than an IR cycle, and that the IR alone frees no "
                "electrons there"
            )
        trace.check(reading, "the streaking delay", findings)


def draw_fit(result: Shown, axes: Any) -> None:
    """Over the spectrogram."""
    axes.plot(result["fit_delay"] * TIME_FS, result["fitted_momentum"] ** 2 / 2 * HARTREE_EV, "c", label="fit")
    energies = result["mean_momentum"] ** 2 / 2 * HARTREE_EV
    axes.plot(result["delay"] * TIME_FS, energies, "o", color="teal", label="energy of the mean momentum")
    axes.legend(loc="upper right")
    errors = {"fit": result.summary["streaking_delay_error_as"], "grid": result.summary.get("discretization_error_as")}
    bars = "".join(f" ± {error:.2g} ({name})" for name, error in errors.items() if error is not None)
    title = f"streaking delay {result.summary['streaking_delay_as']:.2f}{bars} as"
    axes.set_title(title.replace("-", "−"), y=1)
