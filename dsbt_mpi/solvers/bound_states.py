"""Bound states by symmetry: the lowest levels of a target, and the state that a run starts in."""

import dataclasses
import itertools
import math
from typing import NamedTuple

import numpy as np

from dsbt_mpi.arrays import Complexes
from dsbt_mpi.errors import InputError
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.hamiltonian.operator import Hamiltonian
from dsbt_mpi.parallel.team import alone
from dsbt_mpi.physics.pulses import Light
from dsbt_mpi.physics.targets import Level
from dsbt_mpi.solvers.drive import Clock, Drive
from dsbt_mpi.solvers.eigenstates import Eigensolver, davidson
from dsbt_mpi.solvers.stepper import Stepper


class BoundState(NamedTuple):
    energy: float
    level: Level
    space: Space
    psi: Complexes


def _symmetry_block(model: Model, space: Space, level: Level) -> Space:
    """The part of the space that the field-free Hamiltonian keeps a state of this symmetry in."""
    if model.target.is_central:  # one channel is too little to share, so each rank solves it
        return Space(dataclasses.replace(space.basis, n_theta=1, n_phi=1, m=level.ell), alone())
    return space.resized(n_phi=1, m=level.m) if model.target.is_axial else space


def lowest_states(model: Model, space: Space, count: int, only_m: int | None, solver: Eigensolver) -> list[BoundState]:
    """The `count` lowest states, each member of a degenerate level among them. An atom's are radial functions."""
    target, found = model.target, list[BoundState]()
    for number in itertools.count(abs(only_m or 0)):
        orders = list(range(-number, number + 1)) if target.is_central else sorted({-number, number})
        orders = sorted(orders, key=abs) if only_m is None else [only_m]
        symmetry = Level(0, number if target.is_central else 0, orders[0])
        block = _symmetry_block(model, space, symmetry)
        energies, states = solver(Hamiltonian(model, block), math.ceil((count - min(number, count - 1)) / len(orders)))
        if len(found) == count and energies[0] > found[-1].energy:
            break
        for rung, (energy, psi) in enumerate(zip(energies, states, strict=True)):
            found += [BoundState(float(energy), Level(rung, symmetry.ell, m), block, psi) for m in orders]
        found = sorted(found, key=lambda state: state.energy)[:count]
        if not target.is_central and (only_m is not None or not target.is_axial):
            break
        if number + 1 >= space.basis.n_theta:
            break
    return found


def initial_state(model: Model, space: Space, level: Level, stepper: type[Stepper] | None, tau: float) -> BoundState:
    """The state on `space`. Given a stepper it is that stepper's own eigenstate, so that without a field it stays."""
    model = dataclasses.replace(model, absorber=None, target=dataclasses.replace(model.target, varying=None))
    block = _symmetry_block(model, space, level)
    energies, states = davidson(Hamiltonian(model, block), level.rung + 1 + (not model.target.is_axial))
    energy, psi = float(energies[level.rung]), states[level.rung]
    if energy >= 0 and not model.target.confines:
        raise InputError("target.state is not bound on this grid: choose a lower state or a larger grid.radius")
    if not model.target.is_axial and np.sort(abs(energies - energy))[1] < 1e-3:
        raise InputError("target.state is one of a degenerate level, so it is not defined: distort the molecule")
    if stepper is not None:
        psi = _stationary(model, block, psi, energy, stepper, tau)
    if not model.target.is_central:
        return BoundState(energy, level, space, space.adopt(psi, block))
    placed = space.zeros()
    placed[(space.ell == level.ell) & (space.m == level.m)] = psi
    return BoundState(energy, level, space, placed)


def _stationary(
    model: Model, space: Space, psi: Complexes, energy: float, kind: type[Stepper], tau: float
) -> Complexes:
    """Average the field-free evolution in the frame that turns with the state. The Kaiser window
    weakens whatever lies a binding energy or more away by 3e-5 in amplitude."""
    steps = math.ceil(26 / abs(energy) / tau)
    stepper, total = kind(model, space, Drive(Light({}), Clock(0, tau, 0, steps), model.gauge)), space.zeros()
    stepper.open(psi, 0)
    for tick, weight in enumerate(np.kaiser(steps, 12) * np.exp(1j * energy * tau * np.arange(steps))):
        total += weight * psi
        stepper.step(psi, tick)
    stepper.close(total, 0)
    total /= space.norm(total)
    return total
