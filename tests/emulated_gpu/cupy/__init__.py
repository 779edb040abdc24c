"""The little of CuPy that the CUDA back end uses, on the CPU. Without a GPU the tests put it in CuPy's place.

It runs the kernels' own source, and refuses what a device would not bear: a host array among the device's, an array
of another stream, a kernel's argument of the wrong type, and an allocation or a copy while a graph is captured.
"""

from types import SimpleNamespace

import numpy as np

from cupy import cuda
from cupy.arrays import ndarray
from cupy.kernels import RawModule

__all__ = ["RawModule", "asarray", "ascontiguousarray", "cuda", "empty", "get_default_memory_pool", "ndarray", "zeros"]


def zeros(shape, dtype):
    return ndarray.new(np.zeros(shape, dtype))


def empty(shape, dtype):
    return ndarray.new(np.full(shape, np.nan, dtype))


def asarray(host):
    assert isinstance(host, np.ndarray)
    return ndarray.new(host.copy())


def ascontiguousarray(array):
    return array if array.flags.c_contiguous else array.copy()


def get_default_memory_pool():
    return SimpleNamespace(free_bytes=lambda: 0, free_all_blocks=lambda: None)
