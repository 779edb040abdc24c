"""--check: the resolved run, its light, and what it will cost, without running it."""

import dataclasses
import itertools
import math
import os
import time
from pathlib import Path

import numpy as np

from dsbt_mpi import units
from dsbt_mpi.autogrid.forecast import forecast, keldysh
from dsbt_mpi.config.read_light import net_push_warnings
from dsbt_mpi.config.run_file import RunFile, to_toml
from dsbt_mpi.execution.folder import Folder
from dsbt_mpi.execution.job import Job
from dsbt_mpi.execution.progress import duration_text
from dsbt_mpi.execution.resources import IMPORT_BYTES, schedule, size_text
from dsbt_mpi.execution.runner import plan
from dsbt_mpi.execution.wording import describe_choices
from dsbt_mpi.experiments.reporting import field_arrays
from dsbt_mpi.experiments.study import Planning
from dsbt_mpi.grid.space import Space
from dsbt_mpi.parallel.planner import Machine
from dsbt_mpi.parallel.team import Team, alone
from dsbt_mpi.physics.pulses import Pulse, analytic_signal
from dsbt_mpi.physics.user_potential import Potential
from dsbt_mpi.plotting.pictures import draw_fields
from dsbt_mpi.solvers.propagation import Propagation, PropagationState
from dsbt_mpi.transforms.sizes import fast_size

_TRIAL_POINTS = 300_000
_START_SECONDS = 1.5
_PICTURE_SECONDS = 0.3


