"""The cores that a rank may run on."""

import ctypes
import os
from typing import Any

from threadpoolctl import ThreadpoolController

_BINDING_VARIABLES = {"OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY"}


def undo_openmp_binding() -> bool:
    """Give this thread back the cores that the launcher allowed it. Returns whether it had lost some.

    With OMP_PROC_BIND or OMP_PLACES an OpenMP library, such as numpy's BLAS may be, binds the main thread to the first
    of its places. It knows nothing of the other ranks, so unless the launcher binds them all get the same core.
    """
    if _BINDING_VARIABLES.isdisjoint(os.environ):
        return False
    for library in ThreadpoolController().select(user_api="openmp").lib_controllers:
        places = _places(library.dynlib)
        if len(places) > 1 and os.sched_getaffinity(0) == places[0]:
            os.sched_setaffinity(0, set().union(*places))
            return True
    return False


def _places(openmp: Any) -> list[set[int]]:
    """The cores of each place to which this OpenMP runtime binds threads. There are none if it does not bind."""
    places = []
    for place in range(openmp.omp_get_num_places() if openmp.omp_get_proc_bind() else 0):
        cores = (ctypes.c_int * openmp.omp_get_place_num_procs(place))()
        openmp.omp_get_place_proc_ids(place, cores)
        places.append(set(cores))
    return places
