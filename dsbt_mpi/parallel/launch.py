"""Starting MPI, and making sure that it is the launcher's."""

import os

from dsbt_mpi.errors import InputError

# The variables in which a launcher gives the number of tasks and this task's rank, and its name.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK", "Open MPI's mpirun"),
    ("PMI_SIZE", "PMI_RANK", "an MPICH-style launcher"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID", "srun"),
)


def _launcher() -> tuple[int, int, str]:
    """The number of tasks, this task's rank, and the launcher's name."""
    for size, rank, name in _LAUNCHERS:
        if os.environ.get(size, "").isdigit():
            return int(os.environ[size]), int(os.environ.get(rank) or 0), name
    return 1, 0, ""


def is_first_task() -> bool:
    """By the launcher's count, which holds even where MPI does not start."""
    _, rank, _ = _launcher()
    return rank == 0


def start_mpi() -> None:
    # With more ranks than cores, MPICH's waiting ranks would otherwise spin away the others' time.
    if int(os.environ.get("MPI_LOCALNRANKS") or 0) > (os.cpu_count() or 1):
        os.environ.setdefault("MPIR_CVAR_ENABLE_HEAVY_YIELD", "1")
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"no MPI library can be loaded ({str(error).splitlines()[0]}). "
            "On a laptop run: pip install mpich. On a cluster load the site's MPI module"
        ) from None
    tasks, _, launcher = _launcher()
    if tasks > 1 and MPI.COMM_WORLD.Get_size() == 1:
        raise InputError(
            f"{launcher} started {tasks} tasks, but each is rank 0 of 1: the launcher does not match mpi4py's MPI, "
            f"{MPI.get_vendor()[0]}. Use that MPI's own mpirun, or give srun the right --mpi (pmi2 or pmix)"
        )
