"""The final probability in each angular momentum."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dsbt_mpi.observables.core.axes import ELL
from dsbt_mpi.observables.core.observable import Array, Findings, Mean, Measured, PropagationObservable

if TYPE_CHECKING:
    from dsbt_mpi.observables.state.setup import Setup
    from dsbt_mpi.observables.state.wave_function import FinalWaveFunction


_ALWAYS_SHOWN = 8  # so many ℓ are listed even if they are empty, so that small runs have summaries of one length


class EllPopulation(PropagationObservable):
    """Σ_m ‖ψ_ℓm‖² as (ℓ)."""

    arrays = (Array("ell_population", (ELL,), "1", "final probability in each ℓ"),)

    def measure(self, final: FinalWaveFunction) -> Measured:
        return {"ell_population": final.ell_population}

    def report(self, setup: Setup, mean: Mean, findings: Findings) -> None:
        populations = mean["ell_population"][: shown_ells(setup, mean)]
        findings.arrays["ell_population"] = populations
        findings.summary["populations_by_l"] = populations.tolist()


def shown_ells(setup: Setup, mean: Mean) -> int:
    """The length of a result's axis "ell". It leaves out the ℓ that the grid never grew to."""
    reached = int(np.flatnonzero(mean["ell_population"]).max(initial=0)) + 1
    return max(reached, min(setup.largest.channels.degrees, _ALWAYS_SHOWN))
