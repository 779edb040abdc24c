"""Ranks, layouts and transposes. Only this package imports mpi4py."""

import mpi4py

# Only the main thread calls MPI. mpi4py would ask that all threads may, for which Open MPI gives up a UCX that was
# built without threads. A level that the caller has set stays, and so does an MPI that has started.
vars(mpi4py.rc).setdefault("thread_level", "funneled")
