"""The split step in a soft core. docs/atoms.md derives it.

The radial transforms apply K^½·D before the middle of a step, and D·K^½ after it, with D = exp(−iVτ/2). On the heads
both are undone, and in their place comes

    exp(−iF·δτ/2)·exp(−iH₀τ)·exp(−iF·δτ/2),    with F at the step's two ends.
"""

import dataclasses
import functools

import numpy as np
import scipy.linalg

from dsbt_mpi.arrays import Complexes, Reals
from dsbt_mpi.backends.interface import CoreCorrector, CoreStep
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.heads import Heads
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian import soft_core
from dsbt_mpi.hamiltonian.kinetic import barrier_correction, kinetic_matrix
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.hamiltonian.operator import Hamiltonian
from dsbt_mpi.physics.soft_core import HIGHEST_ELL
from dsbt_mpi.solvers.drive import Drive
from dsbt_mpi.transforms.harmonics import dipole_links


@functools.lru_cache(maxsize=8)
def core_blocks(model: Model, step: float, tau: complex, points: int) -> tuple[Complexes, Complexes]:
    """As (ℓ, r, r′): what undoes K^½·D for the potential that all ℓ share, and exp(−iH₀τ).

    K fades towards the end of the heads. There the product of the three becomes one, and each stays unitary.
    """
    box = Basis(step, 3 * points)  # its wall is then out of the points' reach
    r = box.r[:points]
    local = model.central_on(step)
    fading = soft_core.fading(points)
    tables = soft_core.core_tables(model, step).within(points)
    undoing = []
    exact = []
    for ell in range(HIGHEST_ELL + 1):
        kinetic = kinetic_matrix(box, ell, model.momenta) + np.diag(barrier_correction(box, ell))
        kinetic = kinetic[:points, :points] * np.outer(fading, fading)
        whole = kinetic + np.diag(local(r, ell))
        whole[: tables.points, : tables.points] += tables.potential[ell]
        undoing.append(_evolution(kinetic, -tau / 2) * np.exp(0.5j * tau * local(r, HIGHEST_ELL)))
        exact.append(_evolution(whole, tau))
    return np.array(undoing), np.array(exact)


def _evolution(matrix: Reals, time: complex) -> Complexes:
    energies, states = scipy.linalg.eigh(matrix, driver="evd")
    return (states * np.exp(-1j * time * energies)) @ states.T


def imaginary_step(hamiltonian: Hamiltonian, psi: Complexes, tau: float) -> None:
    """psi ← exp(−τ·(K + V + W))·psi."""
    model = hamiltonian.model
    space = hamiltonian.space
    heads = Basis(space.basis.step, soft_core.head_points(model, space.basis))
    undoing, exact = core_blocks(model, heads.step, -1j * tau, heads.size)
    undoing = undoing * np.exp(tau / 2 * soft_core.own_potentials(model, heads))[:, None]
    for side in range(2):
        space.radial.to_momentum(psi)
        psi *= np.exp(-tau / 2 * hamiltonian.kinetic)
        space.radial.to_position(psi)
        if side == 0:
            psi *= np.exp(-tau / 2 * hamiltonian.central)
            for row in np.flatnonzero(space.ell <= HIGHEST_ELL):
                ell = space.ell[row]
                psi[row, : heads.size] = undoing[ell].T @ (exact[ell] @ (undoing[ell] @ psi[row, : heads.size]))
            psi *= np.exp(-tau / 2 * hamiltonian.central)


class InSoftCore:
    def __init__(self, model: Model, space: Space, drive: Drive) -> None:
        channels = space.basis.channels
        backend = space.backend
        tau = drive.clock.step
        box = Basis(space.basis.step, soft_core.head_points(model, space.basis))
        self._changes_gauge = model.in_velocity_gauge
        highest = soft_core.highest_gauged_ell(box.step, drive.peak_potential) if self._changes_gauge else HIGHEST_ELL
        gathered = np.flatnonzero(channels.ell <= highest)
        ell = channels.ell[gathered]
        self._position = soft_core.position_on_heads(space, gathered, box.r)

        undoing, exact = core_blocks(dataclasses.replace(model, absorber=None), box.step, tau, box.size)
        dipole = soft_core.core_tables(model, box.step).within(box.size).dipole
        step = CoreStep(undoing, exact, dipole * tau / 2, dipole_links(ell, channels.m[gathered]))
        self._heads = Heads(space, gathered, lambda rows: backend.core_stepper(step, rows))

        # What of D depends on ℓ does not commute with r, and is undone before the gauge changes.
        own = soft_core.own_potentials(model, box)[np.minimum(ell, HIGHEST_ELL)]
        self._undo_own = backend.from_host(np.exp(0.5j * tau * own)) if own.any() else None

    def apply(self, psi: Complexes, drive: Drive, row: int) -> None:
        self._heads.change(psi, lambda core: self._step(core, drive, row))

    def _step(self, core: CoreCorrector, drive: Drive, row: int) -> None:
        heads = core.heads
        if self._undo_own is not None:
            heads *= self._undo_own
        if self._changes_gauge:
            self._position.exponentiate(heads, drive.midway, row, -1)
        core.correct(drive.field_on_ticks, row)
        if self._changes_gauge:
            self._position.exponentiate(heads, drive.midway, row, 1)
        if self._undo_own is not None:
            heads *= self._undo_own
