"""One wave function carried through its time window, on a grid that grows with it."""

import copy
import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from dsbt_mpi.arrays import Complexes
from dsbt_mpi.errors import RunError
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.solvers.growth import Limits, Weights, fade_ripple, grown, weigh
from dsbt_mpi.solvers.lanczos import Lanczos
from dsbt_mpi.solvers.split_operator import PaperSplitOperator, SplitOperator
from dsbt_mpi.solvers.stepper import Stepper
from dsbt_mpi.wavefunction import Space


def stepper_kind(model: Model, propagator: str) -> type[Stepper]:
    return Lanczos if propagator == "lanczos" else SplitOperator if model.corrected else PaperSplitOperator


@dataclass
class Tally:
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

    def copy(self) -> "Tally":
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


class Propagation:
    """`psi` is in the stepper's own form. All that happens at a tick depends on that tick and on the state alone."""

    def __init__(self, stepper: Stepper, limits: Limits, psi: Complexes, tally: Tally,
                 recorders: tuple[Recorder, ...] = ()) -> None:  # fmt: skip
        self.stepper, self.limits, self.psi, self.tally = stepper, limits, psi, tally
        self._exact = [recorder for recorder in recorders if recorder.exact]
        self._passing = [recorder for recorder in recorders if not recorder.exact]
        self._weights: Weights | None = None

    @classmethod
    def start(cls, stepper: Stepper, limits: Limits, psi: Complexes,
              recorders: tuple[Recorder, ...] = ()) -> "Propagation":  # fmt: skip
        """Begin from a field-free state, which is overwritten."""
        propagation = cls(stepper, limits, psi, Tally(stepper.drive.clock.first), recorders)
        propagation._change_gauge(psi, 1)
        stepper.open(psi, propagation.tally.tick)
        propagation._record()
        return propagation

    @property
    def space(self) -> Space:
        return self.stepper.space

    def advance(self, until: int) -> None:
        tally, last = self.tally, self.stepper.drive.clock.last
        while tally.tick < until:
            watched = (tally.tick + 1) % self.limits.period == 0 or tally.tick + 1 == last
            self.stepper.step(self.psi, tally.tick, self._watch if watched else (self._passing and self._peek) or None)
            tally.tick += 1
            if self._exact:
                self._record()
            if watched:
                self._respond()

    def wave_function(self, physical: bool = True, last_use: bool = False) -> Complexes:
        """In position space; if `physical`, in the length gauge, where field-free states keep their meaning."""
        psi = self.psi if last_use else self.space.copy(self.psi)
        self.stepper.close(psi, self.tally.tick)
        if physical:
            self._change_gauge(psi, -1)
        return psi

    def _change_gauge(self, psi: Complexes, sign: int) -> None:
        """exp(−i·sign·A·r): with sign 1 from the length gauge to the model's, with −1 back."""
        drive = self.stepper.drive
        row = self.tally.tick - drive.clock.first
        if self.stepper.model.gauge == "velocity" and drive.on_ticks[row].any():
            self.space.kick(psi, drive.on_ticks, row, sign, in_momentum=False)

    def _record(self) -> None:
        for recorder in self._exact:
            if self.tally.tick % recorder.period == 0:
                time = self.stepper.drive.clock.time(self.tally.tick)
                self.tally.add(recorder.measure(self.space, self.wave_function(physical=False), time))

    def _peek(self, psi: Complexes) -> None:
        for recorder in self._passing:
            if self.tally.tick % recorder.period == 0:
                time = self.stepper.drive.clock.time(self.tally.tick + self.stepper.peek_offset)
                self.tally.add(recorder.measure(self.space, psi, time))

    def _watch(self, psi: Complexes) -> None:
        self._peek(psi)
        self._weights = weigh(self.space, psi, self.limits, self.stepper.model.target.is_central)

    def _respond(self) -> None:
        weights, tally, model, drive = self._weights, self.tally, self.stepper.model, self.stepper.drive
        assert weights is not None
        basis, largest, time = self.space.basis, self.limits.basis, drive.clock.time(tally.tick)
        if not weights.norm < 1 + 1e-6:
            raise RunError(
                f"the norm of the wave function is {weights.norm} at t = {time:.6g}: the numerics have failed"
            )
        tally.add({"watch_time": time, "watch_norm": weights.norm})
        tally.freed = max(tally.freed, weights.outside + (1 - weights.norm) * (model.absorber is not None))
        for edge, size in (("radius", "size"), ("n_theta", "n_theta"), ("n_phi", "n_phi")):
            if getattr(basis, size) == getattr(largest, size):
                tally.edges[edge] = max(tally.edges[edge], getattr(weights, edge))
        larger = grown(basis, self.limits, weights, tally.freed, model.target.is_central)
        if larger != basis and tally.tick < drive.clock.last:
            self.stepper.to_position(self.psi)
            kind, old = type(self.stepper), self.space
            if larger.size > basis.size:
                fade_ripple(old, self.psi)
            del self.stepper  # the old tables go before the new ones come
            space = old.resized(**dataclasses.asdict(larger))
            self.psi = space.adopt(self.psi, old)
            del old
            self.stepper = kind(model, space, drive)
            self.stepper.from_position(self.psi)
