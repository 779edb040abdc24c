"""The field-free Hamiltonian of the run's own grid, diagonalised on a small box, one symmetry at a time.

Its eigenstates give the low bound states, and the scattering states near the target at any energy.
"""

import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg

from dsbt_mpi.arrays import Indices, Reals
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.central import radial_matrix
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.hamiltonian.noncentral import noncentral_potential
from dsbt_mpi.parallel.team import alone
from dsbt_mpi.transforms.harmonics import legendre_matrix
from dsbt_mpi.transforms.sizes import fast_size

SOURCE_POINTS = 12  # at the wall, where a source drives the box
MATCH_POINTS = 8  # just inside those, where its answer is matched to Coulomb waves
_LARGEST_MATRIX = 7000


class BoxStates(NamedTuple):
    """The eigenstates of some channels that the Hamiltonian couples only to each other."""

    ells: Indices
    energies: Reals
    states: Reals  # (channel, r, state)

    @property
    def bound(self) -> Indices:
        """The states that do not feel the wall."""
        at_wall = (self.states[:, -SOURCE_POINTS:] ** 2).sum(axis=(0, 1))
        return np.flatnonzero((self.energies < 0) & (at_wall < 1e-6))


def _box_size(model: Model, step: float, ell: int) -> int:
    target = model.target
    # Beyond this radius only the Coulomb tail counts. A quadrupole's phase from there on is under 1e-3/k.
    reach = max(target.central.reach if target.central else 0.0, 4 * target.extent + 12, 20.0 * bool(target.extra))
    if target.is_central and ell <= 3:  # room for the levels up to n = 4
        reach = max(reach, min(76 / max(target.tail_charge, 1), 500 * step))
    points = math.ceil(reach / step) + SOURCE_POINTS + MATCH_POINTS
    return fast_size(max(points, ell // 2 + 2))  # the transform needs ℓ ≤ 2N − 2


def obstacle(model: Model, basis: Basis) -> str:
    """Why the target has no scattering states here, or nothing."""
    target, size = model.target, _box_size(model, basis.step, 0)
    if target.confines:
        return "the potential confines the electron"
    if not target.is_axial:
        return "scattering states need a target with an axis of symmetry"
    if target.extra and abs(target.extra(np.array([[20.0, 0, 0], [0, 0, 20], [0, 0, -20]]))).max() > 1e-3:
        return "the non-central potential must have died away by r = 20"
    if size * (1 if target.is_central else basis.n_theta / (1 + target.has_parity)) > _LARGEST_MATRIX:
        return "the grid is too fine for the dense set-up of scattering states"
    return ""


@functools.lru_cache(maxsize=600)
def _atomic(model: Model, step: float, ell: int) -> BoxStates:
    matrix = radial_matrix(model, Basis(step, _box_size(model, step, ell), 1), ell)
    energies, states = scipy.linalg.eigh(matrix, driver="evd", check_finite=False)
    return BoxStates(np.array([ell]), energies, states[None])


@functools.lru_cache(maxsize=8)
def _molecular(model: Model, step: float, n_theta: int, m: int) -> list[BoxStates]:
    box = Basis(step, _box_size(model, step, m + n_theta), n_theta, 1, m)
    table = noncentral_potential(model, Space(box, alone()))
    assert table is not None
    on_grid, legendre = np.hstack(list(table.values.real))[:, : box.size], legendre_matrix(n_theta, m)
    coupling, points, found = np.einsum("at,tr,bt->rab", legendre, on_grid, legendre), np.arange(box.size), []
    for degrees in [np.arange(p, n_theta, 2) for p in (0, 1)] if model.target.has_parity else [np.arange(n_theta)]:
        matrix = np.zeros((len(degrees), box.size) * 2)
        matrix[:, points, :, points] = coupling[:, degrees[:, None], degrees]
        for channel, degree in enumerate(degrees.tolist()):
            matrix[channel, :, channel] += radial_matrix(model, box, m + degree)
        if count := len(degrees) * box.size:
            energies, states = scipy.linalg.eigh(matrix.reshape(count, count), driver="evd", overwrite_a=True)
            found.append(BoxStates(m + degrees, energies, states.reshape(len(degrees), box.size, count)))
    return found


def symmetry_blocks(model: Model, space: Space, weights: Reals) -> Iterator[tuple[BoxStates, Indices]]:
    """Each block that this rank has a part in, with its global channels as (m, ℓ).

    `weights` is the probability in every channel. An m that holds next to nothing is left out.
    """
    momenta = "uniform" if model.momenta == "bessel_roots" else model.momenta
    model = dataclasses.replace(model, scheme="corrected", momenta=momenta, absorber=None)
    basis = space.basis
    if model.target.is_central:
        for ell in np.unique(space.ell).tolist():
            yield _atomic(model, basis.step, ell), space.channels[space.ell == ell][:, None]
        return
    by_order = weights.reshape(basis.n_phi, -1).sum(axis=1)
    for order in np.unique(abs(space.m)).tolist():
        rows = [row for row in space.pencils.orders if abs(basis.m_values[row]) == order]
        if by_order[abs(basis.m_values) == order].sum() > 1e-7 * by_order.sum():
            for box in _molecular(model, basis.step, basis.n_theta, order):
                yield box, np.array(rows)[:, None] * basis.n_theta + box.ells - order
