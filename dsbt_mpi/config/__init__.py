"""Run files and tables, turned into a target and its light. They load neither numba nor MPI."""
