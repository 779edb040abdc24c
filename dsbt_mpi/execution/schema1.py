"""Reading a header of format 1, which has one box, and perhaps a free flight."""

from typing import Any

from dsbt_mpi.autogrid.format1 import REVISION, with_flight
from dsbt_mpi.autogrid.numerics import Departure, Method, Numerics, Sampling
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.channels import Channels
from dsbt_mpi.hamiltonian.model import Gauge, Momenta, NucleusModel, Scheme
from dsbt_mpi.physics.absorber import Absorber
from dsbt_mpi.solvers.boxes import BoxPlan, Propagator, Role
from dsbt_mpi.solvers.drive import Clock
from dsbt_mpi.solvers.growth import GrowthRule
from dsbt_mpi.solvers.plan import PropagationState
from dsbt_mpi.solvers.scattering import Waves


def upgraded(header: dict[str, Any]) -> tuple[Numerics, tuple[Basis, ...], PropagationState]:
    fields = header["numerics"]
    boxes: tuple[BoxPlan, ...] = (BoxPlan(Role.WHOLE, _basis(fields, "first_"), _basis(fields)),)
    if fields["flight_stride"] > 1:
        boxes = with_flight(boxes[0], fields["free_radius"], fields["flight_tick"], fields["flight_stride"])
    numerics = Numerics(
        boxes=boxes,
        state_size=fields["state_size"],
        clock=Clock(fields["origin"], fields["tau"], fields["first"], fields["last"]),
        method=Method(
            Scheme(fields["scheme"]),
            Gauge(fields["gauge"]),
            Propagator(fields["propagator"]),
            Momenta(fields["momenta"]),
            NucleusModel(fields["nucleus"]),
            fields["sharpness"],
            Waves.NUMEROV,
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
        sampling=Sampling(fields["observable_period"], fields["surface_period"], cusp_in_force=False),
        revision=REVISION,
    )
    tally = header["tally"]
    state = PropagationState(tally["tick"], tally["seconds"], tally["freed"], tally["edges"])
    return numerics, (_basis(header["basis"]),), state


def _basis(fields: dict[str, Any], prefix: str = "") -> Basis:
    channels = Channels.rectangle(fields[f"{prefix}n_theta"], fields[f"{prefix}n_phi"], fields["m"])
    return Basis(fields["step"], fields[f"{prefix}size"], channels)
