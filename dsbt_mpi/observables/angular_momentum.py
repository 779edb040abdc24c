"""The angular momentum at the end."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dsbt_mpi.arrays import Complexes, Reals
from dsbt_mpi.observables.core.axes import XYZ
from dsbt_mpi.observables.core.observable import Array, Findings, Mean, Measured, PropagationObservable

if TYPE_CHECKING:
    from dsbt_mpi.grid.space import Space
    from dsbt_mpi.observables.state.setup import Setup
    from dsbt_mpi.observables.state.wave_function import FinalWaveFunction


class AngularMomentum(PropagationObservable):
    """⟨L⟩ about the centre of charge, in the lab's axes."""

    arrays = (Array("angular_momentum", (XYZ,), "hbar", "final ⟨L⟩", published=False),)

    def measure(self, final: FinalWaveFunction) -> Measured:
        return {"angular_momentum": final.setup.lab.in_lab_axial(final.expectation(_angular_momentum))}

    def report(self, setup: Setup, mean: Mean, findings: Findings) -> None:
        findings.summary["angular_momentum"] = mean["angular_momentum"].tolist()
        findings.summary["angular_momentum_z"] = float(mean["angular_momentum"][2])


def _angular_momentum(space: Space, psi: Complexes) -> Reals:
    """⟨L_z⟩ = Σ m·‖ψ_ℓm‖², and ⟨L_x⟩ + i⟨L_y⟩ = ⟨L₊⟩ = Σ ∓√((ℓ − m)(ℓ + m + 1))·⟨ψ_ℓ,m+1|ψ_ℓm⟩.

    The sign is − from m = 0 on, because the grid's harmonics lack the Condon–Shortley phase.
    """
    basis = space.basis
    labels = zip(basis.channels.ell.tolist(), basis.channels.m.tolist(), strict=True)
    row_of = {label: row for row, label in enumerate(labels)}
    along_z = 0.0
    raising = 0j
    with space.pencils.stacked(psi) as rows:
        for (ell, m), row in row_of.items():
            # On an even number of azimuths the last order is both +m and −m.
            unpaired = basis.channels.has_angular_grid and m != 0 and 2 * abs(m) == basis.channels.n_phi
            if not unpaired:
                along_z += m * np.vdot(rows[row], rows[row]).real
            if (ell, m + 1) in row_of:
                sign = -1 if m >= 0 else 1
                raising += sign * np.sqrt((ell - m) * (ell + m + 1)) * np.vdot(rows[row_of[ell, m + 1]], rows[row])
    return space.sum(np.array([raising.real, raising.imag, along_z]))