def check(command: str, run: RunFile, out: Path | None, groups: int | None, converge: bool, world: Team,
          potential: Potential | None = None) -> str:  # fmt: skip
    """Collective. The text is valid TOML: the resolved run, and the rest as comments."""
    with world.sharing():
        jobs = plan(command, run, converge, Planning(potential)).jobs
    folder = Folder(out or Path(os.devnull))
    done = world.on_leader(lambda: {job.name for job in jobs if folder.outcome(job.name, job.analysis).exists()})
    left = [job for job in jobs if job.name not in done]
    with world.sharing():
        layout = schedule(left or jobs, world, groups)

    def describe() -> str:
        job = max((job for job in jobs if not job.refinement), key=lambda job: job.numerics.basis.points)
        case, clock = job.case, job.numerics.clock
        lines = [*describe_choices(run, jobs, len(done)).split("\n"), *_physics(job), layout.description]
        lines.append(f"memory: up to {size_text(layout.rank_bytes + IMPORT_BYTES)} for each rank")
        if clock.steps:
            work = _expected_work(layout.hands) * bool(left) + sum(_other_work(job, command) for job in left)
            pictures = _PICTURE_SECONDS * (4.5 if command == "propagate" else 2)
            seconds = _START_SECONDS + (work / layout.speedup + pictures) * _pace(job)
            lines.append(f"expected time: {duration_text(seconds)}")
        if out and case.light.pulses:
            middle = jobs[len(jobs) // 2]
            draw_fields(
                field_arrays(
                    middle.case, *map(middle.numerics.clock.time, (middle.numerics.first, middle.numerics.last))
                ),
                out / "check.png",
            )
            lines.append(f"the fields are drawn in {out / 'check.png'}")
        lines += [f"warning: {warning}" for warning in net_push_warnings(case.light)]
        chosen = {} if run.keys.scan.key else job.numerics.as_keys(case.target)
        return to_toml(run.with_choices(chosen)) + "\n" + "\n".join(f"# {line}" for line in lines)

    return world.on_leader(describe)


def _expected_work(hands: list[list[Job]]) -> float:
    """Less the starts that jobs share."""
    shared = [
        before.work(before.parting_tick)
        for hand in hands
        for before, job in itertools.pairwise(hand)
        if (before.family, before.refinement, before.numerics.first) == (job.family, job.refinement, job.numerics.first)
    ]
    return sum(job.work() for hand in hands for job in hand) - sum(shared)


def _other_work(job: Job, command: str) -> float:
    """Set-up and analysis, in seconds of the default machine."""
    numerics, target = job.numerics, job.case.target
    basis, momenta = numerics.expected_basis(numerics.last), 400 if command == "propagate" else 100
    channels, seconds = basis.n_theta * basis.n_phi, 0.03 + 5e-9 * momenta * basis.size * basis.n_theta
    if command == "propagate":  # the maps, and t-SURFF
        samples = numerics.clock.steps / numerics.surface_period if numerics.surface_period else 0
        seconds += 0.1 + momenta * channels * (1.5e-6 * (basis.n_phi > 1) + 5e-8 * samples)
    if not target.is_central:  # the initial state, and the scattering states
        seconds += 0.3 + 2e-5 * basis.n_theta**3 * (1 + (basis.n_phi > 1))
    return seconds


def _pace(job: Job) -> float:
    """Seconds here for each second of the default machine, from a few steps on a piece of the grid."""
    numerics, model = job.numerics, job.model
    basis = numerics.expected_basis(numerics.first + 0.7 * numerics.clock.steps)
    basis = dataclasses.replace(
        basis, size=fast_size(min(basis.size, max(32, _TRIAL_POINTS * basis.size // basis.points)), (2, 3))
    )
    space, load = Space(basis, alone()), numerics.workload(model.target, basis)
    count = min(numerics.clock.steps, 1 if numerics.propagator == "lanczos" else 12)
    first = numerics.first + (numerics.clock.steps - count) // 2
    piece = dataclasses.replace(numerics, size=basis.size, n_theta=basis.n_theta, n_phi=basis.n_phi, flight_stride=1)
    course = dataclasses.replace(piece, first=first, last=first + 3 * count).course(model.target, job.case.light)
    psi, seconds = space.zeros(), []
    psi[:, :8] = 0.1 / math.sqrt(len(psi))
    trial = Propagation(course, space, psi, PropagationState(first))
    for _ in range(3):
        began = time.perf_counter()
        trial.advance(trial.tally.tick + count)
        seconds.append(time.perf_counter() - began)
    return min(seconds) / count / (Machine().step_seconds + load.work(Machine()))


def _physics(job: Job) -> list[str]:
    case, clock = job.case, job.numerics.clock
    binding = case.target.binding_energy(case.level)
    lines = [f"binding energy: {'' if case.target.is_central else 'roughly '}{binding * units.HARTREE_EV:.5g} eV"]
    for name, pulse in case.light.pulses.items():
        lines += _describe_pulse(name, pulse, binding)
    expected = forecast(case.light, binding, clock.steps * clock.step, case.target.confines)
    if expected.sources:
        lines.append(f"expected electron energies: up to {expected.fastest**2 / 2 * units.HARTREE_EV:.3g} eV")
    return lines


def _describe_pulse(name: str, pulse: Pulse, binding: float) -> list[str]:
    lines, ev = [], units.HARTREE_EV
    for line in pulse.waveform.lines:
        ponderomotive = line.amplitude**2 * np.vdot(pulse.jones, pulse.jones).real / 4
        text = (
            f"{name}: {line.omega * ev:.5g} eV ({2 * np.pi * units.LIGHT_SPEED / line.omega * units.BOHR_NM:.5g} nm), "
            f"{4 * ponderomotive * line.omega**2 * units.INTENSITY_W_CM2:.3g} W/cm^2, "
            f"peak field {abs(line.amplitude) * line.omega:.4g} au, ponderomotive energy {ponderomotive * ev:.3g} eV"
        )
        if line.amplitude:
            text += f", Keldysh parameter {keldysh(line._replace(amplitude=2 * math.sqrt(ponderomotive)), binding):.3g}"
        if line.omega > binding:
            text += f"; one-photon electrons at {(line.omega - binding) * ev:.4g} eV"
        else:
            text += f"; direct electrons up to {2 * ponderomotive * ev:.3g} eV"
            text += f", rescattered to {10 * ponderomotive * ev:.3g} eV"
        lines.append(text)
    if math.isfinite(pulse.support[1]) and any(line.amplitude for line in pulse.waveform.lines):
        t = np.linspace(*pulse.waveform.support, 200_001)
        shapes = [shape if np.iscomplexobj(shape) else analytic_signal(shape) for shape in pulse.waveform(t)]
        widths = [np.ptp(t[abs(shape) ** 2 >= abs(shape).max() ** 2 / 2]) * units.TIME_FS for shape in shapes]
        lines.append(f"{name}: FWHM {widths[0]:.4g} fs in A², {widths[1]:.4g} fs in the field's intensity")
    return lines
