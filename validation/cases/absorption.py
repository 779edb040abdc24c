"""Hydrogen's transient absorption."""

import math

import numpy as np
from scipy.optimize import curve_fit

import dsbt_mpi
from validation import oracles
from validation.rows import Row, Rows, relative_error
from validation.runs import HYDROGEN

LYMAN_ALPHA = 3 / 8
LYMAN_ALPHA_STRENGTH = 2**13 / 3**9  # 0.4162
BALMER_ALPHA = 5 / 72
# z from 2p to the mixture of 3s and 3d that light couples it to: their radial integrals, times 1/√3 and 2/√15.
BALMER_DIPOLE = math.hypot(
    2**7 * 3**4 * math.sqrt(2) / 5**6 / math.sqrt(3), 2**11 * 3**4 / 5**6 / math.sqrt(5) * 2 / math.sqrt(15)
)
MEGABARN_PER_STRENGTH = 2 * math.pi**2 / 137.035999 * 28.002852  # ∫σ dω of a line, for ω in hartree


def _probe(photon_ev: float, fwhm_as: float) -> dict[str, str]:
    return {
        "photon_energy": f"{photon_ev} eV",
        "intensity": "1e8 W/cm^2",
        "envelope": "gaussian",
        "fwhm": f"{fwhm_as} as",
    }


def hydrogen() -> Rows:
    """With the default dephasing. The first probe covers the lines too."""
    probes = (16, 200), (60, 100)
    results = [dsbt_mpi.absorb({"target": HYDROGEN, "pulses": {"xuv": _probe(*probe)}}) for probe in probes]
    omega = np.concatenate([result["absorbed_energy"] for result in results])
    absorption = np.concatenate([result["absorption"][0] for result in results])
    free = omega > 0.5
    error = relative_error(absorption[free], [oracles.hydrogen_cross_section(each) for each in omega[free]])
    yield Row(f"hydrogen's absorption, from threshold to {omega.max() * oracles.EV:.0f} eV", "closed form", error, 0.01)

    reach = 0.02
    line = abs(omega - LYMAN_ALPHA) < reach
    dephasing = results[0].summary["dephasing_fs"] * 1000 / oracles.ATTOSECOND
    within_reach = 2 / math.pi * math.atan(reach * dephasing)  # of a Lorentzian's area
    strength = np.trapezoid(absorption[line], omega[line]) / within_reach / MEGABARN_PER_STRENGTH
    yield Row("its 1s–2p oscillator strength", "0.4162", relative_error(strength, LYMAN_ALPHA_STRENGTH), 0.01)


def autler_townes() -> Rows:
    """A steady field couples 2p to n = 3. A stronger one would mix the levels of n = 3, and split the line less."""
    field = 0.001
    dephasing = 600
    coupling = {"photon_energy": BALMER_ALPHA, "peak_field": field, "envelope": "none"}
    run = {
        "target": HYDROGEN,
        "pulses": {"xuv": _probe(10.2, 1500), "ir": coupling},
        "scan": {"delays": [0]},
        "time": {"start": "-6 fs"},
        "absorption": {"dephasing": dephasing},
    }
    result = dsbt_mpi.absorb(run)
    omega = result["absorbed_energy"]
    near = abs(omega - LYMAN_ALPHA) < 3 * field * BALMER_DIPOLE

    def doublet(detuning: np.ndarray, lower: float, upper: float, first: float, second: float) -> np.ndarray:
        """The two lines overlap, which draws their maxima together."""
        return first / (1 + (detuning - lower) ** 2) + second / (1 + (detuning - upper) ** 2)

    absorption = result["absorption"][0, near]
    detunings = (omega[near] - LYMAN_ALPHA) * dephasing
    (lower, upper, *_), _ = curve_fit(doublet, detunings, absorption / absorption.max(), (-1, 1, 1, 1))
    error = relative_error((upper - lower) / dephasing, field * BALMER_DIPOLE)
    yield Row("that line's splitting by a field that couples 2p to n = 3", "Rabi frequency", error, 0.01)
