"""Memory, and the layout of ranks that finishes a list of jobs soonest."""

import contextlib
import dataclasses
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dsbt_mpi.errors import InputError
from dsbt_mpi.execution.job import Job
from dsbt_mpi.parallel.dealing import deal
from dsbt_mpi.parallel.planner import Machine, best_layout, group_sizes
from dsbt_mpi.parallel.team import Team

IMPORT_BYTES = 150 * 2**20


@dataclass(frozen=True)
class Schedule:
    sizes: list[int]  # of the groups; ranks past their sum stay idle
    hands: list[list[Job]]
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
        text = f"layout: {len(self.sizes)} group{'s' * (len(self.sizes) > 1)} of {each} rank{'s' * (each != '1')}"
        return text + f"; {self.idle} left idle, since using them would be no faster" * bool(self.idle)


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
    return min(found)


def rank_bytes(job: Job, ranks: int) -> float:
    numerics = job.numerics
    channels, steps = numerics.n_theta * numerics.n_phi, numerics.clock.steps
    shared = 16 * numerics.basis.points * (job.stationary_copies or numerics.copies)
    samples = 96 * channels * steps / numerics.surface_period if numerics.surface_period else 0
    return shared / min(ranks, channels) + 200 * numerics.size + 200 * steps + samples


def schedule(jobs: list[Job], world: Team, groups: int | None, started: dict[str, float] | None = None) -> Schedule:
    """Collective. Raises InputError if no layout fits the memory."""
    if groups and groups > world.size:
        raise InputError(f"--groups {groups} needs at least as many ranks, but there are {world.size}")
    neighbours, cores = world.node
    room = min(world.collect(node_memory() / neighbours))
    machine = Machine(crowding=max(world.collect(neighbours / cores)))
    largest = max(jobs, key=lambda job: rank_bytes(job, 1))
    most = world.size // min(groups or 1, len(jobs))
    fitting = (ranks for ranks in range(1, most + 1) if rank_bytes(largest, ranks) + IMPORT_BYTES < room)
    if not (fewest := next(fitting, 0)):
        basis = largest.numerics.basis
        raise InputError(
            f"the run needs {size_text(rank_bytes(largest, most) + IMPORT_BYTES)} of memory on each rank, for "
            f"{basis.size} × {basis.n_theta} × {basis.n_phi} points and {largest.numerics.clock.steps} steps, but has "
            f"{size_text(room)}: use more nodes or fewer groups, or a smaller grid.radius, grid.n_theta or grid.n_phi"
        )
    costs = [max(job.work() - (started or {}).get(job.name, 0), 1e-3) for job in jobs]
    numerics = largest.numerics
    load = numerics.workload(largest.case.target, numerics.expected_basis(numerics.first + 0.75 * numerics.clock.steps))
    layout = best_layout(load, costs, world.size, machine, fewest, groups and min(groups, len(jobs)))
    serial = best_layout(load, costs, 1, dataclasses.replace(machine, crowding=1))
    # In the order of the list, which is that of the delays, each job can start from the one before.
    hands = [[jobs[index] for index in hand] for hand in deal(costs, layout.groups)]
    hands = [sorted(hand, key=lambda job: (job.family, job.refinement)) for hand in hands]
    sizes = group_sizes(layout.groups, layout.ranks)
    return Schedule(
        sizes, hands, world.size - layout.ranks, serial.seconds / layout.seconds, rank_bytes(largest, min(sizes))
    )
