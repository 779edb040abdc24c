"""What a step costs on this machine, and what that predicts for many ranks."""

import dataclasses
import gc
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.fft

from dsbt_mpi.config.run_file import RunFile, checked
from dsbt_mpi.execution.job import Job
from dsbt_mpi.execution.options import Options
from dsbt_mpi.execution.runner import execute, plan
from dsbt_mpi.experiments.study import Planning
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.coupling import kick_line
from dsbt_mpi.parallel import planner
from dsbt_mpi.parallel.team import Team, alone
from dsbt_mpi.solvers.propagation import Propagation, PropagationState
from dsbt_mpi.solvers.split_operator import correction_period

ATOM, MOLECULE = (2048, 16, 1), (1024, 32, 64)
_SHARE_BYTES = 52 * 2**20


def sample_run(size: int, n_theta: int, n_phi: int, duration: float = 400.0) -> RunFile:
    """Hydrogen, or with n_phi > 1 a tilted H₂⁺, in a strong field on a grid that stays at its full size."""
    step, light = 0.4 if n_phi == 1 else 0.2, {"photon_energy": 0.057, "peak_vector_potential": 0.5, "envelope": "none"}
    tables = {
        "target": {"name": "H"} if n_phi == 1 else {"name": "H2+", "angle": 0.7},
        "pulses": {"ir": light | {"ellipticity": 0.5 * (n_phi > 1)}},
        "grid": {"step": step, "radius": size * step, "n_theta": n_theta, "n_phi": n_phi},
        "time": {"start": 1, "stop": 1 + duration},
        "method": {"adaptive": False},
        "absorber": {"enabled": False},
    }
    return checked(tables, Path())


class Trial:
    """A propagation of noise, to be timed. Its steps include the watch on the grid's edges."""

    def __init__(self, shape: tuple[int, int, int], team: Team) -> None:
        self.job: Job = plan("propagate", sample_run(*shape), False, Planning()).jobs[0]
        numerics, case = self.job.numerics, self.job.case
        self.load = numerics.workload(case.target, numerics.basis)
        self.space = Space(numerics.basis, team, planner.best_split(self.load, team.size, planner.Machine())[0])
        psi = self.space.zeros()
        psi[:, : shape[0]] = np.random.default_rng(team.rank).normal(size=(len(psi), shape[0]))
        psi /= self.space.norm(psi)
        self.propagation = Propagation(numerics.course(case.target, case.light), self.space, psi, PropagationState(0))
        self.steps = correction_period(numerics.step) * (1 if numerics.basis.points > 500_000 else 4)

    def step(self) -> None:
        self.propagation.advance(self.propagation.tally.tick + self.steps)


