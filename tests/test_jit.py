"""The cache of compiled kernels must never outlive a change to their sources."""

import importlib
import pkgutil
import sys
from pathlib import Path

import numba
import pytest

import dsbt_mpi
from dsbt_mpi import jit

SOURCES = {
    "kernel.py": "from dsbt_mpi.deep.helper import (\n    twice,\n)\nfrom dsbt_mpi import constants\n",
    "deep/__init__.py": "",
    "deep/helper.py": "import dsbt_mpi.deeper\n",
    "deeper.py": "",
    "constants.py": "",
    "unrelated.py": "",
}


@pytest.mark.parametrize("name", ["kernel.py", "deep/helper.py", "deeper.py", "constants.py", "unrelated.py"])
def test_the_digest_changes_with_just_the_sources_that_a_kernel_includes(name, tmp_path):
    (tmp_path / "deep").mkdir()
    for path, text in SOURCES.items():
        (tmp_path / path).write_text(text)
    before = jit.source_digest(tmp_path / "kernel.py", tmp_path)
    (tmp_path / name).write_text(SOURCES[name] + "SIZE = 2\n")
    assert (jit.source_digest(tmp_path / "kernel.py", tmp_path) != before) == (name != "unrelated.py")


def test_every_compiled_function_that_a_module_holds_comes_from_its_included_sources():
    checked = 0
    for found in pkgutil.walk_packages(dsbt_mpi.__path__, "dsbt_mpi."):
        module = importlib.import_module(found.name)
        included = jit.included_sources(Path(module.__file__))
        for value in vars(module).values():
            if isinstance(value, numba.core.dispatcher.Dispatcher):
                assert Path(sys.modules[value.py_func.__module__].__file__) in included
                checked += 1
    assert checked > 30
