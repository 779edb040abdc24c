"""One-photon ionisation of atoms."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import dsbt_mpi
from validation import DRIVERS, REFERENCE, oracles
from validation.rows import KNOWN, PROMISED_CROSS_SECTION, Row, Rows, absolute_error, relative_error
from validation.runs import HYDROGEN, IONS, weak_pulse

HYDROGEN_PHOTONS_EV = np.array([15, 20, 27.2114, 40, 60, 90, 120])
EXCESSES_EV = (0.01, 0.1, 1, 10, 30, 100, 300, 1000, 3000, 10_000)  # over the threshold
NOBLE_GAS_PHOTONS_EV = np.array([25.5, 30, 35, 45, 60, 80, 100])
# Argon's is wider: near its Cooper minimum a small shift of the minimum is a large share of the cross section.
NOBLE_GAS_LIMITS = {"He": 1e-2, "Ne": 1e-2, "Ar": 5e-2}


def _column(summaries: list[dict[str, Any]], key: str) -> list[float]:
    return [summary[key] for summary in summaries]


def hydrogen() -> Rows:
    summaries = []
    for photon_ev in HYDROGEN_PHOTONS_EV:
        cycles = 40 if photon_ev < 18 else 12  # near threshold the spectrum must be narrow to stay above it
        summaries.append(dsbt_mpi.propagate(weak_pulse(HYDROGEN, photon_ev, cycles)).summary)
    omegas = HYDROGEN_PHOTONS_EV / oracles.EV

    exact = [oracles.hydrogen_cross_section(omega) for omega in omegas]
    error = relative_error(_column(summaries, "cross_section_Mb"), exact)
    yield Row("hydrogen's cross section, 15–120 eV", "closed form", error, PROMISED_CROSS_SECTION)

    yield Row("its β", "2", relative_error(_column(summaries, "beta"), 2), 1e-6)

    exact = [oracles.hydrogen_wigner_delay(omega) for omega in omegas]
    error = absolute_error(_column(summaries, "wigner_delay_as"), exact)
    yield Row("its Wigner delay", "Coulomb phase", error, 0.1, "as")


def ions(charges: Sequence[int] = range(1, 11), excesses_ev: Sequence[float] = EXCESSES_EV) -> Rows:
    """From just above threshold up to photons of 10 keV."""
    errors = []
    for charge in charges:
        threshold_ev = charge**2 / 2 * oracles.EV
        for photon_ev in {min(threshold_ev + excess, 10_000) for excess in excesses_ev}:
            summary = dsbt_mpi.propagate(weak_pulse({"name": IONS[charge - 1]}, photon_ev)).summary
            omega = photon_ev / oracles.EV / charge**2  # hydrogen's, for which both are charge² times as large
            found = np.array([summary["cross_section_Mb"], summary["wigner_delay_as"]]) * charge**2
            errors.append(
                abs(found / (oracles.hydrogen_cross_section(omega), oracles.hydrogen_wigner_delay(omega)) - 1)
            )
    in_cross_section, in_delay = np.max(errors, axis=0)
    yield Row(
        "cross sections of H to Ne⁹⁺, from 0.01 eV above threshold to 10 keV", "closed form", in_cross_section, 0.01
    )
    yield Row("their Wigner delays", "Coulomb phase", in_delay, 0.01)


def ions_short() -> Rows:
    return ions((1, 10), (0.01, 100, 10_000))


def noble_gases() -> Rows:
    for atom in NOBLE_GAS_LIMITS:
        yield from _noble_gas(atom)
    error = absolute_error(_argon_cooper_zero(), REFERENCE["model_atoms"]["argon_cooper_zero_photon_eV"])
    yield Row("Ar, Cooper zero of the d wave", KNOWN, error, 0.3, "eV")


def _noble_gas(atom: str) -> Rows:
    runs = [weak_pulse({"name": atom}, photon_ev, cycles=20) for photon_ev in NOBLE_GAS_PHOTONS_EV]
    velocity = [dsbt_mpi.propagate(run, {"method.gauge": "velocity"}).summary for run in runs]
    length = [dsbt_mpi.propagate(run, {"method.gauge": "length"}).summary for run in runs]

    binding_ev = -velocity[0]["initial_energy"] * oracles.EV
    error = absolute_error(binding_ev, REFERENCE["model_atoms"]["binding_eV"][atom])
    yield Row(f"{atom}, binding energy (fitted)", KNOWN, error, 0.002, "eV")

    cross_sections = _column(velocity, "cross_section_Mb")
    error = relative_error(cross_sections, oracles.model_cross_section(atom, NOBLE_GAS_PHOTONS_EV / oracles.EV))
    yield Row(f"{atom}, cross section, 25–100 eV", "radial integrals", error, NOBLE_GAS_LIMITS[atom])

    error = relative_error(_column(length, "cross_section_Mb"), cross_sections)
    yield Row(f"{atom}, the same in the length gauge", "the velocity gauge", error, 1e-2)


def _argon_cooper_zero() -> float:
    """The photon energy in eV at which the d wave's share is least, from a parabola through five points."""
    result = dsbt_mpi.propagate(DRIVERS / "argon-cooper.toml")
    photon_ev = result["photon_energy"] * oracles.EV
    searched = np.isfinite(result["cross_section"]) & (photon_ev > 30) & (photon_ev < 50)
    d_share = result["partial_wave"][2][searched] / result["spectrum"][searched]
    least = d_share.argmin()
    around = slice(least - 2, least + 3)
    curvature, slope, _ = np.polyfit(photon_ev[searched][around], d_share[around], 2)
    return -slope / (2 * curvature)
