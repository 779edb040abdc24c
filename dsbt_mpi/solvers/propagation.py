"""One wave function carried through its time window, on a grid that grows with it."""

import copy
import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dsbt_mpi.arrays import Complexes
from dsbt_mpi.errors import RunError
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.physics.pulses import Light
from dsbt_mpi.solvers.drive import Clock, Drive
from dsbt_mpi.solvers.growth import Limits, Weights, grown, weigh
from dsbt_mpi.solvers.lanczos import Lanczos
from dsbt_mpi.solvers.split_operator import PaperSplitOperator, SplitOperator
from dsbt_mpi.solvers.stepper import Stepper, StepperCache

FLIGHT_EDGE = 16.0  # the width over which the inner region fades out


def stepper_kind(model: Model, propagator: str) -> type[Stepper]:
    return Lanczos if propagator == "lanczos" else SplitOperator if model.corrected else PaperSplitOperator


@dataclass
class PropagationState:
    """All that a propagation accumulates beside its wave function."""

    tick: int
    seconds: float = 0.0
    freed: float = 0.0
    # The most probability seen at each edge of the grid once that edge could grow no more.
    edges: dict[str, float] = field(default_factory=lambda: {"radius": 0.0, "n_theta": 0.0, "n_phi": 0.0})
    samples: dict[str, list[Any]] = field(default_factory=dict)

    def add(self, samples: dict[str, Any]) -> None:
        for name, value in samples.items():
            self.samples.setdefault(name, []).append(value)

    def copy(self) -> "PropagationState":
        samples = {name: copy.copy(values) for name, values in self.samples.items()}
        return dataclasses.replace(self, edges=dict(self.edges), samples=samples)


@dataclass(frozen=True)
class Recorder:
    """Measures the state in position space at every tick that is a multiple of `period`.

    Unless it is `exact` it is shown the state in passing, which is free, but inexact near the nuclei.
    """

    period: int
    measure: Callable[[Space, Complexes, float], dict[str, Any]]
    exact: bool


@dataclass(frozen=True)
class PropagationPlan:
    """What a propagation is to do.

    If only the photoelectrons matter it may end in free flight. At `flight_tick` they have left the target,
    which is dropped. Nothing is then near a nucleus, so nothing aliases, and one step spans `flight_stride` ticks.
    """

    model: Model
    propagator: str
    light: Light
    clock: Clock
    limits: Limits
    flight_tick: int
    flight_stride: int  # it divides that tick and the last; 1 means no flight
    recorders: tuple[Recorder, ...] = ()
    shelf: StepperCache = field(default_factory=StepperCache)


