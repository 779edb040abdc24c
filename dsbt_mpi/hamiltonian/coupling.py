"""The coupling to the light: r·F, or A·p. The exact p on this grid has one part in k and one in r."""

import numpy as np

from dsbt_mpi.arrays import Indices, Reals
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.transforms.ladder import Ladder
from dsbt_mpi.wavefunction import Space


def position(model: Model, space: Space) -> Ladder:
    return space.ladder(lambda ell, r: r + core_dipole(model, ell, r), 1, in_momentum=False)


def core_dipole(model: Model, ells: Indices, r: Reals) -> Reals:
    """As (ℓ, r)."""
    central = model.target.central
    rows = [central.core_dipole(r, ell) if central else 0 * r for ell in ells.ravel().tolist()]
    return np.array(rows).reshape(ells.size, len(r))


def momentum_in_k(space: Space, exact: bool, dvr: bool) -> Ladder:
    """√(k² − (ℓ+1)²κ²) if `exact`, the momentum DVR's k if `dvr`, and their difference if both."""
    kappa = space.basis.kappa

    def profile(ell: Indices, k: Reals) -> Reals:
        return np.sqrt(np.maximum(k * k - ((ell + 1) * kappa) ** 2, 0)) - dvr * k if exact else k

    return space.ladder(profile, 1, in_momentum=True)


def momentum_in_r(space: Space) -> Ladder:
    kappa = space.basis.kappa
    return space.ladder(lambda ell, r: (ell + 1) * (kappa / np.tan(kappa * r) - 1 / r), -1j, in_momentum=False)
