"""The version that every file carries."""

from pathlib import Path

from dsbt_mpi.errors import InputError

RESULT_FORMAT = 1  # result.h5 and summary.json
PARTS_FORMAT = 4  # what a run resumes from


def refuse_newer(version: int, newest: int, path: Path) -> None:
    if version > newest:
        raise InputError(f"{path} has format {version}, and this release reads up to {newest}: upgrade dsbt_mpi")
