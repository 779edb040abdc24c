"""One wave function carried through its time window, on a grid that grows with it."""

import dataclasses
import enum
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dsbt_mpi.arrays import Complexes
from dsbt_mpi.errors import RunError
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.physics.pulses import Light
from dsbt_mpi.solvers.drive import Clock, Drive
from dsbt_mpi.solvers.growth import GrowthRule, Weights, grown, weigh
from dsbt_mpi.solvers.lanczos import Lanczos
from dsbt_mpi.solvers.paper_scheme import PaperSplitOperator
from dsbt_mpi.solvers.split_operator import SplitOperator
from dsbt_mpi.solvers.stepper import Stepper, StepperCache

FLIGHT_EDGE = 16.0  # the width over which the inner region fades out
_NORM_LIMIT = 1 + 1e-6  # a unitary step never gets there
# The factors by which the radius grows. With long steps it is the growing itself that costs, so the leaps are larger.
_LEAP = 1.12
_LEAP_IN_FLIGHT = 1.45


class Propagator(enum.StrEnum):
    SPLIT = "split"
    LANCZOS = "lanczos"

    def stepper_kind(self, model: Model) -> type[Stepper]:
        if self is Propagator.LANCZOS:
            return Lanczos
        return SplitOperator if model.corrected else PaperSplitOperator


@dataclass
class PropagationState:
    """All that a propagation accumulates beside its wave function. A checkpoint stores it."""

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
        samples = {name: list(values) for name, values in self.samples.items()}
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
class FreeFlight:
    """At `tick` the photoelectrons have left the target, which is dropped. Nothing is then near a nucleus, so nothing
    aliases, and one step spans `stride` ticks. The stride divides that tick and the last."""

    tick: int
    stride: int


@dataclass(frozen=True)
class PropagationPlan:
    """What a propagation is to do."""

    model: Model
    propagator: Propagator
    light: Light
    clock: Clock
    largest: Basis
    growth: GrowthRule
    flight: FreeFlight | None = None
    recorders: tuple[Recorder, ...] = ()
    steppers: StepperCache = field(default_factory=StepperCache)


