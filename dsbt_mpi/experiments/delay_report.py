"""The spectrum of each delay, and the spectrogram that they make."""

import dataclasses
import math
from typing import TYPE_CHECKING

import numpy as np

from dsbt_mpi import limits
from dsbt_mpi.arrays import Reals
from dsbt_mpi.config.case import Case
from dsbt_mpi.errors import InputError
from dsbt_mpi.execution.job import FinalState
from dsbt_mpi.execution.records import Record
from dsbt_mpi.experiments.reporting import averaged, base_report, field_arrays
from dsbt_mpi.experiments.study import Outcomes
from dsbt_mpi.observables.expectations import along
from dsbt_mpi.results.result import Report
from dsbt_mpi.solvers.scattering import project, remove_bound
from dsbt_mpi.units import HARTREE_EV, TIME_AS

if TYPE_CHECKING:
    from dsbt_mpi.experiments.delay_scan import DelayScan


def _momenta(case: Case, binding: float, warnings: list[str]) -> Reals:
    """The same for every delay: the XUV's lines, and what the IR can add or take."""
    xuv, binding = case.light.pulses["xuv"], round(binding, 3)
    lines, slow = xuv.waveform.lines, case.light.pulses["ir"].waveform.lines[0]
    push, margin = 1.05 * abs(slow.amplitude), max(3 * lines[0].bandwidth, 1.6 * slow.omega)
    if lines[-1].omega <= binding:
        raise InputError(
            f"pulses.xuv cannot ionise with one photon: the binding energy is {binding * HARTREE_EV:.3g} eV"
        )
    high = math.sqrt(2 * (lines[-1].omega + margin - binding)) + push
    low = max(math.sqrt(2 * max(lines[0].omega - margin - binding, 0)) - push, 0.02)
    resolution = min(lines[0].bandwidth / 16, 2 / (xuv.support[1] - xuv.support[0])) / high
    needed = min(int((high - low) / resolution) + 2, limits.SPECTRUM_POINTS)
    if (points := case.run.keys.spectrum.points or needed) < needed / 3:
        warnings.append(f"spectrum.points is too few for the peaks, which spoils the delay: use about {needed}")
    return np.linspace(low, high, points)


def measure_delay(final: FinalState) -> Record:
    case, space, psi = final.job.case, final.space, final.psi
    final.remove_initial_state()
    remove_bound(final.job.model, space, psi)
    warnings: list[str] = []
    k = _momenta(case, -final.initial.energy, warnings)
    amplitudes = project(final.job.model, space, psi, k)
    arrays = {
        "momentum": k,
        "initial_energy": np.array(final.initial.energy),
        "spectrogram": (abs(along(space, amplitudes, np.array(case.on_grid(case.detector)))) ** 2).mean(axis=0),
        "integrated_spectrogram": space.team.sum((abs(amplitudes) ** 2).sum(axis=0)),
    }
    return Record({"warnings": warnings}, arrays)


def window(k: Reals, centre: float, half_width: float) -> Reals:
    """The share of each momentum's cell that lies within `half_width` of the energy `centre`."""
    return np.clip((half_width - abs(k * k / 2 - centre)) / (k * (k[1] - k[0])) + 0.5, 0, 1)


def report_delays(scan: "DelayScan", outcomes: Outcomes) -> Report:
    report = base_report(scan.jobs, outcomes)
    rows = [averaged(jobs, outcomes, ("momentum", "initial_energy")) for jobs in scan.by_delay]
    k, centred = (
        rows[0]["momentum"],
        dataclasses.replace(scan.case, light=scan.case.light.moved("xuv", scan.ir.center)),
    )
    report.arrays = {"delay": scan.delays, "momentum": k, "energy": k * k / 2} | {
        name: np.array([row[name] for row in rows]) for name in ("spectrogram", "integrated_spectrogram")
    }
    report.arrays |= field_arrays(centred, *centred.light.support)
    report.summary |= {
        "initial_energy": float(rows[0]["initial_energy"]),
        "delays_as": (scan.delays * TIME_AS).tolist(),
        "detector": scan.case.detector.tolist(),
    }
    return report
