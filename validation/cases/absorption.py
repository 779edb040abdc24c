"""Hydrogen's transient absorption."""

import math

import numpy as np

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


def hydrogen(probes: tuple[tuple[float, float], ...] = ((16, 200), (60, 100))) -> Rows:
    """With the default dephasing. The first probe covers the lines too."""
    results = [dsbt_mpi.absorb({"target": HYDROGEN, "pulses": {"xuv": _probe(*probe)}}) for probe in probes]
    omega = np.concatenate([result["absorbed_energy"] for result in results])
    absorption = np.concatenate([result["absorption"][0] for result in results])
    free = omega > 0.5
    error = relative_error(absorption[free], [oracles.hydrogen_cross_section(each) for each in omega[free]])
    yield Row(f"hydrogen's absorption, from threshold to {omega.max() * oracles.EV:.0f} eV", "closed form", error, 0.01)

    reach = 0.02
    line = abs(omega - LYMAN_ALPHA) < reach
    dephasing = results[0].summary["dephasing_fs"] * 1000 / oracles.AS
    within_reach = 2 / math.pi * math.atan(reach * dephasing)  # of a Lorentzian's area
    strength = np.trapezoid(absorption[line], omega[line]) / within_reach / MEGABARN_PER_STRENGTH
    yield Row("its 1s–2p oscillator strength", "0.4162", relative_error(strength, LYMAN_ALPHA_STRENGTH), 0.01)


def hydrogen_short() -> Rows:
    return hydrogen(((12, 500),))


def autler_townes(field: float = 0.002, dephasing: float = 1000) -> Rows:
    """A steady field couples 2p to n = 3."""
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
    lower, upper = (
        _peak(omega[side], result["absorption"][0, side]) for side in (omega < LYMAN_ALPHA, omega > LYMAN_ALPHA)
    )
    error = relative_error(upper - lower, field * BALMER_DIPOLE)
    yield Row("that line's splitting by a field that couples 2p to n = 3", "Rabi frequency", error, 0.01)


def autler_townes_short() -> Rows:
    return autler_townes(field=0.004, dephasing=400)


def _peak(omega: np.ndarray, absorption: np.ndarray) -> float:
    """The inverse of a Lorentzian is a parabola."""
    around = np.nanargmax(absorption) + np.arange(-1, 2)
    curvature, slope, _ = np.polyfit(omega[around] - LYMAN_ALPHA, 1 / absorption[around], 2)
    return LYMAN_ALPHA - slope / (2 * curvature)