class Propagation:
    """`psi` is in the stepper's own form. All that happens at a tick depends on that tick and on the state alone."""

    def __init__(
        self, plan: PropagationPlan, space: Space, psi: Complexes, state: PropagationState | None = None
    ) -> None:
        """Without a state it begins, from the field-free wave function `psi`, which is overwritten."""
        self.plan = plan
        self.psi = psi
        self.state = state or PropagationState(plan.clock.first)
        self._exact = [recorder for recorder in plan.recorders if recorder.exact]
        self._passing = [recorder for recorder in plan.recorders if not recorder.exact]
        self._weights: Weights | None = None
        self._make_stepper(space)
        if state is None:
            self._change_gauge(psi, 1)
            self.stepper.open(psi, plan.clock.first)
            self._record()

    @property
    def space(self) -> Space:
        return self.stepper.space

    def advance(self, until: int) -> None:
        state = self.state
        plan = self.plan
        peek_in_passing = self._record_in_passing if self._passing else None
        while state.tick < until:
            after = state.tick + self._stride
            watched = after % plan.growth.period < self._stride or after == plan.clock.last
            self.stepper.step(self.psi, state.tick // self._stride, self._weigh if watched else peek_in_passing)
            state.tick = after
            if self._exact:
                self._record()
            if watched:
                self._grow_if_needed()
            if plan.flight and after == plan.flight.tick:
                self._begin_flight()

    def wave_function(self, physical: bool = True, last_use: bool = False) -> Complexes:
        """In position space; if `physical`, in the length gauge, where field-free states keep their meaning."""
        psi = self.psi if last_use else self.space.copy(self.psi)
        self.stepper.close(psi, self.state.tick // self._stride)
        if physical:
            self._change_gauge(psi, -1)
        return psi

    def _make_stepper(self, space: Space) -> None:
        plan = self.plan
        clock = plan.clock
        model = plan.model
        self._stride = 1
        if plan.flight and self.state.tick >= plan.flight.tick:
            stride = self._stride = plan.flight.stride
            clock = Clock(clock.origin, clock.step * stride, plan.flight.tick // stride, clock.last // stride)
            model = dataclasses.replace(model, far=True)
        drive = Drive(plan.light, clock, model.gauge)
        self.stepper = plan.steppers.stepper(plan.propagator.stepper_kind(model), model, space, drive)

    def _begin_flight(self) -> None:
        space = self.space
        psi = self.wave_function(physical=False, last_use=True)
        outward = np.clip((space.basis.r - self.plan.growth.free_radius) / FLIGHT_EDGE, 0, 1)
        psi[:, : space.basis.size] *= outward - np.sin(2 * np.pi * outward) / (2 * np.pi)
        del self.stepper
        self._make_stepper(space)
        self.stepper.open(psi, self.state.tick // self._stride)

    def _change_gauge(self, psi: Complexes, sign: int) -> None:
        """exp(−i·sign·A·r): with sign 1 from the length gauge to the model's, with −1 back."""
        drive = self.stepper.drive
        row = self.state.tick // self._stride - drive.clock.first
        if self.plan.model.in_velocity_gauge and drive.on_ticks[row].any():
            self.space.kick(psi, drive.on_ticks, row, sign, self.space.kick_axis(in_momentum=False))

    def _record(self) -> None:
        for recorder in self._exact:
            if self.state.tick % recorder.period == 0:
                time = self.plan.clock.time(self.state.tick)
                self.state.add(recorder.measure(self.space, self.wave_function(physical=False), time))

    def _record_in_passing(self, psi: Complexes) -> None:
        for recorder in self._passing:
            if self.state.tick % recorder.period == 0:
                time = self.plan.clock.time(self.state.tick + self.stepper.peek_offset)
                self.state.add(recorder.measure(self.space, psi, time))

    def _weigh(self, psi: Complexes) -> None:
        self._record_in_passing(psi)
        self._weights = weigh(self.space, psi, self.plan.growth, self.plan.model.target.symmetry)

    def _grow_if_needed(self) -> None:
        weights = self._weights
        assert weights is not None
        state = self.state
        plan = self.plan
        basis = self.space.basis
        time = plan.clock.time(state.tick)
        if not weights.norm < _NORM_LIMIT:
            raise RunError(f"the wave function's norm is {weights.norm} at t = {time:.6g}: the numerics have failed")
        state.add({"watch_time": time, "watch_norm": weights.norm})
        absorbed = 1 - weights.norm if plan.model.absorber else 0.0
        state.freed = max(state.freed, weights.outside + absorbed)
        full = {
            "radius": basis.size == plan.largest.size,
            "n_theta": basis.channels.n_theta == plan.largest.channels.n_theta,
            "n_phi": basis.channels.n_phi == plan.largest.channels.n_phi,
        }
        for edge in full:
            if full[edge]:
                state.edges[edge] = max(state.edges[edge], getattr(weights, edge))
        leap = _LEAP if self._stride == 1 else _LEAP_IN_FLIGHT
        larger = grown(basis, plan.largest, plan.growth, weights, state.freed, plan.model.target.symmetry, leap)
        if larger != basis and state.tick < plan.clock.last:
            self._regrid(self.space.on(larger))

    def _regrid(self, space: Space) -> None:
        kind = type(self.stepper)
        model = self.stepper.model
        drive = self.stepper.drive
        old = self.space
        self.stepper.to_position(self.psi)
        del self.stepper  # the old tables go before the new ones come
        self.psi = space.adopt(self.psi, old)
        del old
        self.stepper = self.plan.steppers.stepper(kind, model, space, drive)
        self.stepper.from_position(self.psi)
