"""Every numerical choice of one propagation. A checkpoint stores them, so a resumed run keeps them."""

from dataclasses import dataclass
from typing import Any

from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.hamiltonian.model import Gauge, Model, Momenta, NucleusModel, Scheme
from dsbt_mpi.physics.absorber import Absorber
from dsbt_mpi.physics.pulses import Light
from dsbt_mpi.physics.targets import Target
from dsbt_mpi.solvers.drive import Clock
from dsbt_mpi.solvers.growth import GrowthRule
from dsbt_mpi.solvers.propagation import FreeFlight, PropagationPlan, Propagator


@dataclass(frozen=True)
class Method:
    scheme: Scheme
    gauge: Gauge
    propagator: Propagator
    momenta: Momenta
    nucleus: NucleusModel
    sharpness: float


@dataclass(frozen=True)
class Sampling:
    """The ticks between samples; zero where nothing is recorded."""

    observables: int = 0
    surface: int = 0  # of t-SURFF


@dataclass(frozen=True)
class Departure:
    """When the first electrons are expected to leave, and the speed of the fastest."""

    time: float
    speed: float


@dataclass(frozen=True)
class Numerics:
    largest: Basis
    first: Basis  # the grid that the run starts on
    state_size: int  # the radial points on which the initial state is found
    clock: Clock
    method: Method
    growth: GrowthRule
    departure: Departure
    absorber: Absorber | None = None
    flight: FreeFlight | None = None
    sampling: Sampling = Sampling()

    def model(self, target: Target) -> Model:
        method = self.method
        return Model(
            target, method.scheme, method.gauge, method.momenta, method.nucleus, method.sharpness, self.absorber
        )

    def plan(self, target: Target, light: Light) -> PropagationPlan:
        model = self.model(target)
        return PropagationPlan(model, self.method.propagator, light, self.clock, self.largest, self.growth, self.flight)

    def as_keys(self, target: Target) -> dict[str, dict[str, Any]]:
        """The keys of a run file that say the same."""
        basis = self.largest
        grid: dict[str, Any] = {"step": basis.step, "radius": round(basis.radius, 9), "n_theta": basis.channels.n_theta}
        method: dict[str, Any] = {"scheme": str(self.method.scheme)}
        keys = {"grid": grid, "method": method}
        if target.nuclei and self.method.nucleus is NucleusModel.SMOOTH:
            method["sharpness"] = self.method.sharpness
        if self.clock.steps or not basis.channels.is_axial:  # for bound states, n_phi = 1 would pick m = 0
            grid["n_phi"] = basis.channels.n_phi
        if self.clock.steps:
            keys["time"] = {"step": self.clock.step}
            method |= {"gauge": str(self.method.gauge), "propagator": str(self.method.propagator)}
        if self.clock.steps and self.absorber:
            keys["absorber"] = {"start": self.absorber.start, "width": self.absorber.width}
        return keys
