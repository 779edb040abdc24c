"""Result files. They load neither numba nor MPI."""
