"""Compilation of kernels, and their cache on disk."""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba

# Without numba's runtime a kernel cannot allocate, and passes arrays without counting references.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


@functools.cache
def _cache_folder() -> str | None:
    """A writable folder of its own for each version of the kernels and each kind of CPU.

    numba notices neither a change in a helper from another file nor two kinds of node that fill
    one cache at once. Both would silently load the wrong machine code.
    """
    digest = hashlib.sha256(f"{numba.__version__} {llvmlite.binding.get_host_cpu_features().flatten()}".encode())
    digest.update(llvmlite.binding.get_host_cpu_name().encode())
    package = Path(__file__).parent
    sources = [package / name for name in ("jit.py", "simd.py", "parallel/transpose.py")]
    for source in (*sources, *sorted(package.glob("transforms/*.py"))):
        digest.update(source.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in (os.environ.get("NUMBA_CACHE_DIR"), user_cache, f"{tempfile.gettempdir()}/cache-{os.getuid()}"):
        if not root:
            continue
        folder = Path(root, "dsbt_mpi", digest.hexdigest()[:16])
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        if folder.stat().st_uid == os.getuid():  # never load machine code that another user wrote
            return str(folder)
    return None


def cache_is_cold() -> bool:
    folder = _cache_folder()
    return folder is None or not any(Path(folder).iterdir())


def kernel(signature: str) -> Callable[[Callable[..., Any]], Any]:
    """Compile an entry point for one signature: several would race for slots in the cache."""

    def compile_now(function: Callable[..., Any]) -> Any:
        config: Any = numba.config
        folder, previous = _cache_folder(), config.CACHE_DIR
        config.CACHE_DIR = folder or previous
        try:
            compiled = _njit(cache=folder is not None)(function)
        finally:
            config.CACHE_DIR = previous
        try:
            compiled.compile(signature)
        except OSError:  # a full disk: the code is compiled, only its copy in the cache is missing
            if not compiled.signatures:
                raise
        compiled.disable_compile()
        return compiled

    return compile_now


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a helper into each of its callers."""
    return _njit(forceinline=True, no_cpython_wrapper=True)(function)


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return _njit(no_cpython_wrapper=True)(function)


def _njit(**options: Any) -> Any:
    njit: Any = numba.njit
    return njit(**_OPTIONS, **options)
