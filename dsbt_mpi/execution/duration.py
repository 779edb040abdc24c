"""How long a run is expected to take on this machine."""

import dataclasses
import itertools
import math
import time

from dsbt_mpi.autogrid import cost
from dsbt_mpi.autogrid.needs import Spectrum
from dsbt_mpi.execution.job import Job
from dsbt_mpi.execution.worker import shares_start
from dsbt_mpi.grid.space import Space
from dsbt_mpi.parallel.planner import Machine
from dsbt_mpi.solvers.boxes import BoxPlan, Propagator, Role
from dsbt_mpi.solvers.parts import Part
from dsbt_mpi.solvers.plan import PropagationState
from dsbt_mpi.solvers.propagation import Propagation
from dsbt_mpi.transforms.sizes import fast_size

# Seconds on the default machine, fitted to the gallery.
_START = 1.5
_SCAN_PICTURES = 0.6
_OTHER_PICTURES = 1.35
_JOB = 0.03
_PROJECTION = 4e-10  # for each momentum, radius and ℓ
_MAPS = 0.1
_MAP_IN_3D = 1e-6  # for each momentum and channel
_SURFACE_SAMPLE = 5e-8  # for each momentum, channel and sample
_MOLECULE = 0.3  # its initial state
_MOLECULE_MATRIX = 2e-5  # its scattering states, for each n_theta³
_PEAK_MOMENTA = 100  # the usual numbers of momenta
_WHOLE_MOMENTA = 400

# The trial that measures this machine's pace.
_TRIAL_POINTS = 300_000
_TRIAL_STEPS = 12
_TRIAL_ROUNDS = 3
_TRIAL_MOMENT = 0.7  # of the way through the job


def expected_seconds(main: Job, queues: list[list[Job]], speedup: float) -> float:
    work = sum(job.work() + _other_work(job) for queue in queues for job in queue)
    for queue in queues:
        for before, job in itertools.pairwise(queue):
            if shares_start(before, job):
                work -= before.work(before.parting_tick)
    pictures = _SCAN_PICTURES if main.needs.spectrum is Spectrum.PEAKS else _OTHER_PICTURES
    return _START + (work / speedup + pictures) * _pace(main)


def _other_work(job: Job) -> float:
    """Set-up and analysis."""
    numerics = job.numerics
    basis = cost.expected_basis(numerics, numerics.boxes[-1], numerics.clock.last)
    channels = basis.channels
    peaks_only = job.needs.spectrum is Spectrum.PEAKS
    momenta = _PEAK_MOMENTA if peaks_only else max(_WHOLE_MOMENTA, basis.size)
    seconds = _JOB + _PROJECTION * momenta * basis.size * len(channels)
    if not peaks_only:
        seconds += _MAPS
    if not peaks_only and not channels.is_axial:
        seconds += _MAP_IN_3D * momenta * len(channels)
    if numerics.sampling.surface:
        seconds += _SURFACE_SAMPLE * momenta * len(channels) * numerics.clock.steps / numerics.sampling.surface
    if job.case.target.terms:
        seconds += _MOLECULE + _MOLECULE_MATRIX * channels.n_theta**3 * (1 if channels.is_axial else 2)
    return seconds


def _pace(job: Job) -> float:
    """Seconds here for each second of the default machine, from a few steps on a piece of the grid."""
    numerics = job.numerics
    clock = numerics.clock
    basis = cost.expected_basis(numerics, numerics.boxes[0], clock.first + _TRIAL_MOMENT * clock.steps)
    affordable = max(32, _TRIAL_POINTS // len(basis.channels))
    basis = basis.with_size(fast_size(min(basis.size, affordable), (2, 3)))
    steps = min(clock.steps, 1 if numerics.method.propagator is Propagator.LANCZOS else _TRIAL_STEPS)
    first = clock.first + (clock.steps - steps) // 2
    short = dataclasses.replace(clock, first=first, last=first + _TRIAL_ROUNDS * steps)
    piece = dataclasses.replace(numerics, boxes=(BoxPlan(Role.WHOLE, basis, basis),), clock=short)
    space = Space.serial(basis)
    psi = space.zeros()
    psi[:, :8] = 0.1 / math.sqrt(len(psi))  # any state will do whose norm is under one
    trial = Propagation(piece.plan(job.case.target, job.case.light), [Part(space, psi)], PropagationState(first))
    seconds = []
    for _ in range(_TRIAL_ROUNDS):
        began = time.perf_counter()
        trial.advance(trial.state.tick + steps)
        seconds.append(time.perf_counter() - began)
    machine = Machine()
    return (
        min(seconds)
        / steps
        / (machine.step_seconds + cost.workload(numerics, job.case.target, Role.WHOLE, basis).work(machine))
    )
