"""The force and the dipole in the core of a pseudopotential. Both depend on ℓ, so they hold in the length gauge.

With the dipole d, which holds the core's correction, and H = H₀ + F·d, the acceleration is

    −[H, [H, d]] = −[H₀, [H₀, d]] − [F·d, [H₀, d]]

For a local potential and d = r that is −∇V − F. The potential that all high ℓ share is local, so only the low ℓ
depart from it, and only in the core. There the commutators are small dense matrices.
"""

import numpy as np

from dsbt_mpi.arrays import Complexes, Reals
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.central import radial_matrix
from dsbt_mpi.hamiltonian.coupling import core_dipole
from dsbt_mpi.hamiltonian.kinetic import barrier_correction, kinetic_matrix
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.physics.pseudopotential import HIGHEST_OWN_ELL, Pseudopotential
from dsbt_mpi.solvers.near_nucleus import HIGHEST_WRAPPED, core_points, taper
from dsbt_mpi.transforms.harmonics import dipole_links, dipole_matrices

_HIGHEST_ELL = HIGHEST_OWN_ELL + 1  # the term in F takes two steps in ℓ, of which one is in the core


class PseudoCore:
    """Every rank gets the first points of the low ℓ, and does the same small sum."""

    def __init__(self, model: Model, space: Space) -> None:
        pseudo = model.target.central
        assert isinstance(pseudo, Pseudopotential)
        channels = space.basis.channels
        points = core_points(model, space.basis)
        box = Basis(space.basis.step, 3 * points)  # its wall is then out of the points' reach
        self._space = space
        self._taper = taper(points)

        gathered = np.flatnonzero(channels.ell <= HIGHEST_WRAPPED)
        ell = channels.ell[gathered]
        m = channels.m[gathered]
        self._shape = len(gathered), points
        self._rows, self._places = np.argwhere(space.channels[:, None] == gathered).T
        radii = np.tile(box.r[:points] * self._taper, (HIGHEST_WRAPPED, 1))
        links = dipole_links(ell, m)
        self._position = space.backend.ladder(links, radii, 1)
        self._core_dipole = space.backend.ladder(
            links, core_dipole(model, np.arange(HIGHEST_WRAPPED), box.r[:points]), 1
        )

        self._low = np.flatnonzero(ell <= _HIGHEST_ELL)
        ell = ell[self._low]
        unit_vector = dipole_matrices(ell, m[self._low])
        self._raising = unit_vector * (ell[:, None] > ell)
        self._lowering = unit_vector * (ell[:, None] < ell)
        blocks = np.array([_blocks(model, pseudo, box, lower) for lower in range(_HIGHEST_ELL)])[..., :points, :points]
        none = np.zeros_like(blocks[:1])
        # As (operator, channel, r′, r).
        self._up = np.concatenate([blocks, none])[ell].swapaxes(0, 1).astype(complex)
        signs = np.array([1, 1, -1, 1, -1])[:, None, None]  # [H₀, d] is anti-Hermitian
        self._down = np.concatenate([none, signs * blocks.swapaxes(2, 3)])[ell].swapaxes(0, 1).astype(complex)

    def dipole_shift(self, psi: Complexes, gauge_potential: Reals) -> Reals:
        """What ⟨d⟩ gains when the state is taken to the length gauge."""
        heads = self._heads(psi)
        before = self._core_dipole.expectation(heads)
        self._to_length_gauge(heads, gauge_potential)
        return self._core_dipole.expectation(heads) - before

    def force(self, psi: Complexes, field: Reals, gauge_potential: Reals) -> Reals:
        """What the core adds to ⟨−∇V⟩ of the shared potential."""
        heads = self._heads(psi)
        self._to_length_gauge(heads, gauge_potential)
        state = self._space.backend.to_host(heads)[self._low] * self._taper
        raised = (self._up @ state[:, :, None])[..., 0]
        lowered = (self._down @ state[:, :, None])[..., 0]
        # Each as (xyz, channel, r).
        force, dipole, flow, local_dipole, local_flow = (
            self._raising @ raised[:, None] + self._lowering @ lowered[:, None]
        )
        total = _overlaps(state, force)
        total -= 2 * _overlaps(np.tensordot(field, dipole, 1), flow)
        total += 2 * _overlaps(np.tensordot(field, local_dipole, 1), local_flow)
        return total

    def _heads(self, psi: Complexes) -> Complexes:
        heads = self._space.backend.zeros(self._shape)
        heads[self._places] = psi[self._rows, : self._shape[1]]
        self._space.team.sum_in_place(heads)
        return heads

    def _to_length_gauge(self, heads: Complexes, gauge_potential: Reals) -> None:
        """exp(iA·r)."""
        if gauge_potential.any():
            self._position.exponentiate(heads, np.array([gauge_potential]), 0, -1)


def _overlaps(left: np.ndarray, right: Complexes) -> Reals:
    """Re⟨left|right⟩ for each of the xyz of `right`."""
    return (right.reshape(3, -1) @ left.conj().ravel()).real


def _blocks(model: Model, pseudo: Pseudopotential, box: Basis, ell: int) -> list[Reals]:
    """From ℓ to ℓ + 1: −[H₀, [H₀, d]] + V′; then d and [H₀, d]; then the same two of a local potential."""
    lower = radial_matrix(model, box, ell)
    upper = radial_matrix(model, box, ell + 1)
    dipole = np.diag(box.r + pseudo.core_dipole(box.r, ell))
    flow = upper @ dipole - dipole @ lower
    force = flow @ lower - upper @ flow + np.diag(pseudo.derivatives(box.r)[0])
    if ell >= HIGHEST_OWN_ELL:
        force[:] = 0

    def free(ell: int) -> Reals:
        return kinetic_matrix(box, ell, model.momenta) + np.diag(barrier_correction(box, ell))

    position = np.diag(box.r)
    return [force, dipole, flow, position, free(ell + 1) @ position - position @ free(ell)]
