"""RABBITT: the sidebands between odd harmonics beat at twice the IR's frequency."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from dsbt_mpi.observables.core.axes import DELAY, FIT_DELAY
from dsbt_mpi.observables.core.drawing import DELAY_LABEL, panels
from dsbt_mpi.observables.core.fits import Fit, energy_window, fine_delays, fit_sideband
from dsbt_mpi.observables.core.observable import Array, Axis, Findings, Mean, Observable, Picture, Rule, Shown
from dsbt_mpi.units import TIME_AS, TIME_FS

if TYPE_CHECKING:
    from dsbt_mpi.observables.state.setup import Scan


SIDEBAND = Axis("sideband", "1", "order of the sideband")

_LEAST_CONTRAST = 0.1  # b/a is near 1 between two harmonics of like strength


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


class Sidebands(Observable):
    """Fits a − b·cos 2ω(delay + t) to the probability within ω/2 of each sideband. t is the sideband's delay."""

    arrays = (
        Array(
            "sideband_signal",
            (DELAY, SIDEBAND),
            "1",
            "probability within ω/2 of the sideband; per steradian with a detector",
            Rule.DERIVED,
        ),
        Array("fitted_sideband", (FIT_DELAY, SIDEBAND), "1", "the RABBITT fit", Rule.DERIVED),
    )
    pictures = (Picture("sidebands", "sideband", _draw, own_margins=True),)

    def report(self, scan: Scan, mean: Mean, findings: Findings, orders: list[int], omega: float) -> None:
        """`orders` are the even multiples of the IR's frequency `omega` that lie between two harmonics."""
        findings.summary["sidebands"] = []
        binding = -float(mean["initial_energy"])
        orders = [order for order in orders if (order - 0.5) * omega > binding]
        if not orders:
            findings.warnings.append("every sideband lies below the threshold")
            return
        k = mean["momentum"]
        spectra = mean["spectrogram" if scan.detector_asked else "integrated_spectrogram"]
        fine = fine_delays(scan.delays)
        signals = np.empty((len(scan.delays), len(orders)))
        curves = np.full((len(fine), len(orders)), np.nan)
        for column, order in enumerate(orders):
            energy = order * omega - binding
            signals[:, column] = spectra @ energy_window(k, energy, omega / 2) * (k[1] - k[0])
            fit = fit_sideband(scan.delays, signals[:, column], omega)
            if fit:
                curves[:, column] = fit.curve(fine)
            _report_fit(order, energy, fit, findings)
        findings.arrays |= {
            "sideband": np.array(orders),
            "sideband_signal": signals,
            "fit_delay": fine,
            "fitted_sideband": curves,
        }


def _report_fit(order: int, energy: float, fit: Fit | None, findings: Findings) -> None:
    entry = {"order": order, "energy": energy, "delay_as": None, "delay_error_as": None}
    findings.summary["sidebands"].append(entry)
    if fit:
        entry["delay_as"] = fit.delay * TIME_AS
        entry["contrast"] = fit.contrast
        findings.headlines[f"sideband_{order}_delay_as"] = fit.delay * TIME_AS
    if fit is None or fit.error is None:
        too_few = "a sideband's delay needs three delays at different phases of 2ω, and its error four"
        if too_few not in findings.warnings:
            findings.warnings.append(too_few)
        return
    entry["delay_error_as"] = fit.error * TIME_AS
    if fit.contrast < _LEAST_CONTRAST:
        findings.warnings.append(f"sideband {order} hardly beats: the harmonics overlap it, or one of them is weak")
