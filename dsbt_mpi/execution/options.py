"""How a run is carried out. None of this changes its numbers."""

import contextlib
import math
import os
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@dataclass(frozen=True)
class Options:
    out: Path
    groups: int | None = None  # of ranks, each working on its own job; None leaves the choice to the program
    walltime: float = math.inf  # seconds from `began`
    checkpoint_every: float = 600.0  # seconds: the most work that a crash can cost
    overwrite: bool = False
    pictures: bool = True
    began: float = field(default_factory=time.monotonic)
    stop: threading.Event = field(default_factory=threading.Event)  # set by a signal


def limit_threads() -> contextlib.AbstractContextManager[Any]:
    """One BLAS thread for each rank, unless the environment says otherwise."""
    from threadpoolctl import threadpool_limits

    if any(name in os.environ for name in THREAD_VARIABLES):
        return contextlib.nullcontext()
    return threadpool_limits(1)
