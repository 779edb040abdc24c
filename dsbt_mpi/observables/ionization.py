"""The probability that the electron ends free."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dsbt_mpi.observables.core.observable import Array, Findings, Mean, Measured, PropagationObservable

if TYPE_CHECKING:
    from dsbt_mpi.observables.state.amplitudes import Amplitudes
    from dsbt_mpi.observables.state.setup import Setup


class Ionization(PropagationObservable):
    """The probability at positive energy in the box, and all that was absorbed. In a confining potential it is 0."""

    arrays = (Array("ionization", (), "1", "probability that the electron is free"),)

    def project(self, amplitudes: Amplitudes) -> Measured:
        if amplitudes.setup.model.target.confines:
            return {"ionization": 0.0}
        return {"ionization": amplitudes.free + amplitudes.absorbed}

    def report(self, setup: Setup, mean: Mean, findings: Findings) -> None:
        findings.headline("ionization", float(mean["ionization"]))
        findings.summary["electrons"] = setup.electrons
