"""The split step of Serov's paper."""

from dsbt_mpi.arrays import Complexes
from dsbt_mpi.grid.angular import PointTable
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian import coupling
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.hamiltonian.noncentral import noncentral_potential
from dsbt_mpi.solvers.drive import Drive
from dsbt_mpi.solvers.phases import half_step_factors, phase_tables, varying_phases
from dsbt_mpi.solvers.stepper import Peek, Stepper


class PaperSplitOperator(Stepper):
    """V/2 · K/2 · A·p · K/2 · V/2 with the field of mid-step, and no correction. In the length gauge F·r joins V."""

    def __init__(self, model: Model, space: Space, drive: Drive) -> None:
        super().__init__(model, space, drive)
        self._axis = coupling.kick_axis(model, space)
        self._factors = half_step_factors(model, space, self.tau)
        self._noncentral = phase_tables(noncentral_potential(model, space), self.tau / 2)

    def step(self, psi: Complexes, tick: int, peek: Peek | None = None) -> None:
        if peek:
            peek(psi)
        row = tick - self.drive.clock.first
        tables = self._noncentral + varying_phases(self, tick, self.tau / 2)
        self._half_potential(psi, tables, row)
        self.space.radial.to_momentum(psi, self._factors)
        if self.model.in_velocity_gauge and self.drive.is_on[row]:
            self.space.kick(psi, self.drive.midway, row, self.tau, self._axis)
        self.space.radial.to_position(psi, self._factors)
        self._half_potential(psi, tables, row)

    def _half_potential(self, psi: Complexes, tables: tuple[PointTable, ...], row: int) -> None:
        for table in tables:
            self.space.multiply(psi, table)
        if not self.model.in_velocity_gauge and self.drive.is_on[row]:
            self.space.kick(psi, self.drive.midway, row, self.tau / 2, self._axis)
