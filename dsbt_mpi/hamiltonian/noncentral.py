"""The part of the potential that couples channels: a table on the angular DVR."""

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.grid.space import PointTable, Space
from dsbt_mpi.hamiltonian.kinetic import column_energies
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.physics.nuclei import Nucleus, smooth_potential


def noncentral_potential(model: Model, space: Space, time_step: float = 0.0) -> PointTable | None:
    """V, or with a time step V − τ²|∇V|²/24, which cancels the split step's error in the energies."""
    target = model.target
    if target.is_central:
        return None

    def potential(points: Reals) -> Reals:
        values = target.extra(points) if target.extra else np.zeros(points.shape[:-1])
        if model.nucleus != "smooth":
            return values - sum(nucleus.charge / _distance(points, nucleus) for nucleus in target.nuclei)
        if time_step:
            values -= time_step**2 / 24 * (target.gradient(points, model.sharpness) ** 2).sum(-1)
        return values + smooth_potential(points, target.nuclei, model.sharpness)

    table = space.tabulate(potential, target.is_axial and (model.nucleus != "effective" or space.basis.n_phi == 1))
    if model.nucleus == "effective":
        for nucleus in target.nuclei:
            table.values[:] += _effective_correction(model, space.resized(m=0), nucleus)
    return table


def varying_potential(model: Model, space: Space, time: float) -> PointTable | None:
    varying = model.target.varying
    return space.tabulate(lambda points: varying(points, time), model.target.functions_are_axial) if varying else None


def _distance(points: Reals, nucleus: Nucleus) -> Reals:
    return np.maximum(np.linalg.norm(points - nucleus.position, axis=-1), 1e-8)


def _effective_correction(model: Model, space: Space, nucleus: Nucleus) -> Reals:
    """The paper's f·((E − K)φ/φ + Z/d), where both the mask f and φ are exp(−Zd)."""
    charge = nucleus.charge

    def state(points: Reals) -> Reals:
        return np.exp(-charge * _distance(points, nucleus))

    kinetic = space.sample(state)
    space.radial.to_momentum(kinetic)
    kinetic[:, : space.basis.size] *= column_energies(space.basis, space.ell, model.momenta)
    space.radial.to_position(kinetic)
    rest = space.tabulate(lambda points: (charge / _distance(points, nucleus) - charge**2 / 2) * state(points), False)
    return (rest.values - space.values(kinetic).values).real
