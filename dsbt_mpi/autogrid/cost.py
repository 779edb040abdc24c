"""What a propagation is expected to cost. This chooses layouts and shows progress, and changes no number."""

import itertools

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.autogrid.numerics import Numerics
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.channels import Channels
from dsbt_mpi.hamiltonian.model import Gauge, Scheme
from dsbt_mpi.parallel.planner import Machine, Workload
from dsbt_mpi.physics.targets import Target
from dsbt_mpi.solvers.lanczos import KRYLOV_VECTORS
from dsbt_mpi.solvers.propagation import Propagator
from dsbt_mpi.solvers.split_operator import correction_period

# How far the gallery's grids grow, roughly.
_FRONT_SPEED = 0.8  # of the fastest electrons'
_FRONT_MARGIN = 25  # bohr
_ANGLES_BEFORE = 0.25  # of the way from the first channels to the most, before any electron has left
_ANGLES_AFTER = 0.8

# Relative to an atom's step in the velocity gauge.
_LENGTH_GAUGE_COST = 1.5  # it has four radial transforms in place of two
_TABLE_COST = 0.25
_LANCZOS_PRODUCTS = 3 * KRYLOV_VECTORS  # two exponentials, each in one or two pieces
_FLIGHT_COST = 1.5  # the box grows every few steps
_PIECES = 6  # of each stage of a run, in which the grid is taken as fixed

# Copies of the state.
_STEP_COPIES = 7  # the state, its transposes, tables, and the analysis
_LANCZOS_COPIES = KRYLOV_VECTORS + 3
_OBSERVABLE_COPIES = 4


def expected_basis(numerics: Numerics, tick: float) -> Basis:
    """The grid that the growth is expected to have reached."""
    first = numerics.first
    largest = numerics.largest
    flight = max(numerics.clock.time(tick) - numerics.departure.time, 0)
    front = _FRONT_SPEED * numerics.departure.speed * flight + _FRONT_MARGIN
    size = min(max(first.size, round(front / first.step)), largest.size)
    share = _ANGLES_AFTER if flight else _ANGLES_BEFORE
    n_theta = first.channels.n_theta + 4 * round(share * (largest.channels.n_theta - first.channels.n_theta) / 4)
    n_phi = first.channels.n_phi + round(share * (largest.channels.n_phi - first.channels.n_phi))
    return Basis(first.step, size, Channels.rectangle(n_theta, n_phi, largest.channels.lowest_m))


def workload(numerics: Numerics, target: Target, basis: Basis) -> Workload:
    """One step on this grid."""
    method = numerics.method
    velocity = method.gauge is Gauge.VELOCITY
    corrections = 2 / correction_period(basis.step) if velocity and method.scheme is Scheme.CORRECTED else 0
    along_a = 4 if target.terms else 2 + corrections
    along_b = (2 if target.symmetry.keeps_m else 4) + 2 * corrections
    sums = 0 if target.terms else 1
    weight = (1 if velocity else _LENGTH_GAUGE_COST) + (_TABLE_COST if target.terms else 0)
    repeats = _LANCZOS_PRODUCTS if method.propagator is Propagator.LANCZOS else 1
    counts = (count * repeats for count in (along_a, along_b, sums, weight))
    return Workload(basis.size, basis.channels.n_theta, basis.channels.n_phi, *counts)


def work_by_tick(numerics: Numerics, target: Target, landmark: int) -> tuple[Reals, Reals]:
    """Ticks, `landmark` among them, and the seconds on one core of the default machine up to each."""
    machine = Machine()
    clock = numerics.clock
    flight = numerics.flight
    stages = clock.first, landmark, flight.tick if flight else clock.last, clock.last
    ticks = np.unique([np.linspace(start, stop, _PIECES + 1) for start, stop in itertools.pairwise(stages)])
    costs = []
    for start, stop in itertools.pairwise(ticks):
        load = workload(numerics, target, expected_basis(numerics, (start + stop) / 2))
        steps = stop - start
        if flight and start >= flight.tick:
            steps *= _FLIGHT_COST / flight.stride
        costs.append((machine.step_seconds + load.work(machine)) * steps)
    return ticks, np.cumsum([0, *costs])


def state_copies(numerics: Numerics) -> int:
    """The most that a group holds."""
    copies = _STEP_COPIES
    if numerics.method.propagator is Propagator.LANCZOS:
        copies += _LANCZOS_COPIES
    if numerics.sampling.observables:
        copies += _OBSERVABLE_COPIES
    return copies