def interleaved(works: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The least seconds of each. They take turns, so that a busy moment of the machine falls on all alike."""
    best = dict.fromkeys(works, np.inf)
    for _ in range(rounds):
        for name, work in works.items():
            began = time.perf_counter()
            work()
            best[name] = min(best[name], time.perf_counter() - began)
    return best


def step_costs(shape: tuple[int, int, int]) -> dict[str, float]:
    """Seconds on one rank: a whole step, its largest parts, and scipy's sine transform there and back."""
    trial = Trial(shape, alone())
    space, psi, drive = trial.space, trial.propagation.psi, trial.propagation.stepper.drive
    line = kick_line(trial.job.model, space)
    plain = np.array(psi[:, : shape[0]])

    def there_and_back() -> None:
        space.radial.to_position(psi)
        space.radial.to_momentum(psi)

    works: dict[str, Callable[[], object]] = {
        "step": trial.step,
        "scipy": lambda: scipy.fft.idst(scipy.fft.dst(plain, norm="ortho"), norm="ortho"),
        "radial": there_and_back,
        "kick": lambda: space.kick(psi, drive.on_ticks, 0, drive.clock.step, line),
    }
    seconds = interleaved(works, 3 if plain.size > 500_000 else 60)
    return seconds | {"step": seconds["step"] / trial.steps, "points": plain.size}


def shared_step(shape: tuple[int, int, int], team: Team) -> dict[str, float]:
    """Collective. The seconds of a step on the whole team, and what its busiest rank sends in transposes."""
    gc.collect()
    trial, rounds, before = Trial(shape, team), 3 if shape[2] > 1 else 30, team.sent.copy()
    seconds = max(team.collect(interleaved({"step": trial.step}, rounds)["step"])) / trial.steps
    messages, sent = np.max(team.collect(team.sent - before), axis=0) / (rounds * trial.steps)
    return {"seconds": seconds, "messages": float(messages), "bytes": float(sent), "b": trial.space.pencils.b}


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def memory_copies(world: Team) -> dict[str, float]:
    """Collective, and first in its process. The growth of the peak memory in a whole run, in shares of the state."""
    n_theta, before = 4 * max(4, world.size), peak_bytes()
    run = sample_run(int(_SHARE_BYTES * world.size / 16 / n_theta), n_theta, 1, duration=1.0)
    share = 16 * plan("propagate", run, False, Planning()).jobs[0].numerics.basis.points / world.size
    with tempfile.TemporaryDirectory(dir=".") if world.leads else memoryview(b"") as name:
        folder = world.on_leader(lambda: Path(str(name)))
        execute("propagate", run, Options(folder, groups=1, pictures=False), world)
    return {"share_bytes": share, "copies": max(world.collect(peak_bytes() - before)) / share}


def measured_machine(world: Team, step_seconds: float, load: planner.Workload) -> planner.Machine:
    """Collective. With one rank the network keeps its default figures."""
    default = planner.Machine()
    pace = (step_seconds - default.step_seconds) / load.work(default)
    arrays = np.ones((2, 2**21))
    copying = interleaved({"copy": lambda: np.copyto(*arrays)}, 5)["copy"]
    copy_rate = min(world.collect(arrays[0].nbytes / copying))
    machine = dataclasses.replace(default, point_seconds=default.point_seconds * pace, copy_rate=copy_rate)
    if world.size == 1:
        return machine
    size = 2**23 // world.size
    latency, bulk = world.exchange_seconds(8), world.exchange_seconds(size)
    return dataclasses.replace(machine, latency=latency / (world.size - 1), bandwidth=size * (world.size - 1) / bulk)


def measure(world: Team, shapes: dict[str, tuple[int, int, int]], memory: bool) -> dict[str, Any]:
    """Collective."""
    found: dict[str, Any] = {"ranks": world.size, "memory": memory_copies(world) if memory else None, "runs": {}}
    for name, shape in shapes.items():
        costs = world.on_leader(lambda shape=shape: step_costs(shape))  # type: ignore[misc]
        job = plan("propagate", sample_run(*shape), False, Planning()).jobs[0]
        load = job.numerics.workload(job.case.target, job.numerics.basis)
        machine = measured_machine(world, costs["step"], load)
        run: dict[str, Any] = {"shape": shape, "seconds": costs, "predictions": []}
        run["ratio_to_scipy"] = costs["step"] / costs["scipy"]
        if world.size > 1:
            run["shared"] = shared_step(shape, world)
        for ranks in sorted({world.size, 64, 1024} - {1}):
            for delays in (1, 32):
                layout = planner.best_layout(load, [1.0] * delays, ranks, machine, fewest=ranks * (delays == 1))
                members = layout.ranks // layout.groups
                b = planner.best_split(load, members, machine)[0]
                efficiency = costs["step"] * delays / layout.seconds / ranks
                sent = planner.traffic(load, members // b, b)._asdict()
                layout_keys = {"groups": layout.groups, "a": members // b, "b": b}
                run["predictions"].append(
                    {"ranks": ranks, "delays": delays, "efficiency": efficiency} | layout_keys | sent
                )
        found["runs"][name] = run | {"latency": machine.latency, "bandwidth": machine.bandwidth}
    return found


def describe(found: dict[str, Any]) -> str:
    lines, ranks = [], found["ranks"]
    for name, run in found["runs"].items():
        (size, n_theta, n_phi), seconds = run["shape"], run["seconds"]
        each = {key: f"{seconds[key] / seconds['points'] * 1e9:.1f}" for key in ("step", "scipy", "radial", "kick")}
        rest = (seconds["step"] - seconds["radial"] - seconds["kick"]) / seconds["points"] * 1e9
        lines += [
            f"{name}, {n_theta} × {f'{n_phi} × ' * (n_phi > 1)}{size} points, on one rank, in ns for each point:",
            f"  a step {each['step']} = radial transforms {each['radial']} + kick {each['kick']} + the rest {rest:.1f}",
            f"  scipy.fft.dst + idst {each['scipy']}: a step costs {run['ratio_to_scipy']:.2f} times that",
        ]
        if shared := run.get("shared"):
            speedup = seconds["step"] / shared["seconds"]
            lines.append(
                f"  measured on {ranks} ranks: {speedup:.2f} times as fast, efficiency {speedup / ranks:.0%}; "
                f"a rank's transposes send {shared['messages']:.3g} messages and {shared['bytes']:.3g} bytes in a step"
            )
        source = "measured" if ranks > 1 else "assumed; run on several ranks to measure"
        lines.append(f"  latency {run['latency'] * 1e6:.2g} µs, bandwidth {run['bandwidth'] / 1e9:.2g} GB/s ({source})")
        lines += [
            "  predicted on {ranks} ranks for {delays} delay(s): efficiency {efficiency:.0%} with the best layout, "
            "{groups} group(s) of {a} × {b}; {messages:.3g} messages and {bytes:.3g} bytes".format(**prediction)
            for prediction in run["predictions"]
        ]
    if memory := found["memory"]:
        lines.append(
            f"memory: beyond its imports, a whole run takes {memory['copies']:.1f} copies of a rank's share "
            f"of {memory['share_bytes'] / 2**20:.0f} MB"
        )
    return "\n".join(lines)
