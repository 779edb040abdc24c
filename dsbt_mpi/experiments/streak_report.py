"""The streaking delay of a scan."""

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.experiments.delay_report import report_delays, window
from dsbt_mpi.experiments.delay_scan import DelayScan
from dsbt_mpi.experiments.fits import fit_streaking
from dsbt_mpi.experiments.study import Outcomes
from dsbt_mpi.results.result import Report
from dsbt_mpi.units import TIME_AS

_WINDOW_FWHM = 2.5


def _mean_momentum(k: Reals, spectrum: Reals, half_width: float) -> float:
    mean = float(k[spectrum.argmax()])
    for _ in range(3):
        weights = spectrum * window(k, mean * mean / 2, half_width)
        mean = float(weights @ k / weights.sum()) if weights.any() else mean
    return mean


def report_streaking(scan: DelayScan, outcomes: Outcomes) -> Report:
    report, ir, line = report_delays(scan, outcomes), scan.ir, scan.ir.waveform.lines[0]
    k, spectrogram = report.arrays["momentum"], report.arrays["spectrogram"]
    half_width = _WINDOW_FWHM * scan.xuv.waveform.lines[0].bandwidth
    momenta = np.array([_mean_momentum(k, spectrum, half_width) for spectrum in spectrogram])
    direction = scan.case.on_grid(scan.case.detector)[0]
    fit = fit_streaking(
        scan.delays,
        momenta,
        lambda delay: ir.vector_potential(ir.center + delay) @ direction,
        lambda delay: ir.field(ir.center + delay) @ direction,
        (abs(line.amplitude), abs(line.amplitude) * line.omega),
    )
    report.arrays["mean_momentum"] = momenta
    report.summary |= {"streaking_delay_as": None, "streaking_delay_error_as": None, "mean_momenta": momenta.tolist()}
    if 4 * np.pi * spectrogram.sum() < 1e-3 * report.arrays["integrated_spectrogram"].sum():
        report.warnings.append("next to no electrons reach the detector: it looks along a node of the emission")
    if fit is None:
        report.warnings.append(
            "no streaking delay could be fitted: that needs three or more delays at different phases of an IR field "
            "that has a component along the detector"
        )
        return report
    fine = np.linspace(scan.delays[0], scan.delays[-1], 400)
    report.arrays |= {"fit_delay": fine, "fitted_momentum": fit.curve(fine)}
    report.headlines["streaking_delay_as"] = fit.delay * TIME_AS
    error = None if fit.error is None else fit.error * TIME_AS
    report.summary |= report.headlines | {"streaking_delay_error_as": error, "streaking_amplitude": fit.contrast}
    if np.ptp(scan.delays) * line.omega < 1:
        report.warnings.append(
            "the delays cover under a sixth of an IR cycle, too little for a sound fit: check their unit"
        )
    if error is None:
        report.warnings.append("three delays only just fix the fit, so it has no error: add more")
    if not 0.7 < fit.contrast < 1.3:
        report.warnings.append(
            f"the mean momentum follows the IR with the factor {fit.contrast:.2f}, far from 1, so the delay may mean "
            "little: see that the XUV is much shorter than an IR cycle, and that the IR alone frees no electrons there"
        )
    return report
