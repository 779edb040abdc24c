"""The sideband delays of a scan."""

import numpy as np

from dsbt_mpi.experiments.delay_report import report_delays, window
from dsbt_mpi.experiments.delay_scan import DelayScan
from dsbt_mpi.experiments.fits import fit_sideband
from dsbt_mpi.experiments.study import Outcomes
from dsbt_mpi.results.result import Report
from dsbt_mpi.units import TIME_AS


def report_sidebands(scan: DelayScan, orders: list[int], omega: float, outcomes: Outcomes) -> Report:
    report, keys = report_delays(scan, outcomes), scan.case.run.keys.spectrum
    k, binding = report.arrays["momentum"], -report.summary["initial_energy"]
    spectra = report.arrays["spectrogram" if keys.direction or keys.angle is not None else "integrated_spectrogram"]
    orders = [order for order in orders if (order - 0.5) * omega > binding]
    fine, signals, curves = np.linspace(scan.delays[0], scan.delays[-1], 400), [], []
    report.summary["sidebands"] = []
    for order in orders:
        signals.append(spectra @ window(k, order * omega - binding, omega / 2) * (k[1] - k[0]))
        fit = fit_sideband(scan.delays, signals[-1], omega)
        curves.append(fit.curve(fine) if fit else fine * np.nan)
        entry = {"order": order, "energy": order * omega - binding, "delay_as": None, "delay_error_as": None}
        if fit:
            report.headlines[f"sideband_{order}_delay_as"] = entry["delay_as"] = fit.delay * TIME_AS
            entry |= {"delay_error_as": fit.error and fit.error * TIME_AS, "contrast": fit.contrast}
        if fit is None or fit.error is None:
            report.warnings.append(
                "a sideband's delay needs three delays at different phases of 2ω, and its error four"
            )
        elif fit.contrast < 0.1:
            report.warnings.append(f"sideband {order} hardly beats: the harmonics overlap it, or one of them is weak")
        report.summary["sidebands"].append(entry)
    if not orders:
        report.warnings.append("every sideband lies below the threshold")
        return report
    report.arrays |= {
        "sideband": np.array(orders),
        "sideband_signal": np.array(signals).T,
        "fit_delay": fine,
        "fitted_sideband": np.array(curves).T,
    }
    report.warnings = list(dict.fromkeys(report.warnings))
    return report
