"""The split-operator step, in the corrected scheme and in the paper's."""

import functools

import numpy as np

from dsbt_mpi.arrays import Complexes, Reals
from dsbt_mpi.backends.cpu.ladder import Ladder
from dsbt_mpi.backends.cpu.radial import Factors
from dsbt_mpi.grid.space import PointTable, Space
from dsbt_mpi.hamiltonian import coupling
from dsbt_mpi.hamiltonian.central import central_potential
from dsbt_mpi.hamiltonian.kinetic import column_energies, top_energy
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.hamiltonian.noncentral import noncentral_potential, varying_potential
from dsbt_mpi.solvers.drive import Drive
from dsbt_mpi.solvers.near_nucleus import near_nucleus, needs_near_nucleus
from dsbt_mpi.solvers.stepper import Peek, Stepper


def correction_period(step: float) -> int:
    """The corrections to A·p are small and smooth, so only one step in this many applies them."""
    return 4 if step > 0.25 else 8  # a finer grid has shorter time steps


def half_step_factors(model: Model, space: Space, tau: float) -> Factors:
    """exp(−iVτ/2) of the central potential and the absorber, and exp(−iKτ/2)."""
    basis, central = space.basis, model.target.central
    ells, line = np.unique(space.ell, return_inverse=True)
    shared = np.zeros(basis.size, complex)
    if model.absorber:
        shared -= 1j * model.absorber(basis.r)
    if model.corrected and central is not None and not needs_near_nucleus(model):
        shared -= tau**2 / 24 * central.derivatives(basis.r)[0] ** 2
    position = np.zeros((len(ells), basis.size), complex)
    for row, ell in zip(position, ells.tolist(), strict=True):
        row[:] = np.exp(-0.5j * tau * (central_potential(model, basis, ell) + shared))
    uniform = model.momenta != "bessel_roots"
    energies = column_energies(basis, np.array([0]) if uniform else ells, model.momenta)
    top = np.exp(-0.5j * tau * top_energy(basis.step, model.momenta))
    return Factors(position, line, np.exp(-0.5j * tau * energies), 0 * line if uniform else line, top)


def _phases(potential: PointTable | None, duration: float) -> tuple[PointTable, ...]:
    if potential is None:
        return ()
    for block in potential.values:
        np.exp(-1j * duration * block, out=block)
    return (potential,)


def _with_varying(
    stepper: Stepper, static: tuple[PointTable, ...], tick: int, duration: float
) -> tuple[PointTable, ...]:
    if stepper.model.target.varying is None:
        return static
    time = stepper.drive.clock.time(tick + 0.5)
    return static + _phases(varying_potential(stepper.model, stepper.space, time), duration)


