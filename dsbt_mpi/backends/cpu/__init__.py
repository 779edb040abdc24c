"""The step's compiled kernels, for a CPU."""
