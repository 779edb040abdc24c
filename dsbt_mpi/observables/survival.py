"""The probability of ending in the initial state."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dsbt_mpi.observables.core.axes import INITIAL_ENERGY
from dsbt_mpi.observables.core.observable import Array, Findings, Mean, Measured, PropagationObservable

if TYPE_CHECKING:
    from dsbt_mpi.observables.state.amplitudes import Amplitudes
    from dsbt_mpi.observables.state.setup import Setup


class Survival(PropagationObservable):
    """|⟨ψ₀|ψ⟩|². What has left ψ₀ is measured by itself, as the difference from 1 has few digits in a weak field."""

    arrays = (
        INITIAL_ENERGY,
        Array("survival", (), "1", "final population of the initial state"),
        Array("one_minus_survival", (), "1", "all other probability, with what was absorbed"),
    )

    def project(self, amplitudes: Amplitudes) -> Measured:
        return {
            "initial_energy": amplitudes.initial_energy,
            "survival": abs(amplitudes.initial.amplitude) ** 2,
            "one_minus_survival": amplitudes.initial.rest + amplitudes.absorbed,
        }

    def report(self, setup: Setup, mean: Mean, findings: Findings) -> None:
        findings.summary["initial_energy"] = float(mean["initial_energy"])
        findings.summary["survival"] = float(mean["survival"])
        findings.headline("one_minus_survival", float(mean["one_minus_survival"]))
