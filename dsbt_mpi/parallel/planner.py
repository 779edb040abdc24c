"""A model of a step's cost on many ranks, and the layout that it says finishes soonest."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dsbt_mpi.parallel.dealing import deal, load_of
from dsbt_mpi.parallel.transpose import rounds_for

# FtB and the Legendre transform grow with ℓ. Fitted to `dsbt bench`, in units of a point's basic work.
_DOUBLING_ELLS = 32
_DOUBLING_ORDERS = 128
_AZIMUTH_COST = 0.5
_TIME_SLICE = 1e-4  # seconds that a message waits for each rank that shares its receiver's core
_MANY_JOBS = 200  # beyond this they share out evenly, and need not be dealt to know it
_LEAST_GAIN = 1.05  # that more ranks must promise: the model is not better than that


@dataclass(frozen=True)
class Machine:
    """The defaults are those of a current server core and shared memory; `bench` measures them."""

    point_seconds: float = 12e-9  # a step's work on one point, without the part that grows with ℓ
    step_seconds: float = 20e-6  # a step's fixed cost
    transpose_seconds: float = 5e-6  # a transpose's: the calls of its kernels and of MPI
    latency: float = 4e-6
    bandwidth: float = 4e9  # bytes a second, for each rank
    copy_rate: float = 10e9
    crowding: float = 1.0  # ranks for each core


@dataclass(frozen=True)
class Workload:
    """One step. Counts of transposes are averages over steps, each direction counted."""

    size: int
    n_theta: int
    n_phi: int
    radial_transposes: float  # along a
    angular_transposes: float  # along b
    reductions: float
    weight: float = 1.0  # its arithmetic, relative to an atom's in the velocity gauge
    beside: tuple[tuple["Workload", float], ...] = ()  # the other boxes', each with its steps in one of these

    @property
    def points(self) -> int:
        return self.size * self.n_theta * self.n_phi

    def work(self, machine: Machine) -> float:
        by_ell = 1 + self.n_theta / _DOUBLING_ELLS
        if self.n_phi > 1:
            by_ell += _AZIMUTH_COST + self.n_phi / _DOUBLING_ORDERS
        return machine.point_seconds * self.weight * by_ell * self.points


class Traffic(NamedTuple):
    """What one rank sends to others in a step."""

    messages: float
    bytes: float


class Layout(NamedTuple):
    groups: int
    ranks: int  # those in groups; any others stay idle
    seconds: float


def traffic(load: Workload, a: int, b: int) -> Traffic:
    share = 16 * load.points / (a * b)
    along_a, along_b = ((ranks - 1) * rounds_for(share / 16, ranks) for ranks in (a, b))
    messages = load.radial_transposes * along_a + load.angular_transposes * along_b
    return Traffic(
        messages + load.reductions * math.ceil(math.log2(a * b)),
        share * (load.radial_transposes * (a - 1) / a + load.angular_transposes * (b - 1) / b),
    )


def step_seconds(load: Workload, a: int, b: int, machine: Machine) -> float:
    def busiest(count: int, ranks: int) -> float:
        return math.ceil(count / ranks) / count

    # The busiest rank's share, in the waves layout and in the others.
    orders = load.n_phi // 2 or 1  # ±m go together
    channels = busiest(load.n_theta, a) * busiest(orders, b)
    if load.n_phi == 1:  # the ℓ go in pairs
        channels = busiest(load.n_theta // 2 or 1, a)
    points = busiest(load.size // 4, a)
    if b > 1:
        points *= max(busiest(orders, b), busiest(load.n_theta, b))
    sent = traffic(load, a, b)
    # A transpose copies the part that stays on its rank once, and the rest into a message and out of one.
    transposes = load.radial_transposes * (a > 1) + load.angular_transposes * (b > 1)
    moved = 16 * load.points / (a * b) * transposes
    latency = machine.latency if machine.crowding <= 1 else _TIME_SLICE * machine.crowding
    own = machine.step_seconds + load.work(machine) * (channels + points) / 2 + (moved + sent.bytes) / machine.copy_rate
    passing = transposes * machine.transpose_seconds + sent.bytes / machine.bandwidth + sent.messages * latency
    return own + passing + sum(steps * step_seconds(other, a, b, machine) for other, steps in load.beside)


@functools.lru_cache(maxsize=4096)
def best_split(load: Workload, ranks: int, machine: Machine) -> tuple[int, float]:
    """The b of the best a × b grid, and its time for a step."""
    options = [b for b in range(1, min(ranks, load.n_phi) + 1) if ranks % b == 0]
    return min(((b, step_seconds(load, ranks // b, b, machine)) for b in options), key=lambda option: option[1])


def group_sizes(groups: int, ranks: int) -> list[int]:
    return [ranks // groups + (group < ranks % groups) for group in range(groups)]


def best_layout(load: Workload, steps: Sequence[float], ranks: int, machine: Machine, fewest: int = 1,
                groups: int | None = None, savings: Sequence[float] = ()) -> Layout:  # fmt: skip
    """For jobs of this many steps each, when a group needs at least `fewest` ranks for its memory.

    `savings` are the steps that each job is spared, if its group has done the one before it.
    """

    @functools.cache
    def longest(count: int) -> float:
        if len(steps) > _MANY_JOBS:
            return max((sum(steps) - sum(savings)) / count + sum(savings) / len(steps), *steps)
        return max(load_of(queue, steps, savings) for queue in deal(steps, count, savings))

    def timed(count: int, used: int) -> Layout:
        shared_cores = max(1.0, machine.crowding * used / ranks)
        return Layout(count, used, longest(count) * best_split(load, used // count, machine)[1] * shared_cores)

    if groups:
        return timed(groups, ranks)
    sizes = {size for size in (*range(1, 9), *(2**power for power in range(4, 20))) if size <= ranks}
    sizes |= {ranks // count for count in range(1, min(ranks, len(steps)) + 1)}
    counts = {size: min(ranks // size, len(steps)) for size in sorted(sizes) if size >= min(fewest, ranks)}
    layouts = [timed(count, count * size) for size, count in counts.items()]
    least = min(layout.seconds for layout in layouts)
    return next(layout for layout in layouts if layout.seconds <= _LEAST_GAIN * least)  # that of the smallest groups
