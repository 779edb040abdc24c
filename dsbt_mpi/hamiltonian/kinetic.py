"""The kinetic energy: diagonal in k, plus the potential that removes the transform's O(Δk²) error."""

import functools

import numpy as np

from dsbt_mpi.arrays import Indices, Reals
from dsbt_mpi.basis import Basis
from dsbt_mpi.transforms.bessel import SphericalBesselTransform


@functools.lru_cache(maxsize=256)
def _bessel_roots(ell: int, size: int, step: float) -> Reals:
    return SphericalBesselTransform(ell, size, step).corrected_k


def slot_energies(basis: Basis, ell: int, momenta: str) -> Reals:
    """In the order of `SphericalBesselTransform`. Irregular slots get the highest energy."""
    if momenta == "uniform":
        k = (np.arange(basis.size) + 1 - ell % 2) * np.pi / basis.radius
    else:
        k = _bessel_roots(ell, basis.size, basis.step)
    energies = k * k / 2
    energies[: (ell + 1) // 2] = basis.top_energy
    return energies


def column_energies(basis: Basis, ells: Indices, momenta: str) -> Reals:
    """In the order of a state's columns, one row for each ℓ."""
    rows = [np.roll(slot_energies(basis, ell, momenta), -(ell % 2)) for ell in ells.tolist()]
    return np.array(rows).reshape(len(ells), basis.size)


def barrier_correction(basis: Basis, ell: int) -> Reals:
    """The true centrifugal barrier, less the one for which the basis functions are exact."""
    return ell * (ell + 1) / 2 * (1 / basis.r**2 - (basis.kappa / np.sin(basis.kappa * basis.r)) ** 2)


def basis_functions(basis: Basis, ell: int) -> Reals:
    """The transform as a matrix (r, slot), for set-up on small boxes."""
    return SphericalBesselTransform(ell, basis.size, basis.step).forward(np.eye(basis.size))


def kinetic_matrix(basis: Basis, ell: int, momenta: str = "uniform") -> Reals:
    functions = basis_functions(basis, ell)
    return (functions * slot_energies(basis, ell, momenta)) @ functions.T
