"""CUDA source, compiled for the CPU by the C++ compiler."""

import ctypes
import hashlib
import os
import re
import subprocess
import tempfile
import weakref
from pathlib import Path

import numpy as np

from cupy import cuda
from cupy.arrays import ndarray

# Whole runs take one thread to a block, which is quick. With "forwards" or "backwards" a block has all its threads,
# and between two barriers they run one after another in that order. So a missing barrier gives a wrong result.
threads = "one"

_KERNEL = re.compile(r'extern "C" __global__ void (?:__launch_bounds__\(\w+\) )?(\w+)\(([^)]*)\)')
_DYNAMIC_MEMORY = "extern __shared__ Complex shared_memory[];", "Complex* shared_memory = (Complex*)dynamic_memory;"
_ARRAYS = {"Complex*": np.complex128, "double*": np.float64, "Index*": np.int64, "int*": np.int32}
# By the kernel's type, those that CuPy passes as such, and ctypes' own.
_SCALARS = {
    "Index": ((int, np.int64), ctypes.c_longlong),
    "double": ((float, np.float64), ctypes.c_double),
    "bool": ((bool, np.bool_), ctypes.c_bool),
    "Complex": ((np.complex128,), lambda value: (ctypes.c_double * 2)(value.real, value.imag)),
}


class RawModule:
    def __init__(self, code, options):
        self._code = code.encode("ascii").decode().replace(*_DYNAMIC_MEMORY)
        self._options = [option.removeprefix("-") for option in options]
        self._types = {
            name: [parameter.split()[-2] for parameter in parameters.split(",")]
            for name, parameters in _KERNEL.findall(code)
        }

    def compile(self):
        starters = [
            f'extern "C" void start_{name}(void** values, int blocks, int threads, int bytes, bool backwards) '
            f"{{ start({name}, values, blocks, threads, bytes, backwards); }}"
            for name in self._types
        ]
        text = "\n".join([Path(__file__).with_name("threads.hpp").read_text(), self._code, *starters])
        library = Path(tempfile.gettempdir(), f"emulated-gpu-{os.getuid()}-{hashlib.sha256(text.encode()).hexdigest()}")
        if not library.exists():
            partial = f"{library}.{os.getpid()}"
            line = ["c++", *self._options, "-O2", "-shared", "-fPIC", "-U_FORTIFY_SOURCE", "-xc++", "-", "-o", partial]
            subprocess.run(line, input=text, text=True, check=True)
            os.replace(partial, library)
        self._library = ctypes.CDLL(str(library))

    def get_function(self, name):
        return RawKernel(name, getattr(self._library, f"start_{name}"), self._types[name])


class RawKernel:
    shared_size_bytes = 0
    max_dynamic_shared_size_bytes = 48 * 1024

    def __init__(self, name, starter, types):
        self._name = name
        self._starter = starter
        self._types = types

    def __call__(self, grid, block, arguments, shared_mem):
        assert 0 < grid[0] < 2**31 and 0 < block[0] <= 1024 and block[0] % 32 == 0
        assert shared_mem <= self.max_dynamic_shared_size_bytes
        values = [_passed(*pair) for pair in zip(arguments, self._types, strict=True)]
        memory = [weakref.ref(each._values) for each in arguments if isinstance(each, ndarray)]

        def work():
            assert all(each() is not None for each in memory), "a graph uses memory that has been freed"
            addresses = (ctypes.c_void_p * len(values))(*map(ctypes.addressof, values))
            count = 1 if threads == "one" else int(block[0])
            self._starter(addresses, int(grid[0]), count, int(shared_mem), threads == "backwards")

        cuda.counts[self._name] += 1
        cuda.enqueue(work)


def _passed(argument, kind):
    if kind == "double*" and type(argument) is np.uintp:  # pinned memory
        return ctypes.c_void_p(int(argument))
    if kind in _ARRAYS and argument is None:
        return ctypes.c_void_p()
    if kind in _ARRAYS:
        values = argument.here
        assert values.dtype == _ARRAYS[kind] and values.flags.c_contiguous
        return ctypes.c_void_p(values.ctypes.data)
    accepted, convert = _SCALARS[kind]
    assert type(argument) in accepted, f"{argument!r} is no {kind}"
    return convert(argument)
