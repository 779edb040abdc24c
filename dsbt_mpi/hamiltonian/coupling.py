"""The coupling to the light: r·F, or A·p. The exact p on this grid has one part in k and one in r."""

import numpy as np

from dsbt_mpi.arrays import Indices, Reals
from dsbt_mpi.backends.cpu.azimuth import KickAxis
from dsbt_mpi.backends.cpu.ladder import Ladder
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.kinetic import UNBENT, velocity
from dsbt_mpi.hamiltonian.model import Model


def position(model: Model, space: Space) -> Ladder:
    return space.ladder(lambda ell, r: r + core_dipole(model, ell, r), 1, in_momentum=False)


def core_dipole(model: Model, ells: Indices, r: Reals) -> Reals:
    """As (ℓ, r)."""
    central = model.target.central
    rows = [central.core_dipole(r, ell) if central else 0 * r for ell in ells.ravel().tolist()]
    return np.array(rows).reshape(ells.size, len(r))


def kick_line(model: Model, space: Space) -> KickAxis:
    """What A or F multiplies in the angular DVR."""
    basis, line = space.basis, space.line(in_momentum=model.gauge == "velocity")
    if model.gauge == "length" or model.momenta != "rounded":
        return line
    return line._replace(bent=velocity(basis.k[4 * int(UNBENT * basis.size / 4) :], basis.step, model.momenta))


def momentum_in_k(model: Model, space: Space, less_the_kick: bool = False) -> Ladder:
    """√(k² − (ℓ+1)²κ²) in place of the momentum DVR's k, or only what that adds to it."""
    basis = space.basis

    def profile(ell: Indices, k: Reals) -> Reals:
        exact = np.sqrt(np.maximum(1 - ((ell + 1) * basis.kappa / k) ** 2, 0)) if model.corrected else 1
        return (exact - less_the_kick) * velocity(k, basis.step, model.momenta)

    return space.ladder(profile, 1, in_momentum=True)


def momentum_in_r(space: Space) -> Ladder:
    kappa = space.basis.kappa
    return space.ladder(lambda ell, r: (ell + 1) * (kappa / np.tan(kappa * r) - 1 / r), -1j, in_momentum=False)
