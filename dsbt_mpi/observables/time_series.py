"""The norm, the energy, the populations and the position, while the pulses act."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from dsbt_mpi.observables.core.axes import ELL, TIME, XYZ
from dsbt_mpi.observables.core.drawing import TALL, TIME_LABEL, vector_lines
from dsbt_mpi.observables.core.observable import Array, Findings, Mean, Measured, Picture, PropagationObservable, Shown
from dsbt_mpi.observables.ell_population import shown_ells
from dsbt_mpi.units import BOHR_NM, HARTREE_EV, TIME_FS

if TYPE_CHECKING:
    from dsbt_mpi.observables.state.setup import Setup
    from dsbt_mpi.observables.state.wave_function import FinalWaveFunction, Instant


def _draw(result: Shown, figure: Any) -> None:
    top, middle, bottom = figure.subplots(3, sharex=True)
    times = result["time"] * TIME_FS
    top.plot(times, result["norm_in_time"], label="norm")
    top.plot(times, result["survival_in_time"], label="survival")
    top.set(ylabel="probability")
    top.legend()
    middle.plot(times, result["energy_in_time"] * HARTREE_EV)
    middle.set(ylabel="energy (eV)")
    vector_lines(bottom, result["time"], result["position_in_time"] * BOHR_NM, "position (nm)")
    bottom.set(xlabel=TIME_LABEL)


class TimeSeries(PropagationObservable):
    """Only the populations by ℓ depend on the gauge."""

    arrays = (
        Array("norm_in_time", (TIME,), "1", "probability not yet absorbed"),
        Array("energy_in_time", (TIME,), "hartree", "⟨(p + A)²/2 + V⟩"),
        Array("survival_in_time", (TIME,), "1", "population of the field-free initial state, in the length gauge"),
        Array("ell_population_in_time", (TIME, ELL), "1", "probability in each ℓ, in the run's gauge"),
        Array("position_in_time", (TIME, XYZ), "bohr", "⟨r⟩; the dipole is its negative"),
    )
    pictures = (Picture("observables", "time", _draw, TALL, on_request=True),)

    def sample(self, now: Instant) -> Measured:
        potential = now.gauge_potential
        energy = now.expectation(lambda space, psi: now.operators.energy(space, psi, potential))
        return {
            "norm_in_time": now.norm,
            "energy_in_time": energy + (potential**2).sum() / 2 * now.norm,
            "survival_in_time": abs(now.initial_amplitude) ** 2,
            "ell_population_in_time": now.ell_population,
            "position_in_time": now.expectation(now.operators.position),
        }

    def measure(self, final: FinalWaveFunction) -> Measured:
        if "time" not in final.history:
            return {}
        lab = final.setup.lab
        about_centre = lab.in_lab(final.history["position_in_time"])
        return {"position_in_time": about_centre + np.outer(final.history["norm_in_time"], lab.centre)}

    def report(self, setup: Setup, mean: Mean, findings: Findings) -> None:
        if "time" in mean:
            findings.arrays["ell_population_in_time"] = mean["ell_population_in_time"][:, : shown_ells(setup, mean)]
