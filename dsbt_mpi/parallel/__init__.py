"""Ranks, layouts and transposes. Only this package imports mpi4py."""
