"""The part of the potential that is diagonal in ℓ, with the cures for the Coulomb cusp."""

import functools

import numpy as np
import scipy.linalg

from dsbt_mpi.arrays import Reals
from dsbt_mpi.errors import InputError
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.hamiltonian.kinetic import barrier_correction, kinetic_matrix, slot_energies
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.physics.central import CentralPotential
from dsbt_mpi.transforms.bessel import SphericalBesselTransform
from dsbt_mpi.transforms.sizes import fast_size

_LARGEST_FIT = 1024  # points; on finer grids the constants follow their 1/step law


def central_potential(model: Model, basis: Basis, ell: int) -> Reals:
    total = barrier_correction(basis, ell) if model.corrected else np.zeros(basis.size)
    central = model.target.central
    if central is None:
        return total
    total += central(basis.r, ell)
    if central.core_charge and model.nucleus == "effective":
        total += _effective_correction(basis, central.core_charge, model.momenta)
    elif central.core_charge and model.nucleus == "smooth" and ell == 0:
        total[:2] += cusp_fit(central, basis.step, model.momenta)[0]
    elif central.semilocal and ell < 2:
        total += _level_fit(central, basis.step, model.momenta, ell) * central.bump(basis.r)
    return total


def radial_matrix(model: Model, basis: Basis, ell: int) -> Reals:
    """The dense Hamiltonian of one channel, without any non-central term."""
    return kinetic_matrix(basis, ell, model.momenta) + np.diag(central_potential(model, basis, ell))


@functools.lru_cache(maxsize=16)
def cusp_fit(potential: CentralPotential, step: float, momenta: str) -> tuple[Reals, float]:
    """Two constants for the first two ℓ = 0 points that make the two lowest s levels exact,
    and the weight of the lowest state on the first point."""
    exact = np.array([potential.level(0, 0), potential.level(0, 1)])
    radius = 20 / np.sqrt(-2 * exact[1]) if exact[1] < -0.02 else 150.0
    if radius > _LARGEST_FIT * step:
        ratio = radius / (_LARGEST_FIT * step) * 1.001
        constants, weight = cusp_fit(potential, step * ratio, momenta)
        return constants * ratio, weight / ratio**3
    basis = Basis(step, fast_size(round(radius / step)), 1)
    energies, states = scipy.linalg.eigh(kinetic_matrix(basis, 0, momenta) + np.diag(potential(basis.r)))
    # The constants c must make the 2 × 2 Green's function of the two points singular: det(1 − G(E)·c) = 0.
    # Each level's own pole is kept apart, which leaves equations that are smooth in c.
    fitted = 2 if exact[1] < -0.02 else 1  # a second level that the reference box squeezes is no target
    heads, constants = states[:2], np.array([0.2 * potential.core_charge / step, 0.0])
    for _ in range(50):
        misses, slopes = [], []
        for level in range(fitted):
            others = np.arange(basis.size) != level
            green = (heads[:, others] / (exact[level] - energies[others])) @ heads[:, others].T
            dressed = np.linalg.solve(np.eye(2) - green * constants, heads[:, level])
            misses.append(exact[level] - energies[level] - heads[:, level] @ (constants * dressed))
            slopes.append(dressed**2)
            if level == 0:
                rest = (constants * dressed) @ heads[:, others] / (exact[0] - energies[others])
                weight = float(dressed[0] ** 2 / (1 + rest @ rest))
        if max(map(abs, misses)) < 1e-14 * abs(exact[0]):
            return constants, weight
        constants[:fitted] += np.linalg.solve(np.array(slopes)[:, :fitted], misses)
    raise InputError(f"grid.step = {step:g} is too coarse for this nucleus: use {potential.largest_step:g} or less")


@functools.lru_cache(maxsize=16)
def _level_fit(potential: CentralPotential, step: float, momenta: str, ell: int) -> float:
    """The height of the bump that makes a pseudopotential's lowest level exact on this grid."""
    basis, height = Basis(step, min(fast_size(round(16 / step)), _LARGEST_FIT), 1), 0.0
    matrix = kinetic_matrix(basis, ell, momenta) + np.diag(potential(basis.r, ell) + barrier_correction(basis, ell))
    bump = potential.bump(basis.r)
    for _ in range(3 if basis.size < _LARGEST_FIT else 0):
        energies, states = scipy.linalg.eigh(matrix + np.diag(height * bump), subset_by_index=(0, 0))
        height += (potential.level(ell, 0) - energies[0]) / (bump @ states[:, 0] ** 2)
    return height


def _effective_correction(basis: Basis, charge: float, momenta: str) -> Reals:
    """The paper's f·((E − K)φ/φ + Z/r), where both the mask f and φ are exp(−Zr)."""
    transform, state = SphericalBesselTransform(0, basis.size, basis.step), basis.r * np.exp(-charge * basis.r)
    kinetic = transform.inverse(slot_energies(basis, 0, momenta) * transform.forward(state))
    return ((charge / basis.r - charge**2 / 2) * state - kinetic) / basis.r
