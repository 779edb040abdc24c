"""The header of a checkpoint or of a finished job. docs/files.md describes it.

The names here are those of the files, and never change with the records that they are read into.
"""

from typing import Any, NamedTuple

from dsbt_mpi.autogrid.numerics import Departure, Method, Numerics, Sampling
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.channels import Channels
from dsbt_mpi.hamiltonian.model import Gauge, Momenta, NucleusModel, Scheme
from dsbt_mpi.physics.absorber import Absorber
from dsbt_mpi.solvers.drive import Clock
from dsbt_mpi.solvers.growth import GrowthRule
from dsbt_mpi.solvers.propagation import FreeFlight, PropagationState, Propagator


class Stored(NamedTuple):
    numerics: Numerics
    basis: Basis  # what the grid has grown to
    state: PropagationState  # without its samples, which are arrays


def to_header(stored: Stored) -> dict[str, Any]:
    numerics, basis, state = stored
    return {
        "numerics": _write_numerics(numerics),
        "basis": _write_basis(basis),
        "time": numerics.clock.time(state.tick),
        "tally": {"tick": state.tick, "seconds": state.seconds, "freed": state.freed, "edges": state.edges},
    }


def from_header(header: dict[str, Any]) -> Stored:
    tally = header["tally"]
    state = PropagationState(tally["tick"], tally["seconds"], tally["freed"], tally["edges"])
    return Stored(_read_numerics(header["numerics"]), _read_basis(header["basis"]), state)


def _write_basis(basis: Basis) -> dict[str, Any]:
    channels = basis.channels
    m = channels.lowest_m if channels.is_axial else 0
    return {"step": basis.step, "size": basis.size, "n_theta": channels.n_theta, "n_phi": channels.n_phi, "m": m}


def _read_basis(fields: dict[str, Any], prefix: str = "") -> Basis:
    channels = Channels.rectangle(fields[f"{prefix}n_theta"], fields[f"{prefix}n_phi"], fields["m"])
    return Basis(fields["step"], fields[f"{prefix}size"], channels)


def _write_numerics(numerics: Numerics) -> dict[str, Any]:
    clock = numerics.clock
    method = numerics.method
    growth = numerics.growth
    flight = numerics.flight or FreeFlight(clock.last, 1)
    absorber = numerics.absorber or Absorber(0.0, 0.0)
    return _write_basis(numerics.largest) | {
        "first_size": numerics.first.size,
        "first_n_theta": numerics.first.channels.n_theta,
        "first_n_phi": numerics.first.channels.n_phi,
        "state_size": numerics.state_size,
        "origin": clock.origin,
        "tau": clock.step,
        "first": clock.first,
        "last": clock.last,
        "flight_tick": flight.tick,
        "flight_stride": flight.stride,
        "scheme": method.scheme,
        "gauge": method.gauge,
        "propagator": method.propagator,
        "momenta": method.momenta,
        "nucleus": method.nucleus,
        "sharpness": method.sharpness,
        "absorber_start": absorber.start,
        "absorber_width": absorber.width,
        "watch_period": growth.period,
        "free_radius": growth.free_radius,
        "least_yield": growth.least_yield,
        "wall_share": growth.wall_share,
        "angle_share": growth.angle_share,
        "observable_period": numerics.sampling.observables,
        "surface_period": numerics.sampling.surface,
        "birth": numerics.departure.time,
        "speed": numerics.departure.speed,
    }


def _read_numerics(fields: dict[str, Any]) -> Numerics:
    return Numerics(
        largest=_read_basis(fields),
        first=_read_basis(fields, "first_"),
        state_size=fields["state_size"],
        clock=Clock(fields["origin"], fields["tau"], fields["first"], fields["last"]),
        method=Method(
            Scheme(fields["scheme"]),
            Gauge(fields["gauge"]),
            Propagator(fields["propagator"]),
            Momenta(fields["momenta"]),
            NucleusModel(fields["nucleus"]),
            fields["sharpness"],
        ),
        growth=GrowthRule(
            fields["watch_period"],
            fields["free_radius"],
            fields["least_yield"],
            fields["wall_share"],
            fields["angle_share"],
        ),
        departure=Departure(fields["birth"], fields["speed"]),
        absorber=Absorber(fields["absorber_start"], fields["absorber_width"]) if fields["absorber_start"] else None,
        flight=FreeFlight(fields["flight_tick"], fields["flight_stride"]) if fields["flight_stride"] > 1 else None,
        sampling=Sampling(fields["observable_period"], fields["surface_period"]),
    )
