"""Every numerical choice of one propagation. A checkpoint stores them, so a resumed run keeps them."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.parallel.planner import Workload
from dsbt_mpi.physics.absorber import Absorber
from dsbt_mpi.physics.pulses import Light
from dsbt_mpi.physics.targets import Target
from dsbt_mpi.solvers.drive import Clock
from dsbt_mpi.solvers.growth import Limits
from dsbt_mpi.solvers.lanczos import KRYLOV_VECTORS
from dsbt_mpi.solvers.propagation import PropagationPlan, Recorder
from dsbt_mpi.solvers.split_operator import correction_period


@dataclass(frozen=True)
class Numerics:
    step: float
    size: int
    n_theta: int
    n_phi: int
    m: int
    first_size: int  # the grid that the run starts on
    first_n_theta: int
    first_n_phi: int
    state_size: int  # the box of the initial state
    origin: float
    tau: float
    first: int
    last: int
    flight_tick: int
    flight_stride: int
    scheme: str
    gauge: str
    propagator: str
    momenta: str
    nucleus: str
    sharpness: float
    absorber_start: float  # zero without an absorber
    absorber_width: float
    watch_period: int
    free_radius: float
    least_yield: float
    wall_share: float
    angle_share: float
    observable_period: int  # zero where nothing is recorded
    surface_period: int
    birth: float  # when the first electrons leave, and how fast: for estimates of the cost
    speed: float

    @property
    def basis(self) -> Basis:
        return Basis(self.step, self.size, self.n_theta, self.n_phi, self.m)

    @property
    def first_basis(self) -> Basis:
        return Basis(self.step, self.first_size, self.first_n_theta, self.first_n_phi, self.m)

    @property
    def clock(self) -> Clock:
        return Clock(self.origin, self.tau, self.first, self.last)

    @property
    def limits(self) -> Limits:
        return Limits(
            self.basis, self.watch_period, self.free_radius, self.least_yield, self.wall_share, self.angle_share
        )

    def model(self, target: Target) -> Model:
        absorber = Absorber(self.absorber_start, self.absorber_width) if self.absorber_start else None
        return Model(target, self.scheme, self.gauge, self.momenta, self.nucleus, self.sharpness, absorber)

    def course(self, target: Target, light: Light, recorders: tuple[Recorder, ...] = ()) -> PropagationPlan:
        flight = self.flight_tick, self.flight_stride
        return PropagationPlan(self.model(target), self.propagator, light, self.clock, self.limits, *flight, recorders)

    def as_keys(self, target: Target) -> dict[str, dict[str, Any]]:
        """The keys of a run file that say the same."""
        keys: dict[str, dict[str, Any]] = {
            "grid": {
                "step": self.step,
                "radius": round(self.basis.radius, 9),
                "n_theta": self.n_theta,
                "n_phi": self.n_phi,
            },
            "method": {"scheme": self.scheme}
            | ({"sharpness": self.sharpness} if target.nuclei and self.nucleus == "smooth" else {}),
        }
        if not self.clock.steps:
            return keys | {"grid": {key: value for key, value in keys["grid"].items() if (key, value) != ("n_phi", 1)}}
        keys["time"] = {"step": self.tau}
        keys["method"] |= {"gauge": self.gauge, "propagator": self.propagator}
        if self.absorber_start:
            keys["absorber"] = {"start": self.absorber_start, "width": self.absorber_width}
        return keys

    def expected_basis(self, tick: float) -> Basis:
        """The grid that the growth is expected to have reached."""
        flight = max(self.clock.time(tick) - self.birth, 0)
        size = min(max(self.first_size, round((0.8 * self.speed * flight + 25) / self.step)), self.size)
        share = 0.8 if flight else 0.25
        n_theta = self.first_n_theta + 4 * round(share * (self.n_theta - self.first_n_theta) / 4)
        n_phi = self.first_n_phi + round(share * (self.n_phi - self.first_n_phi))
        return dataclasses.replace(self.basis, size=size, n_theta=n_theta, n_phi=n_phi)

    def workload(self, target: Target, basis: Basis) -> Workload:
        noncentral, velocity = not target.is_central, self.gauge == "velocity"
        corrections = 2 / correction_period(self.step) * (velocity and self.scheme == "corrected")
        radial = 2 + (2 if noncentral else corrections)
        angular = 2 + 2 * (not target.is_axial) + 2 * corrections
        weight = (1 if velocity else 1.5) + 0.25 * noncentral
        repeats = 3 * KRYLOV_VECTORS if self.propagator == "lanczos" else 1
        counts = (radial * repeats, angular * repeats, (not noncentral) * repeats, weight * repeats)
        return Workload(basis.size, basis.n_theta, basis.n_phi, *counts)

    @property
    def copies(self) -> int:
        """Of the state, that a group holds at most."""
        return 7 + (KRYLOV_VECTORS + 3) * (self.propagator == "lanczos") + 4 * bool(self.observable_period)
