"""The version that every file carries."""

from pathlib import Path

from dsbt_mpi.errors import InputError

FORMAT_VERSION = 1


def refuse_newer(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, and this release reads up to {FORMAT_VERSION}: upgrade dsbt_mpi"
        )
