"""The report of one propagation."""

from typing import Any

import numpy as np

from dsbt_mpi.config.case import Case
from dsbt_mpi.execution.job import Job
from dsbt_mpi.experiments.final_state import SHARED
from dsbt_mpi.experiments.fits import decay_rate
from dsbt_mpi.experiments.reporting import averaged, base_report, field_arrays
from dsbt_mpi.experiments.study import Outcomes
from dsbt_mpi.observables.light_spectra import emitted_spectrum, slope
from dsbt_mpi.results.catalogue import CATALOGUE
from dsbt_mpi.results.result import Report
from dsbt_mpi.units import AREA_MB, LIGHT_SPEED, TIME_AS


def report_propagation(jobs: list[Job], outcomes: Outcomes) -> Report:
    report, mean = base_report(jobs, outcomes), averaged(jobs, outcomes, (*SHARED, "field_power"))
    case, clock = jobs[0].case, jobs[0].numerics.clock
    window = clock.time(clock.first), clock.time(clock.last)
    # Leave out the ℓ that the grid never grew to, but for the first few.
    count = max(int(np.flatnonzero(mean["ell_population"]).max(initial=0)) + 1, min(jobs[0].numerics.n_theta, 8))
    mean["ell_population"] = mean["ell_population"][:count]
    if "time" in mean:
        mean["ell_population_in_time"] = mean["ell_population_in_time"][:, :count]
    if "momentum" in mean:
        mean["partial_wave"] = np.pad(mean["partial_wave"], ((0, count), (0, 0)))[:count]
    report.arrays = {name: array for name, array in mean.items() if name in CATALOGUE} | field_arrays(case, *window)
    scalars = ("norm", "absorbed", "initial_energy", "survival", "one_minus_survival", "ionization", "position")
    report.summary |= {name: mean[name].tolist() for name in (*scalars, "angular_momentum")}
    report.summary |= {
        "angular_momentum_z": float(mean["angular_momentum"][2]),
        "populations_by_l": mean["ell_population"].tolist(),
        "electrons": case.electrons,
    }
    report.headlines |= {name: float(mean[name]) for name in ("one_minus_survival", "ionization")}
    if case.target.is_central and "bound_population" in mean:
        report.summary["populations_by_n"] = _by_shell(case, mean["bound_population"], mean["bound_energy"])
    if "momentum" in mean:
        _add_spectra(report, case, mean)
    if "time" in mean:
        _add_harmonics(report, case, mean)
    if jobs[0].model.absorber and case.ends_in_steady_light:
        _add_rate(report, case, mean, window)
    return report


def _by_shell(case: Case, populations: np.ndarray, energies: np.ndarray) -> dict[str, float]:
    """Up to the last n of which the analysis box holds every ℓ."""
    central, shells = case.target.central, {}
    assert central is not None
    for n in range(1, 5):
        rungs = [(ell, central.nodes(n, ell)) for ell in range(min(n, len(populations))) if central.nodes(n, ell) >= 0]
        if any(rung >= populations.shape[1] or not energies[ell, rung] for ell, rung in rungs):
            break
        if rungs:
            shells[str(n)] = float(sum(populations[place] for place in rungs))
    return shells


def _add_spectra(report: Report, case: Case, mean: dict[str, Any]) -> None:
    k, moments = mean["momentum"], mean["legendre_moments"]
    spectrum = moments[0]
    report.arrays |= {
        "energy": k * k / 2,
        "spectrum": spectrum,
        "energy_spectrum": spectrum / k,
        "beta": _ratio(moments[1:] * np.arange(3, 10, 2)[:, None], spectrum, spectrum > 1e-5 * spectrum.max()),
    }
    if "field_power" not in mean:
        return
    omega, power = k * k / 2 - mean["initial_energy"], mean["field_power"]
    lit = power > 0
    # One-photon theory: dP/dE = |d|²|F(ω)|², and σ = 4π²αω|d|².
    cross_section = _ratio(4 * np.pi**2 / LIGHT_SPEED * omega * spectrum / k * AREA_MB * case.electrons, power, lit)
    seen = lit & (4 * np.pi * mean["detector_spectrum"] > 1e-6 * spectrum)
    delay = _ratio(mean["wigner_sum"], mean["wigner_weight"], seen)
    report.arrays |= {"photon_energy": omega, "cross_section": cross_section, "wigner_delay": delay}
    carrier = case.light.lines[len(case.light.lines) // 2].omega
    near = np.argsort(abs(omega - carrier))[:4]
    at_carrier = {
        "cross_section_Mb": cross_section,
        "wigner_delay_as": delay * TIME_AS,
        "beta": report.arrays["beta"][1],
    }
    for name, values in at_carrier.items():
        if omega[0] < carrier < omega[-1] and np.isfinite(values[near]).all():
            report.summary[name] = report.headlines[name] = float(
                np.polyfit(omega[near] - carrier, values[near], 3)[-1]
            )
    if "cross_section_Mb" not in report.summary:
        report.warnings.append(
            "there is no cross section at the carrier: check spectrum.max_energy and spectrum.points"
        )
    if mean["one_minus_survival"] > 0.004:
        report.warnings.append(
            f"the cross section assumes a weak pulse, but 1 − survival is {mean['one_minus_survival']:.1%}"
        )


def _ratio(top: np.ndarray, bottom: np.ndarray, defined: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=defined & (bottom > 0))


def _add_harmonics(report: Report, case: Case, mean: dict[str, Any]) -> None:
    if len(mean["time"]) < 64 or not case.light.lines:
        return
    times = mean["time"]
    omega, by_acceleration = emitted_spectrum(times, mean["acceleration_in_time"])
    # What the absorber took has left ⟨r⟩, but goes on following the field.
    velocity = slope(times, mean["position_in_time"]) + mean["escape_in_time"]
    absorbed = (1 - mean["norm_in_time"])[:, None] * case.light.field(times) @ case.frame
    _, by_dipole = emitted_spectrum(times, slope(times, velocity) - absorbed)
    report.arrays |= {
        "harmonic_energy": omega,
        "harmonic_order": omega / min(line.omega for line in case.light.lines),
        "harmonics_dipole": by_dipole,
    }
    if case.target.varying or (case.target.central and case.target.central.semilocal):
        del report.arrays["acceleration_in_time"]  # −∇V is not the whole force there
    else:
        report.arrays["harmonics_acceleration"] = by_acceleration


def _add_rate(report: Report, case: Case, mean: dict[str, Any], window: tuple[float, float]) -> None:
    """From the second half of the time in which every pulse is steady, when the flow into the absorber has settled."""
    start, stop = case.light.steady
    start, stop = max(start, window[0]), min(stop, window[1])
    times, norms = mean["watch_time"], mean["watch_norm"]
    late = (times > (start + stop) / 2) & (times <= stop) & (norms > 1e-12)
    if late.sum() < 16:
        return
    rate, drift = decay_rate(times[late], norms[late])
    report.summary["ionization_rate"] = report.headlines["ionization_rate"] = rate
    if drift > 0.02 * abs(rate):
        report.warnings.append("ionization_rate has not settled: lengthen the ramp and the steady part of the field")
