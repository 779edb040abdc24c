"""RABBITT: the sidebands between odd harmonics beat at twice the IR's frequency."""

import math

import numpy as np

from dsbt_mpi.config.run_file import RunFile
from dsbt_mpi.errors import InputError
from dsbt_mpi.experiments.delay_scan import DelayScan, window
from dsbt_mpi.experiments.fits import fit_sideband
from dsbt_mpi.experiments.study import Outcomes, Planning, Study
from dsbt_mpi.results.result import Report
from dsbt_mpi.units import TIME_AS


def plan_rabbitt(run: RunFile, planning: Planning) -> Study:
    scan = DelayScan(run, planning)
    keys, omega, line = run.keys.pulses["xuv"], scan.ir.waveform.lines[0].omega, scan.xuv.waveform.lines[0]
    if keys.harmonics:
        orders = [order + 1 for order in sorted(set(keys.harmonics)) if order + 2 in keys.harmonics]
    else:
        low, high = (line.omega - 0.75 * line.bandwidth) / omega, (line.omega + 0.75 * line.bandwidth) / omega
        orders = list(range(2 * math.ceil(low / 2), math.floor(high) + 1, 2))
    if not orders or not (keys.harmonics or keys.bursts or keys.table):
        raise InputError("rabbitt needs a pulse train: give pulses.xuv two neighbouring odd harmonics, or bursts")
    return Study(scan.jobs, lambda outcomes: _report(scan, orders, omega, outcomes))


def _report(scan: DelayScan, orders: list[int], omega: float, outcomes: Outcomes) -> Report:
    report, keys = scan.report(outcomes), scan.case.run.keys.spectrum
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