class SplitOperator(Stepper):
    """kick · K/2 · V · K/2 · kick. The half kicks of neighbouring steps are one kick at the tick between them,
    so between steps the state owes half a kick."""

    peek_offset = 0.5

    def __init__(self, model: Model, space: Space, drive: Drive) -> None:
        super().__init__(model, space, drive)
        self.in_momentum = model.gauge == "velocity"
        self._period = 4 if model.far else correction_period(space.basis.step)
        self._line = coupling.kick_line(model, space)
        self._factors = half_step_factors(model, space, self.tau)
        self._near = near_nucleus(model, space, self.tau)
        self._potential_time = self.tau / 2 if self._near else self.tau  # a half on each side of the block
        self._noncentral = _phases(noncentral_potential(model, space, self.tau), self._potential_time)

    @functools.cached_property
    def _rest_in_k(self) -> Ladder:
        return coupling.momentum_in_k(self.model, self.space, less_the_kick=True)

    @functools.cached_property
    def _rest_in_r(self) -> Ladder:
        return coupling.momentum_in_r(self.space)

    def step(self, psi: Complexes, tick: int, peek: Peek | None = None) -> None:
        space, drive, pencils = self.space, self.drive, self.space.pencils
        row, period = tick - drive.clock.first, self._period
        turn = tick % period if self.in_momentum and drive.is_on[row] else None
        if drive.is_on[row]:
            between = pencils.to_between.forward(psi)
            space.kick_between(between, drive.on_ticks, row, self.tau, self._line)
            if turn == 0:
                self._correct(between, self._rest_in_k, drive.on_ticks, row)
            pencils.to_between.backward(psi)
        if not self.in_momentum:
            space.radial.to_momentum(psi)
        space.radial.to_position(psi, self._factors)
        if peek:
            peek(psi)
        tables = _with_varying(self, self._noncentral, tick, self._potential_time)
        if self._near:
            for table in tables:
                space.multiply(psi, table)
            self._near.apply(psi, drive, row)
        if tables or turn == period // 2:
            between = pencils.to_between.forward(psi)
            for table in tables:
                space.multiply_between(between, table)
            if turn == period // 2:
                self._correct(between, self._rest_in_r, drive.midway, row)
            pencils.to_between.backward(psi)
        space.radial.to_momentum(psi, self._factors)
        if not self.in_momentum:
            space.radial.to_position(psi)

    def _correct(self, between: Complexes, rest: Ladder, vector_potentials: Reals, row: int) -> None:
        stacking = self.space.pencils.to_stacked
        rest.exponentiate(stacking.forward(between), vector_potentials, row, self._period * self.tau)
        stacking.backward(between)

    def open(self, psi: Complexes, tick: int) -> None:
        self._pay_in_r(psi, tick, -1)
        self.from_position(psi)
        self._pay(psi, tick, -1)

    def close(self, psi: Complexes, tick: int) -> None:
        self._pay(psi, tick, 1)
        self.to_position(psi)
        self._pay_in_r(psi, tick, 1)

    def _pay(self, psi: Complexes, tick: int, sign: int) -> None:
        """Half a kick, and what is due of the correction in k; with sign −1 their inverses."""
        row = tick - self.drive.clock.first
        if self.drive.is_on[row]:
            self.space.kick(psi, self.drive.on_ticks, row, sign * self.tau / 2, self._line)
            if self.in_momentum:
                self._settle(psi, self._rest_in_k, row, sign * ((tick - 1) % self._period + 1 - self._period / 2))

    def _pay_in_r(self, psi: Complexes, tick: int, sign: int) -> None:
        row, half = tick - self.drive.clock.first, self._period // 2
        if self.in_momentum and self.drive.is_on[row]:
            self._settle(psi, self._rest_in_r, row, sign * ((tick - 1 - half) % self._period + 0.5 - half))

    def _settle(self, psi: Complexes, rest: Ladder, row: int, steps: float) -> None:
        """Each correction stands for the steps on both sides of it, so at a tick too little or too much is applied."""
        with self.space.stacked(psi) as stacked:
            rest.exponentiate(stacked, self.drive.on_ticks, row, steps * self.tau)


class PaperSplitOperator(Stepper):
    """V/2 · K/2 · A·p · K/2 · V/2 with the field of mid-step, and no correction."""

    def __init__(self, model: Model, space: Space, drive: Drive) -> None:
        super().__init__(model, space, drive)
        self._line = coupling.kick_line(model, space)
        self._factors = half_step_factors(model, space, self.tau)
        self._noncentral = _phases(noncentral_potential(model, space), self.tau / 2)

    def step(self, psi: Complexes, tick: int, peek: Peek | None = None) -> None:
        if peek:
            peek(psi)
        row, tables = tick - self.drive.clock.first, _with_varying(self, self._noncentral, tick, self.tau / 2)
        self._half_potential(psi, tables, row)
        self.space.radial.to_momentum(psi, self._factors)
        if self.model.gauge == "velocity" and self.drive.is_on[row]:
            self.space.kick(psi, self.drive.midway, row, self.tau, self._line)
        self.space.radial.to_position(psi, self._factors)
        self._half_potential(psi, tables, row)

    def _half_potential(self, psi: Complexes, tables: tuple[PointTable, ...], row: int) -> None:
        for table in tables:
            self.space.multiply(psi, table)
        if self.model.gauge == "length" and self.drive.is_on[row]:
            self.space.kick(psi, self.drive.midway, row, self.tau / 2, self._line)
