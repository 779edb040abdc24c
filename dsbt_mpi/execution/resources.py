"""Memory, and the layout of ranks that finishes a list of jobs soonest."""

import contextlib
import dataclasses
import math
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dsbt_mpi.autogrid import cost
from dsbt_mpi.errors import InputError
from dsbt_mpi.execution.job import Job
from dsbt_mpi.parallel.dealing import deal
from dsbt_mpi.parallel.planner import Machine, best_layout, group_sizes
from dsbt_mpi.parallel.team import Team

IMPORT_BYTES = 150 * 2**20
# What every rank holds, however many there are.
_BYTES_PER_RADIUS = 200  # the radial transform's tables and scratch
_BYTES_PER_STEP = 200  # the tables of the light, and their temporaries
_BYTES_PER_SURFACE_SAMPLE = 96  # for each channel: two complex numbers, in three copies
_TYPICAL_MOMENT = 0.75  # of the way through a job: where a step costs what it does on average
_LEAST_WORK = 1e-3  # seconds, for a job that has only its analysis left


@dataclass(frozen=True)
class Schedule:
    sizes: list[int]  # of the groups; ranks past their sum stay idle
    queues: list[list[Job]]  # of each group
    idle: int
    speedup: float  # expected, over one rank
    rank_bytes: float

    @property
    def leaders(self) -> list[int]:
        return np.cumsum([0, *self.sizes[:-1]]).tolist()

    def group_of(self, rank: int) -> int:
        return int(np.searchsorted(np.cumsum(self.sizes), rank, side="right"))

    @property
    def description(self) -> str:
        each = " or ".join(map(str, sorted(set(self.sizes))))
        groups = "group" if len(self.sizes) == 1 else "groups"
        ranks = "rank" if each == "1" else "ranks"
        idle = f"; {self.idle} left idle, since using them would be no faster" if self.idle else ""
        return f"layout: {len(self.sizes)} {groups} of {each} {ranks}{idle}"


def size_text(count: float) -> str:
    return f"{count / 2**20:.0f} MB" if count < 2**30 else f"{count / 2**30:,.1f} GB"


def node_memory() -> float:
    """The node's memory, or the limit of this job's control group or allocation."""
    found = [float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))]
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            root, name = ("memory", "memory.limit_in_bytes") if "memory" in controllers else ("", "memory.max")
            for folder in (Path(group), *Path(group).parents):
                with contextlib.suppress(OSError, ValueError):
                    found.append(float(Path("/sys/fs/cgroup", root, folder.relative_to("/"), name).read_text()))
    return min(*found, _slurm_memory())


def _slurm_memory() -> float:
    """A site may enforce it by watching the job, with no control group. Zero asks for the whole node."""

    def number(name: str) -> int:
        value = os.environ.get(name, "")
        return int(value) if value.isdecimal() else 0

    megabytes = number("SLURM_MEM_PER_NODE") or number("SLURM_MEM_PER_CPU") * number("SLURM_CPUS_ON_NODE")
    return megabytes * 2**20 or math.inf


def rank_bytes(job: Job, ranks: int) -> float:
    numerics = job.numerics
    basis = numerics.boxes[-1].largest
    channels = basis.channels.n_theta * basis.channels.n_phi
    steps = numerics.clock.steps
    shared = 16 * cost.most_points(numerics) * job.state_copies
    own: float = _BYTES_PER_RADIUS * basis.size + _BYTES_PER_STEP * steps
    if numerics.sampling.surface:
        own += _BYTES_PER_SURFACE_SAMPLE * channels * steps / numerics.sampling.surface
    return shared / min(ranks, channels) + own


def schedule(jobs: list[Job], world: Team, groups: int | None, started: dict[str, float] | None = None) -> Schedule:
    """Collective. Raises InputError if no layout fits the memory."""
    if groups and groups > world.size:
        raise InputError(f"--groups {groups} needs at least as many ranks, but there are {world.size}")
    neighbours, cores = world.node
    room = min(world.collect(node_memory() / neighbours))
    machine = Machine(crowding=max(world.collect(neighbours / cores)))
    largest = max(jobs, key=lambda job: rank_bytes(job, 1))
    fewest = _fewest_ranks(largest, world.size // min(groups or 1, len(jobs)), room)

    costs = [max(job.work() - (started or {}).get(job.name, 0), _LEAST_WORK) for job in jobs]
    numerics = largest.numerics
    typical = numerics.clock.first + _TYPICAL_MOMENT * numerics.clock.steps
    load = cost.dearest_workload(numerics, largest.case.target, typical)
    layout = best_layout(load, costs, world.size, machine, fewest, groups and min(groups, len(jobs)))
    serial = best_layout(load, costs, 1, dataclasses.replace(machine, crowding=1))
    # The sort keeps the order of the delays within a family, so that each job can start from the one before.
    queues = [
        sorted((jobs[index] for index in indices), key=lambda job: (job.family, job.refinement))
        for indices in deal(costs, layout.groups)
    ]
    sizes = group_sizes(layout.groups, layout.ranks)
    speedup = serial.seconds / layout.seconds
    return Schedule(sizes, queues, world.size - layout.ranks, speedup, rank_bytes(largest, min(sizes)))


def _fewest_ranks(job: Job, most: int, room: float) -> int:
    """The smallest group in whose memory the job fits."""
    for ranks in range(1, most + 1):
        if rank_bytes(job, ranks) + IMPORT_BYTES < room:
            return ranks
    basis = job.numerics.boxes[-1].largest
    raise InputError(
        f"the run needs {size_text(rank_bytes(job, most) + IMPORT_BYTES)} of memory on each rank, for "
        f"{basis.size} × {basis.channels.n_theta} × {basis.channels.n_phi} points and {job.numerics.clock.steps} "
        f"steps, but has {size_text(room)}: use more nodes or fewer groups, or a smaller grid.radius, grid.n_theta "
        "or grid.n_phi"
    )
