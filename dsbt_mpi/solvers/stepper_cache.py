"""What the delays of a scan can use again."""

from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.solvers.borders import Border, Exchange
from dsbt_mpi.solvers.drive import Drive
from dsbt_mpi.solvers.stepper import Stepper


class StepperCache:
    """Steppers on small grids and the exchanges between those, kept for the next delay of a scan: it grows through the
    same sizes, and building their tables anew would cost as much as its steps. `room` is in points of the grids."""

    def __init__(self, room: int = 0) -> None:
        self._room = room
        self._steppers: dict[tuple[object, ...], Stepper] = {}
        self._spaces: dict[tuple[object, ...], Space] = {}
        self._exchanges: dict[tuple[Border, Space, Space, bool], Exchange] = {}

    def stepper(self, kind: type[Stepper], model: Model, space: Space, drive: Drive) -> Stepper:
        grid = _grid(space, space.basis)
        key = (kind, model, drive.clock.step, *grid)
        stepper = self._steppers.get(key) or kind(model, space, drive)
        if key not in self._steppers and space.basis.points <= self._room:
            self._steppers[key] = stepper
            self._spaces[grid] = space
            self._room -= space.basis.points
        stepper.drive = drive
        return stepper

    def space_like(self, old: Space, basis: Basis) -> Space:
        """A kept stepper's, which has its transforms ready, or else a new one."""
        return self._spaces.get(_grid(old, basis)) or old.on(basis)

    def exchange(self, border: Border, inner: Space, outer: Space, quiet: bool) -> Exchange:
        key = border, inner, outer, quiet
        exchange = self._exchanges.get(key) or Exchange(*key)
        if all(self._spaces.get(_grid(space, space.basis)) is space for space in (inner, outer)):
            self._exchanges[key] = exchange
        return exchange


def _grid(space: Space, basis: Basis) -> tuple[object, ...]:
    return space.backend, space.b, basis
