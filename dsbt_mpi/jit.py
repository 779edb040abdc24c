"""Compilation of kernels, and their cache on disk."""

import contextlib
import functools
import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba

# Without numba's runtime a kernel cannot allocate, and passes arrays without counting references.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_TESTED_NUMBA = {(0, 68)}  # the versions whose cache `_load_directly` is known to read
_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^\s*(?:from (dsbt_mpi[\w.]*) import (\([^)]*\)|.*)|import (dsbt_mpi[\w.]*))", re.MULTILINE)
_on_a_miss: list[Callable[[], object]] = []


def included_sources(source: Path, package: Path = _PACKAGE) -> list[Path]:
    """The file, and every file of the package that it imports, directly or through others."""
    found = {source}
    unread = [source]
    while unread:
        for origin, names, whole in _IMPORT.findall(unread.pop().read_text(encoding="utf-8")):
            modules = [whole] if whole else [origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))]
            for module in modules:
                path = package.joinpath(*module.split(".")[1:])
                path = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
                if path.is_file() and path not in found:
                    found.add(path)
                    unread.append(path)
    return sorted(found)


def source_digest(source: Path, package: Path = _PACKAGE) -> str:
    """Changes with anything that changes the machine code of the file's kernels.

    numba notices neither a change in a helper or a constant from another file, nor two kinds of node that
    fill one cache at once. Both would silently load the wrong machine code.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    digest.update(llvmlite.binding.get_host_cpu_features().flatten().encode())
    digest.update(llvmlite.binding.get_host_cpu_name().encode())
    for path in included_sources(source, package):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@functools.cache
def _cache_folder(source: Path) -> str | None:
    """A writable folder for this version of the file's kernels, or None."""
    name = f"{source.stem}-{source_digest(source)}"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in (os.environ.get("NUMBA_CACHE_DIR"), user_cache, f"{tempfile.gettempdir()}/cache-{os.getuid()}"):
        if not root:
            continue
        folder = Path(root, "dsbt_mpi", name)
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        if folder.stat().st_uid == os.getuid():  # never load machine code that another user wrote
            return str(folder)
    return None


@functools.cache
def _announce_compiling() -> None:
    logging.getLogger("dsbt_mpi").info("compiling the kernels for this machine, once")


@contextlib.contextmanager
def on_a_miss(wait: Callable[[], object] | None) -> Iterator[None]:
    """Within, a kernel that the cache lacks is looked for again after `wait`, in which another process compiles it."""
    _on_a_miss[:] = [wait] if wait else []
    try:
        yield
    finally:
        _on_a_miss.clear()


def kernel(signature: str) -> Callable[[Callable[..., Any]], Any]:
    """Compile an entry point for one signature: several would race for slots in the cache."""

    def compile_now(function: Callable[..., Any]) -> Any:
        config: Any = numba.config
        folder = _cache_folder(Path(function.__code__.co_filename))
        previous = config.CACHE_DIR
        config.CACHE_DIR = folder or previous
        try:
            compiled = _njit(cache=folder is not None)(function)
        finally:
            config.CACHE_DIR = previous
        if not (folder and _load_directly(compiled, signature)):
            for wait in _on_a_miss:
                wait()
            cached = list(Path(folder).rglob(f"*.{function.__name__}-*.nb[ic]")) if folder else []
            _compile(compiled, signature, cached)
        compiled.disable_compile()
        return compiled

    return compile_now


def _compile(compiled: Any, signature: str, cached: list[Path]) -> None:
    """numba first tries the files that are `cached` of this kernel."""
    if not cached and not _on_a_miss:
        _announce_compiling()
    try:
        compiled.compile(signature)
    except Exception as error:
        if compiled.signatures and isinstance(error, OSError):  # a full disk: only the copy in the cache is missing
            return
        if not cached:
            raise
        for path in cached:  # one is damaged, and unpickling it may raise anything
            path.unlink(missing_ok=True)
        _compile(compiled, signature, [])


def _load_directly(compiled: Any, signature: str) -> bool:
    """Take a kernel's machine code from the cache, if it is there.

    `compile` does so too, but first imports numba's version of all of Python and numpy, which takes 0.25 s and which
    only compiling needs. This way is private to numba, so any other version than the tested ones goes by `compile`.
    """
    if numba.version_info.short not in _TESTED_NUMBA:
        return False
    try:
        code = compiled._cache._load_overload(signature, compiled.targetctx)
    except Exception:  # a damaged file, which `_compile` replaces
        return False
    if code is None:
        return False
    compiled.targetctx.insert_user_function(code.entry_point, code.fndesc, [code.library])  # for kernels that call it
    compiled.add_overload(code)
    return True


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a helper into each of its callers."""
    return _njit(forceinline=True, no_cpython_wrapper=True)(function)


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return _njit(no_cpython_wrapper=True)(function)


def _njit(**options: Any) -> Any:
    njit: Any = numba.njit
    return njit(**_OPTIONS, **options)
