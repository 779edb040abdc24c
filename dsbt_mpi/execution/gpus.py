"""The ranks' GPUs: which runs they can take, and whether they give the CPU's numbers."""

import functools
from collections import Counter

import numpy as np

from dsbt_mpi.autogrid import cost
from dsbt_mpi.backends.cuda.device import Gpu
from dsbt_mpi.errors import InputError, RunError
from dsbt_mpi.execution.job import Job, StationaryJob
from dsbt_mpi.execution.memory import size_text
from dsbt_mpi.execution.trial import Trial
from dsbt_mpi.parallel.team import Team, alone
from dsbt_mpi.solvers.boxes import Propagator
from dsbt_mpi.solvers.parts import Part
from dsbt_mpi.solvers.wave_overlaps import coulomb_overlaps

_SCRATCH_COPIES = 5  # of the state, beyond the CPU's: three for a ladder, cuFFT's, and a block of the angular grid
_TABLE_BYTES = 2**28  # of one propagation: its dense matrices, and the steppers that a scan keeps
_MOST_LANES = 8  # propagations at once. One thread feeds them all, and CUDA has eight queues to a device by default.
_FILLING_POINTS = 4_000_000  # so many keep a device busy alone
# Between them these take the dense radial transform, FtB in pieces, the nucleus, the ladders and the angular grid.
_CHECKED_SHAPES = ((64, 8, 1), (1200, 4, 4))
_CHECKED_ROUNDS = 3  # by the third, graphs have been captured and replayed at later times
_AGREEMENT = 1e-11  # in the norm of the difference
_CHECKED_MOMENTA = np.linspace(0.5, 2, 5)
_OVERLAP_WEIGHT = 1e-4  # a Coulomb wave ends under its barrier where rounding takes over, at about 1e-8


class Gpus:
    """Collective. Each rank takes one of its node's.

    Attributes:
        own: this rank's.
        room: the least memory that a rank has on its GPU, which several may share.
    """

    def __init__(self, world: Team) -> None:
        with world.sharing():
            self.own = Gpu(list(world.neighbours).index(world.rank))
        everyone = world.collect((self.own.address, self.own.free_bytes))
        sharers = Counter(address for address, _ in everyone)
        self.room = min(free / sharers[address] for address, free in everyone)
        with world.sharing(), self.own.in_use():
            _compare_with_cpu(self.own)

    def lanes(self, jobs: list[Job], ranks: int) -> int:
        """The propagations that a rank advances together. Raises InputError if not even one fits."""
        largest = max(jobs, key=gpu_bytes)
        points = cost.final_points(largest.numerics)
        if gpu_bytes(largest) > self.room:
            raise InputError(
                f"the run needs {size_text(gpu_bytes(largest))} on a GPU, for {points} points, but has "
                f"{size_text(self.room)}: leave --device gpu out, so that ranks can share the state, or use a smaller "
                "grid.radius, grid.n_theta or grid.n_phi"
            )
        fitting = int(self.room / gpu_bytes(largest))
        return min(_MOST_LANES, fitting, -(-len(jobs) // ranks), -(-_FILLING_POINTS // points))


@functools.cache
def gpus_of(world: Team) -> Gpus:
    """Collective."""
    return Gpus(world)


def gpu_bytes(job: Job) -> float:
    return 16 * cost.final_points(job.numerics) * (job.state_copies + _SCRATCH_COPIES) + _TABLE_BYTES


def refuse_uncovered(jobs: list[Job]) -> None:
    for job in jobs:
        if isinstance(job, StationaryJob):
            raise InputError("--device gpu is for propagations, and bound states are found on the CPU: leave it out")
        if job.numerics.method.propagator is Propagator.LANCZOS:
            raise InputError('--device gpu does not cover method.propagator = "lanczos": use "split", or the CPU')
        if job.case.target.varying:
            raise InputError("--device gpu does not cover a potential that varies in time: use the CPU")


def _compare_with_cpu(gpu: Gpu) -> None:
    """The kernels are compiled on the spot, by whatever CUDA is there. So each process tries them first."""
    for shape in _CHECKED_SHAPES:
        found = []
        for trial in (Trial(shape, alone(), gpu.backend()), Trial(shape, alone())):
            for _ in range(_CHECKED_ROUNDS):
                trial.step()
            box = trial.propagation.boxes[0]
            state = Part(box.space, box.psi).on_host()
            overlaps = coulomb_overlaps(state, 1.0, _CHECKED_MOMENTA)
            found.append(np.hstack([state.psi, overlaps * _OVERLAP_WEIGHT]))
        difference = np.linalg.norm(found[0] - found[1])
        if not difference < _AGREEMENT:
            raise RunError(
                f"a few trial steps on the {gpu.name} differ from the CPU's by {difference:.1g}, so it is not used: "
                "leave --device gpu out, and report this with the versions of CuPy and CUDA"
            )
