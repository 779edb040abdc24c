"""Pictures of results. They load neither numba nor MPI."""