class Propagation:
    """`psi` is in the stepper's own form. All that happens at a tick depends on that tick and on the state alone."""

    def __init__(
        self, course: PropagationPlan, space: Space, psi: Complexes, tally: PropagationState | None = None
    ) -> None:
        """Without a tally it begins, from the field-free state `psi`, which is overwritten."""
        self.course, self.psi, self.tally = course, psi, tally or PropagationState(course.clock.first)
        self._exact = [recorder for recorder in course.recorders if recorder.exact]
        self._passing = [recorder for recorder in course.recorders if not recorder.exact]
        self._weights: Weights | None = None
        self._set_pace(space)
        if tally is None:
            self._change_gauge(psi, 1)
            self.stepper.open(psi, course.clock.first)
            self._record()

    @property
    def space(self) -> Space:
        return self.stepper.space

    def advance(self, until: int) -> None:
        tally, course = self.tally, self.course
        while tally.tick < until:
            after = tally.tick + self._stride
            watched = after % course.limits.period < self._stride or after == course.clock.last
            peek = self._watch if watched else self._peek if self._passing else None
            self.stepper.step(self.psi, tally.tick // self._stride, peek)
            tally.tick = after
            if self._exact:
                self._record()
            if watched:
                self._respond()
            if after == course.flight_tick and course.flight_stride > 1:
                self._take_flight()

    def wave_function(self, physical: bool = True, last_use: bool = False) -> Complexes:
        """In position space; if `physical`, in the length gauge, where field-free states keep their meaning."""
        psi = self.psi if last_use else self.space.copy(self.psi)
        self.stepper.close(psi, self.tally.tick // self._stride)
        if physical:
            self._change_gauge(psi, -1)
        return psi

    def _set_pace(self, space: Space) -> None:
        course, clock, model = self.course, self.course.clock, self.course.model
        self._stride = stride = course.flight_stride if self.tally.tick >= course.flight_tick else 1
        if stride > 1:
            clock = Clock(clock.origin, clock.step * stride, course.flight_tick // stride, clock.last // stride)
            model = dataclasses.replace(model, far=True)
        drive = Drive(course.light, clock, model.gauge)
        self.stepper = course.shelf.stepper(stepper_kind(model, course.propagator), model, space, drive)

    def _take_flight(self) -> None:
        space, psi = self.space, self.wave_function(physical=False, last_use=True)
        outward = np.clip((space.basis.r - self.course.limits.free_radius) / FLIGHT_EDGE, 0, 1)
        psi[:, : space.basis.size] *= outward - np.sin(2 * np.pi * outward) / (2 * np.pi)
        del self.stepper
        self._set_pace(space)
        self.stepper.open(psi, self.tally.tick // self._stride)

    def _change_gauge(self, psi: Complexes, sign: int) -> None:
        """exp(−i·sign·A·r): with sign 1 from the length gauge to the model's, with −1 back."""
        drive = self.stepper.drive
        row = self.tally.tick // self._stride - drive.clock.first
        if self.course.model.gauge == "velocity" and drive.on_ticks[row].any():
            self.space.kick(psi, drive.on_ticks, row, sign, self.space.line(in_momentum=False))

    def _record(self) -> None:
        for recorder in self._exact:
            if self.tally.tick % recorder.period == 0:
                time = self.course.clock.time(self.tally.tick)
                self.tally.add(recorder.measure(self.space, self.wave_function(physical=False), time))

    def _peek(self, psi: Complexes) -> None:
        for recorder in self._passing:
            if self.tally.tick % recorder.period == 0:
                time = self.course.clock.time(self.tally.tick + self.stepper.peek_offset)
                self.tally.add(recorder.measure(self.space, psi, time))

    def _watch(self, psi: Complexes) -> None:
        self._peek(psi)
        self._weights = weigh(self.space, psi, self.course.limits, self.course.model.target.is_central)

    def _respond(self) -> None:
        weights, tally, course, basis = self._weights, self.tally, self.course, self.space.basis
        assert weights is not None
        time = course.clock.time(tally.tick)
        if not weights.norm < 1 + 1e-6:
            raise RunError(f"the wave function's norm is {weights.norm} at t = {time:.6g}: the numerics have failed")
        tally.add({"watch_time": time, "watch_norm": weights.norm})
        tally.freed = max(tally.freed, weights.outside + (1 - weights.norm) * (course.model.absorber is not None))
        for edge, size in (("radius", "size"), ("n_theta", "n_theta"), ("n_phi", "n_phi")):
            if getattr(basis, size) == getattr(course.limits.basis, size):
                tally.edges[edge] = max(tally.edges[edge], getattr(weights, edge))
        # With long steps it is the growing itself that costs, so the box grows in larger leaps.
        factor = 1.12 if self._stride == 1 else 1.45
        larger = grown(basis, course.limits, weights, tally.freed, course.model.target.is_central, factor)
        if larger != basis and tally.tick < course.clock.last:
            self._regrid(self.space.resized(**dataclasses.asdict(larger)))

    def _regrid(self, space: Space) -> None:
        kind, model, drive, old = type(self.stepper), self.stepper.model, self.stepper.drive, self.space
        self.stepper.to_position(self.psi)
        del self.stepper  # the old tables go before the new ones come
        self.psi = space.adopt(self.psi, old)
        del old
        self.stepper = self.course.shelf.stepper(kind, model, space, drive)
        self.stepper.from_position(self.psi)
