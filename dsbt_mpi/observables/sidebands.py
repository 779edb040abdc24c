"""RABBITT: the sidebands between odd harmonics beat at twice the IR's frequency."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from dsbt_mpi.observables.core.axes import DELAY, FIT_DELAY, SIDEBAND
from dsbt_mpi.observables.core.drawing import DELAY_LABEL, detector_name, panels
from dsbt_mpi.observables.core.fits import fine_delays
from dsbt_mpi.observables.core.observable import Array, Findings, Mean, Observable, Picture, Rule, Shown
from dsbt_mpi.observables.core.sideband_traces import LEAST_CONTRAST, Sideband, SidebandSignals
from dsbt_mpi.observables.core.traces import Reading
from dsbt_mpi.observables.core.volkov_sidebands import Directions, VolkovSidebands
from dsbt_mpi.observables.sideband_angles import SidebandAngles
from dsbt_mpi.observables.sideband_energies import Rainbow
from dsbt_mpi.units import TIME_AS, TIME_FS

if TYPE_CHECKING:
    from dsbt_mpi.observables.state.setup import Scan


def _draw(result: Shown, figure: Any) -> None:
    (axes,) = panels(figure)
    for index, band in enumerate(result.summary["sidebands"]):
        label = f"sideband {band['order']}"
        if band["delay_as"] is not None:
            label += f": {band['delay_as']:.2f} as".replace("-", "−")
        (points,) = axes.plot(result["delay"] * TIME_FS, result["sideband_signal"][:, index], "o", label=label)
        axes.plot(result["fit_delay"] * TIME_FS, result["fitted_sideband"][:, index], color=points.get_color())
    seen = result.summary.get("detector_asked")
    unit = f" (1/sr), {detector_name(result)}" if seen else ""
    axes.set(xlabel=DELAY_LABEL, ylabel=f"probability in the sideband{unit}")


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
    pictures = (Picture("sidebands", "sideband", _draw),)

    def report(
        self, scan: Scan, mean: Mean, findings: Findings, orders: list[int], omega: float, half_width: float | None
    ) -> None:
        """`orders` are the even multiples of the IR's frequency `omega` that lie between two harmonics.
        `half_width` is that of the window, if the run file sets it."""
        findings.summary |= {"detector_asked": scan.detector_asked, "sidebands": []}
        binding = -float(mean["initial_energy"])
        orders = [order for order in orders if (order - 0.5) * omega > binding]
        if not orders:
            findings.doubt("every sideband lies below the threshold: raise the energy of pulses.xuv")
            return
        model = VolkovSidebands(scan.light.pulses["xuv"], scan.light.pulses["ir"], binding)
        if scan.detector_asked:
            spectrogram = mean["spectrogram"]
            directions = Directions.single(float(scan.lab.on_grid(scan.lab.detector)[0] @ model.axis))
        else:
            spectrogram = mean["integrated_spectrogram"]
            directions = Directions.summed()
        bands = [
            Sideband(scan, mean["momentum"], model, order * omega - binding, omega, half_width) for order in orders
        ]
        readings = []
        for order, band in zip(orders, bands, strict=True):
            trace = SidebandSignals(band, spectrogram[:, None], directions)
            readings.append(trace.reading())
            _report_fit(order, band.energy, readings[-1], findings)
            trace.check(readings[-1], f"the delay of sideband {order}", findings)
            if (background := readings[-1].background[0]) > trace.allowed_background:
                findings.doubt(
                    f"the window of sideband {order} holds {background:.1%} of electrons that do not beat, and its "
                    "contrast and β are off by as much: lower scan.window_width, raise pulses.ir.intensity or "
                    "lengthen pulses.xuv"
                )
        fine = fine_delays(scan.delays)
        findings.arrays |= {
            "sideband": np.array(orders),
            "sideband_signal": np.concatenate([reading.values for reading in readings]).T,
            "fit_delay": fine,
            "fitted_sideband": np.concatenate([reading.fit.curve(fine) for reading in readings]).T,
        }
        Rainbow().report(bands, spectrogram, directions, findings)
        SidebandAngles().report(bands, mean, findings)


def _report_fit(order: int, energy: float, reading: Reading, findings: Findings) -> None:
    fit = reading.fit
    delay, error, contrast = (float(each[0]) for each in (fit.delay, fit.error, fit.contrast))
    entry = {"order": order, "energy": energy, "delay_as": None, "delay_error_as": None}
    entry["window_width"] = 2 * float(reading.half_width[0])
    findings.summary["sidebands"].append(entry)
    if not np.isnan(delay):
        entry["delay_as"] = delay * TIME_AS
        entry["contrast"] = contrast
        findings.headlines[f"sideband_{order}_delay_as"] = delay * TIME_AS
    if np.isnan(error):
        findings.doubt("a sideband's delay needs three scan.delays at different phases of 2ω, and its error four")
        return
    entry["delay_error_as"] = error * TIME_AS
    if contrast < LEAST_CONTRAST:
        findings.doubt(f"sideband {order} hardly beats: the harmonics of pulses.xuv overlap it, or one of them is weak")
