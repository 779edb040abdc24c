"""A group's propagations in hand. A core has one at a time, and a GPU may have several."""

import dataclasses
import time

from dsbt_mpi.backends.interface import Backend
from dsbt_mpi.execution.job import PropagationJob
from dsbt_mpi.execution.shared_start import SharedStart
from dsbt_mpi.solvers.parts import Part
from dsbt_mpi.solvers.propagation import Propagation
from dsbt_mpi.solvers.stepper import StepperCache

_CACHED_STEPPER_POINTS = 2_000_000  # their tables take up to 80 MB


class Lane:
    """A back end that takes one job after another, and what each leaves there for the next."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.shared_start: SharedStart | None = None
        self._steppers = StepperCache()
        self._family = ""

    def steppers(self, job: PropagationJob) -> StepperCache:
        if self._family != job.family:
            self._family = job.family
            self._steppers = StepperCache(_CACHED_STEPPER_POINTS if job.needs.moving_pulse else 0)
        return self._steppers


class Underway:
    """A job with its propagation.

    Attributes:
        safe_tick: where it began or was last saved.
        seconds: that this process has spent on its steps.
    """

    def __init__(self, job: PropagationJob, propagation: Propagation, lane: Lane, more_in_family: bool) -> None:
        self.job = job
        self.propagation = propagation
        self.state = propagation.state
        self.lane = lane
        self.safe_tick = self.state.tick
        self.seconds = 0.0
        self._more_in_family = more_in_family

    @property
    def is_at_end(self) -> bool:
        return self.state.tick == self.job.numerics.clock.last

    def keep_start_if_parting(self) -> None:
        """Where the job parts from its family, the lane keeps its state for the next."""
        job = self.job
        if self._more_in_family and self.state.tick == job.parting_tick > job.numerics.clock.first:
            self.lane.backend.use()
            boxes = [Part(box.space, box.space.copy(box.psi)) for box in self.propagation.boxes]
            self.lane.shared_start = SharedStart(job, boxes, dataclasses.replace(self.state.copy(), seconds=0.0))

    def next_pause(self, steps: int) -> int:
        """So many ticks on, or where the job parts from its family."""
        job = self.job
        tick = self.state.tick
        return min(tick + steps, job.parting_tick if tick < job.parting_tick else job.numerics.clock.last)

    def take_turn(self, until: int) -> None:
        began = time.perf_counter()
        self.lane.backend.use()
        self.propagation.take_turn(until)
        seconds = time.perf_counter() - began
        self.seconds += seconds
        self.state.seconds += seconds


def advance_together(pauses: dict[Underway, int]) -> None:
    """Each up to its tick, in turns."""
    while pauses := {each: tick for each, tick in pauses.items() if each.state.tick < tick}:
        for each, tick in pauses.items():
            each.take_turn(tick)
