"""The CUDA back end's tests use a GPU if there is one, and else the emulation in tests/emulated_gpu."""

import functools
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import python_path

EMULATION = Path(__file__).parent / "emulated_gpu"
EMULATED = python_path(EMULATION, EMULATION.parents[1])  # for a command


@functools.cache
def has_gpu():
    line = [sys.executable, "-c", "import cupy; cupy.zeros(1)"]
    return subprocess.run(line, capture_output=True, timeout=120, check=False).returncode == 0


def need_compiler():
    if not shutil.which("c++"):
        pytest.skip("the emulation of a GPU needs a C++ compiler")


def load_cupy():
    if not has_gpu():
        need_compiler()
        sys.path.insert(0, str(EMULATION))
    import cupy

    return cupy
