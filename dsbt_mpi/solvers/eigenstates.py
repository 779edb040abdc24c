"""The lowest eigenstates of a distributed Hamiltonian."""

import math
from collections.abc import Callable

import numpy as np
import scipy.linalg

from dsbt_mpi.arrays import Complexes, Reals
from dsbt_mpi.backends.cpu.radial import Factors
from dsbt_mpi.errors import RunError
from dsbt_mpi.grid.space import PointTable, Space
from dsbt_mpi.hamiltonian.operator import Hamiltonian

Eigensolver = Callable[[Hamiltonian, int], tuple[Reals, list[Complexes]]]
SUBSPACE = 4  # Davidson's subspace holds at most this many vectors for each one sought, and their images
GUARDS = 2  # further states carried along, so that a close neighbour does not stall the last one


def _guess(space: Space, index: int) -> Complexes:
    """Smooth and random, and the same on any number of ranks."""
    psi, r = space.zeros(), space.basis.r
    shape = r * np.exp(-r / (1 + index)) * np.cos(index * np.sqrt(r))
    weights = np.random.default_rng(index).normal(size=space.basis.n_theta * space.basis.n_phi)[space.channels]
    psi[:, : len(r)] = np.outer(weights * 0.5**space.ell, shape) * (r / (1 + r)) ** space.ell[:, None]
    return psi


def davidson(hamiltonian: Hamiltonian, count: int, tolerance: float = 2e-11) -> tuple[Reals, list[Complexes]]:
    """Block Davidson with the kinetic energy as its preconditioner."""
    space, team = hamiltonian.space, hamiltonian.space.team
    shape, block = hamiltonian.kinetic.shape, count + GUARDS
    room = SUBSPACE * block + 8
    vectors, images = np.zeros((2, room, math.prod(shape)), complex)
    projected, used = np.zeros((room, room), complex), 0
    wall = 1 / np.sqrt(1 + np.maximum(hamiltonian.central, 0) / 10) if hamiltonian.model.target.confines else 1.0
    tolerance *= max(1.0, space.basis.top_energy / 300)
    previous = np.zeros((block, 0), complex)

    def add(psi: Complexes) -> None:
        nonlocal used
        flat = psi.ravel() / space.norm(psi)
        for _ in range(2):
            flat -= team.sum(vectors[:used] @ flat.conj()).conj() @ vectors[:used]
            left = space.norm(flat)
            if left < 1e-7:
                return
            flat /= left
        vectors[used], images[used] = flat, hamiltonian(flat.reshape(shape)).ravel()
        projected[used, : used + 1] = team.sum(vectors[: used + 1] @ images[used].conj())
        used += 1

    for index in range(block):
        add(_guess(space, index))
    for _ in range(2000):
        energies, mixing = scipy.linalg.eigh(projected[:used, :used], driver="ev", check_finite=False)
        best = mixing[:, :block].T
        states = best @ vectors[:used]
        residuals = best @ images[:used] - energies[: len(best), None] * states
        errors = np.sqrt(team.sum((abs(residuals) ** 2).sum(axis=1)))
        if len(best) >= count and errors[:count].max() < tolerance:
            return energies[:count], [space.copy(state.reshape(shape)) for state in states[:count]]
        if used + block > room:  # restart from these states and the ones before, which carry the search's momentum
            kept = np.linalg.qr(np.vstack([best, np.pad(previous, ((0, 0), (0, used - previous.shape[1])))]).T)[0]
            size = kept.shape[1]
            projected[:size, :size] = kept.conj().T @ (mixing * energies) @ mixing.conj().T @ kept
            vectors[:size], images[:size] = kept.T @ vectors[:used], kept.T @ images[:used]
            best, used = best @ kept.conj(), size
        previous = best
        for index in np.flatnonzero(errors > np.where(np.arange(len(best)) < count, tolerance / 2, 1e-3)).tolist():
            psi = space.copy(residuals[index].reshape(shape) * wall)
            space.radial.to_momentum(psi)
            psi /= hamiltonian.kinetic + max(abs(energies[index]), 0.005)
            space.radial.to_position(psi)
            add(psi * wall)
    raise RunError(f"the bound states did not converge: the largest residual is {errors[:count].max():.1e}")


def imaginary_time(hamiltonian: Hamiltonian, count: int, tau: float) -> tuple[Reals, list[Complexes]]:
    """The paper's method: split steps in imaginary time, each followed by orthogonalisation to the lower states.

    The energy comes from the decay of the norm, so it carries the splitting error.
    """
    space, table = hamiltonian.space, hamiltonian.noncentral
    kinetic, ones = np.exp(-tau * hamiltonian.kinetic), np.ones((1, space.basis.size), complex)
    rows = np.arange(len(space.ell))
    factors = Factors(np.exp(-tau / 2 * hamiltonian.central).astype(complex), rows, ones, 0 * rows, 1 + 0j)
    noncentral = table and PointTable(np.exp(-tau / 2 * table.values), table.axial)
    states: list[Complexes] = []
    energies, steps = [], math.ceil(2 / tau)

    def half_potential(psi: Complexes) -> None:
        if noncentral:
            space.multiply(psi, noncentral)

    # Starting from the eigensolver's states changes nothing in the limit, and spares hours for close levels.
    for psi in davidson(hamiltonian, count, 1e-6)[1]:
        energy = math.inf
        for _ in range(10_000):
            for _ in range(steps):
                half_potential(psi)
                space.radial.to_momentum(psi, factors)
                psi *= kinetic
                space.radial.to_position(psi, factors)
                half_potential(psi)
                for lower in states:
                    psi -= space.inner(lower, psi) * lower
                decay = space.norm(psi)
                psi /= decay
            before, energy = energy, -math.log(decay) / tau
            if abs(energy - before) < 1e-9:
                break
        else:
            raise RunError("the imaginary-time evolution did not converge")
        states.append(psi)
        energies.append(energy)
    return np.array(energies), states
