"""The streaking delay: the mean momentum of the one-photon peak follows the IR's vector potential."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.observables.core.axes import DELAY, FIT_DELAY, MOMENTUM_UNIT
from dsbt_mpi.observables.core.fits import energy_window, fine_delays, fit_streaking
from dsbt_mpi.observables.core.observable import Array, Findings, Mean, Observable, Rule, Shown
from dsbt_mpi.units import HARTREE_EV, TIME_AS, TIME_FS

if TYPE_CHECKING:
    from dsbt_mpi.observables.state.setup import Scan


_WINDOW_BANDWIDTHS = 2.5  # the half width of the window on the peak: it holds all of it, but no other peak
_RECENTRINGS = 3  # of that window on its own mean, after which it stays
_NODE = 1e-3  # of the mean over all directions: with less the detector looks along a node
_LEAST_PHASE = 1.0  # radians of the IR that the delays must cover, about a sixth of a cycle
_SOUND_FACTORS = (0.7, 1.3)  # of s, which is 1 for a short XUV pulse


class Streaking(Observable):
    """Fits ⟨k⟩(delay) = p₀ − s·A(delay + t) along the detector. t is the streaking delay."""

    arrays = (
        Array("mean_momentum", (DELAY,), MOMENTUM_UNIT, "mean momentum of the one-photon peak", Rule.DERIVED),
        Array("fitted_momentum", (FIT_DELAY,), MOMENTUM_UNIT, "the streaking fit", Rule.DERIVED),
    )

    def report(self, scan: Scan, mean: Mean, findings: Findings) -> None:
        ir = scan.light.pulses["ir"]
        line = ir.waveform.lines[0]
        half_width = _WINDOW_BANDWIDTHS * scan.light.pulses["xuv"].waveform.lines[0].bandwidth
        momenta = np.array([_mean_momentum(mean["momentum"], row, half_width) for row in mean["spectrogram"]])
        findings.arrays["mean_momentum"] = momenta
        findings.summary |= {
            "streaking_delay_as": None,
            "streaking_delay_error_as": None,
            "mean_momenta": momenta.tolist(),
        }
        warn = findings.warnings.append
        if 4 * np.pi * mean["spectrogram"].sum() < _NODE * mean["integrated_spectrogram"].sum():
            warn("next to no electrons reach the detector: it looks along a node of the emission")

        direction = scan.lab.on_grid(scan.lab.detector)[0]
        fit = fit_streaking(
            scan.delays,
            momenta,
            lambda delay: ir.vector_potential(ir.center + delay) @ direction,
            lambda delay: ir.field(ir.center + delay) @ direction,
            (abs(line.amplitude), abs(line.amplitude) * line.omega),
        )
        if fit is None:
            warn(
                "no streaking delay could be fitted: that needs three or more delays at different phases of an IR "
                "field that has a component along the detector"
            )
            return
        fine = fine_delays(scan.delays)
        findings.arrays |= {"fit_delay": fine, "fitted_momentum": fit.curve(fine)}
        findings.headline("streaking_delay_as", fit.delay * TIME_AS)
        findings.summary["streaking_amplitude"] = fit.contrast
        if np.ptp(scan.delays) * line.omega < _LEAST_PHASE:
            warn("the delays cover under a sixth of an IR cycle, too little for a sound fit: check their unit")
        if fit.error is None:
            warn("three delays only just fix the fit, so it has no error: add more")
        else:
            findings.summary["streaking_delay_error_as"] = fit.error * TIME_AS
        if not _SOUND_FACTORS[0] < fit.contrast < _SOUND_FACTORS[1]:
            warn(
                f"the mean momentum follows the IR with the factor {fit.contrast:.2f}, far from 1, so the delay may "
                "mean little: see that the XUV is much shorter than an IR cycle, and that the IR alone frees no "
                "electrons there"
            )


def _mean_momentum(k: Reals, spectrum: Reals, half_width: float) -> float:
    mean = float(k[spectrum.argmax()])
    for _ in range(_RECENTRINGS):
        weights = spectrum * energy_window(k, mean * mean / 2, half_width)
        if weights.any():
            mean = float(weights @ k / weights.sum())
    return mean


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
