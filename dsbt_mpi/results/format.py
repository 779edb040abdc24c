"""The version that every file carries."""

import io
import json
import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
import h5py
import numpy as np
from dsbt_mpi.arrays import Complexes
from dsbt_mpi.errors import Damaged, InputError
from dsbt_mpi.results import durable
from dsbt_mpi.grid.space import Space


FORMAT_VERSION = 1


def refuse_newer(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, and this release reads up to {FORMAT_VERSION}: upgrade dsbt_mpi"
        )


