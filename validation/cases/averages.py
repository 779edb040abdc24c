"""Averages over a focus."""

import math

import dsbt_mpi
from validation.rows import Row, Rows, relative_error
from validation.runs import HYDROGEN


def focus() -> Rows:
    """Two photons of 8.2 eV ionise hydrogen, and none is near a resonance."""
    pulse = {"photon_energy": 0.3, "intensity": "1e10 W/cm^2", "envelope": "gaussian", "fwhm": "5 cycles"}
    run = {"target": HYDROGEN, "pulses": {"uv": pulse}, "spectrum": {"enabled": False}}
    peak = dsbt_mpi.propagate(run).summary["ionization"]

    thin = dsbt_mpi.propagate(run, {"average.focus": "thin"}).summary["ionization"]
    yield Row("two-photon ionisation over a thin focus", "half its peak value", relative_error(thin, peak / 2), 0.01)

    # A slice at z Rayleigh lengths gives P/2·(1/(1 + z²) − cutoff²·(1 + z²)), out to where its centre has the cutoff.
    cutoff = 0.01
    reach = math.sqrt(1 / cutoff - 1)
    exact = peak * (math.atan(reach) - cutoff**2 * (reach + reach**3 / 3))
    thick = dsbt_mpi.propagate(run, {"average.focus": "thick"}).summary["ionization"]
    yield Row("the same over a thick focus", "closed form", relative_error(thick, exact), 0.01)
