"""The part of the potential that couples channels: a table on the angular grid."""

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.grid.angular import PointTable
from dsbt_mpi.grid.channels import Channels
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.kinetic import column_energies
from dsbt_mpi.hamiltonian.model import Model, NucleusModel
from dsbt_mpi.physics.nuclei import Nucleus, distance_to


def noncentral_potential(model: Model, space: Space, time_step: float = 0.0) -> PointTable | None:
    """V, or with a time step V − τ²|∇V|²/24, which cancels the split step's error in the energies."""
    target = model.target.with_terms_on_grid(space.basis.step)
    if not target.terms:
        return None

    def potential(points: Reals) -> Reals:
        if model.nucleus is not NucleusModel.SMOOTH:
            return target.noncentral(points, None)
        values = target.noncentral(points, model.sharpness)
        if time_step:
            values -= time_step**2 / 24 * (target.gradient(points, model.sharpness) ** 2).sum(-1)
        return values

    channels = space.basis.channels
    effective = model.nucleus is NucleusModel.EFFECTIVE
    # The effective potential is read off a state, on all of the grid's azimuths.
    axial = target.symmetry.keeps_m and (channels.is_axial or not effective)
    table = space.angular.tabulate(potential, axial)
    if effective:
        around_zero = space.with_channels(Channels.rectangle(channels.n_theta, channels.n_phi))
        for nucleus in target.nuclei:
            table.values[:] += _effective_correction(model, around_zero, nucleus)
    return table


def varying_potential(model: Model, space: Space, time: float) -> PointTable | None:
    varying = model.target.varying
    if varying is None:
        return None
    return space.angular.tabulate(lambda points: varying.function(points, time), varying.axial)


def _effective_correction(model: Model, space: Space, nucleus: Nucleus) -> Reals:
    """The paper's f·((E − K)φ/φ + Z/d), where both the mask f and φ are exp(−Zd)."""
    charge = nucleus.charge

    def state(points: Reals) -> Reals:
        return np.exp(-charge * distance_to(nucleus, points))

    def without_kinetic(points: Reals) -> Reals:
        return (charge / distance_to(nucleus, points) - charge**2 / 2) * state(points)

    kinetic = space.sample(state)
    space.radial.to_momentum(kinetic)
    kinetic[:, : space.basis.size] *= space.backend.from_host(column_energies(space.basis, space.ell, model.momenta))
    space.radial.to_position(kinetic)
    return (space.angular.tabulate(without_kinetic, False).values - space.values(kinetic).values).real
