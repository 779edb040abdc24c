"""What every propagator offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from dsbt_mpi.arrays import Complexes
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.solvers.drive import Drive

Peek = Callable[[Complexes], None]


class Stepper(ABC):
    """Advances a state in place. Between steps the state is in the stepper's own form, which may be
    in momentum space and may have part of a step pending."""

    peek_offset = 0.0
    period = 1  # in the same light, steps that are so many ticks apart do the same

    def __init__(self, model: Model, space: Space, drive: Drive) -> None:
        self.model = model
        self.space = space
        self.drive = drive
        self.tau = drive.clock.step
        self.in_momentum = self.works_in_momentum(model)
        self._replay = space.backend.replayer()

    @staticmethod
    def works_in_momentum(model: Model) -> bool:
        """Whether its form of the state is in momentum space."""
        return False

    @abstractmethod
    def step(self, psi: Complexes, tick: int, peek: Peek | None = None) -> None:
        """From `tick` to the next. `peek` is shown the state in position space, `peek_offset` of the way through."""

    def steps(self, psi: Complexes, tick: int, count: int = 1) -> None:
        """So many steps from `tick`, in one go."""

        def one_by_one() -> None:
            for each in range(tick, tick + count):
                self.step(psi, each)

        row = tick - self.drive.clock.first
        self._replay(one_by_one, (tick % self.period, self.drive.is_on[row : row + count]), row, psi, self.drive)

    def to_position(self, psi: Complexes) -> None:
        if self.in_momentum:
            self.space.radial.to_position(psi)

    def from_position(self, psi: Complexes) -> None:
        if self.in_momentum:
            self.space.radial.to_momentum(psi)

    def open(self, psi: Complexes, tick: int) -> None:
        """From the wave function at `tick` to the stepper's form."""
        self.from_position(psi)

    def close(self, psi: Complexes, tick: int) -> None:
        """From the stepper's form to the wave function at `tick`."""
        self.to_position(psi)


class StepperCache:
    """Steppers on small grids, kept for the next delay of a scan: it grows through the same sizes, and building
    their tables anew would cost as much as its steps. `room` is in points of the grids."""

    def __init__(self, room: int = 0) -> None:
        self._room = room
        self._kept: dict[tuple[object, ...], Stepper] = {}

    def stepper(self, kind: type[Stepper], model: Model, space: Space, drive: Drive) -> Stepper:
        key = (kind, model, space.backend, space.basis, space.pencils.b, drive.clock.step)
        stepper = self._kept.get(key) or kind(model, space, drive)
        if key not in self._kept and space.basis.points <= self._room:
            self._kept[key] = stepper
            self._room -= space.basis.points
        stepper.drive = drive
        return stepper
