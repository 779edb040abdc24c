"""The back end for an NVIDIA GPU, on CuPy. Only `device` and `source` load without it."""
