"""The little of CuPy that the CUDA back end uses, on the CPU. Without a GPU the tests put it in CuPy's place.

It runs the kernels' own source, and refuses what a device would not bear: a host array among the device's, an array
of another stream, a kernel's argument of the wrong type, and an allocation or a copy while a graph is captured.
Its current stream, its memory pools and its FFT follow the source of CuPy 14.2.
"""

from types import SimpleNamespace

import numpy as np

from cupy import cuda
from cupy.arrays import ndarray
from cupy.kernels import RawModule

__all__ = ["RawModule", "cuda", "ndarray"]
__version__ = "14.2.0"

fft = SimpleNamespace(config=SimpleNamespace(clear_plan_cache=lambda: None))  # no plan is cached here


def zeros(shape, dtype):
    return ndarray.new(np.zeros(shape, dtype))


def empty(shape, dtype):
    return ndarray.new(np.full(shape, np.nan, dtype))


def asarray(host):
    """As in CuPy, the numbers pass through pinned memory."""
    assert isinstance(host, np.ndarray)
    cuda.alloc_pinned_memory(host.nbytes)
    return ndarray.new(host.copy())


def ascontiguousarray(array):
    return array if array.flags.c_contiguous else array.copy()


def get_default_memory_pool():
    return cuda.memory.device_pool


def get_default_pinned_memory_pool():
    return cuda.memory.pinned_pool
