"""Writing a file so that it replaces the old one only when it is whole and on disk."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from dsbt_mpi.errors import RunError

PARTIAL = ".partial"


def partial_name(path: Path) -> Path:
    """Unique to this process, in case a rank of a killed job is still writing."""
    return path.with_name(f"{path.name}.{os.getpid()}{PARTIAL}")


@contextlib.contextmanager
def writing(path: Path, partial: Path) -> Iterator[None]:
    """Turn a failure into one message, and give the space back."""
    try:
        yield
    except (OSError, RuntimeError) as error:  # HDF5 raises either
        with contextlib.suppress(OSError):
            partial.unlink()
        if isinstance(error, RunError):
            raise
        number = getattr(error, "errno", None)
        cause = os.strerror(number) if number else str(error).splitlines()[0]
        raise RunError(
            f"cannot write {path}: {cause}. What was saved before is safe: mend that, and run again"
        ) from None


def reserve(path: Path, size: int) -> None:
    """Claim the blocks now: a full disk is a plain error here, but can crash HDF5 or hang MPI-IO later."""
    with open(path, "ab") as file:
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(file.fileno(), 0, size)


def commit(partial: Path, path: Path, keep_as: Path | None = None) -> None:
    _sync(partial)
    if keep_as and path.exists():
        os.replace(path, keep_as)
    os.replace(partial, path)
    with contextlib.suppress(OSError):  # not every file system can sync a folder
        _sync(path.parent)


def write_bytes(path: Path, content: bytes) -> None:
    partial = partial_name(path)
    with writing(path, partial):
        partial.write_bytes(content)
        commit(partial, path)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
