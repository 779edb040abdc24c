"""The back end for an NVIDIA GPU, on CuPy. Only `device` may be imported where CuPy may be missing."""
