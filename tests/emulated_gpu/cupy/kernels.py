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
_ARRAYS = {"Complex*": np.complex128, "double*": np.float64, "Index*": np.int64}
# By the kernel's type, those that CuPy passes as such, and ctypes' own.
_SCALARS = {
    "Index": ((int, np.int64), ctypes.c_longlong),
    "double": ((float, np.float64), ctypes.c_double),
    "bool": ((bool, np.bool_), ctypes.c_bool),
    "Complex": ((np.complex128,), lambda value: (ctypes.c_double * 2)(value.real, value.imag)),
}


class RawModule:
    def __init__(self, code, options):
        self._code = code.encode("ascii").decode()
        self._options = [option.removeprefix("-") for option in options]
        self._types = {
            name: [parameter.split()[-2] for parameter in parameters.split(",")]
            for name, parameters in _KERNEL.findall(code)
        }

    def compile(self):
        starters = [
            f'extern "C" void start_{name}(void** values, int blocks, int threads, bool backwards) '
            f"{{ start({name}, values, blocks, threads, backwards); }}"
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
        starter = getattr(self._library, f"start_{name}")

        def launch(grid, block, arguments):
            assert 0 < grid[0] < 2**31 and 0 < block[0] <= 1024
            values = [_passed(*pair) for pair in zip(arguments, self._types[name], strict=True)]
            memory = [weakref.ref(each._values) for each in arguments if isinstance(each, ndarray)]

            def work():
                assert all(each() is not None for each in memory), "a graph uses memory that has been freed"
                addresses = (ctypes.c_void_p * len(values))(*map(ctypes.addressof, values))
                starter(addresses, int(grid[0]), 1 if threads == "one" else int(block[0]), threads == "backwards")

            cuda.counts[name] += 1
            cuda.enqueue(work)

        return launch


def _passed(argument, kind):
    if kind in _ARRAYS:
        values = argument.here
        assert values.dtype == _ARRAYS[kind] and values.flags.c_contiguous
        return ctypes.c_void_p(values.ctypes.data)
    accepted, convert = _SCALARS[kind]
    assert type(argument) in accepted, f"{argument!r} is no {kind}"
    return convert(argument)
