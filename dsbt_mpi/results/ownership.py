"""Telling the files that dsbt_mpi wrote from a user's own, by their content. Only the former are ever replaced."""

import json
import logging
import os
import re
import struct
from pathlib import Path

import h5py

from dsbt_mpi.errors import InputError
from dsbt_mpi.results import durable

log = logging.getLogger("dsbt_mpi")

PICTURE_METADATA = {"Creator": "dsbt_mpi"}  # for matplotlib's savefig
_CREATOR = re.compile(rb"tEXtCreator\x00dsbt_mpi|/Creator \(dsbt_mpi\)|<dc:title>dsbt_mpi</dc:title>")  # PNG, PDF, SVG
# The first releases left no name in a picture. It is known by a choice that is none of matplotlib's defaults:
# 110 dots to the inch, which is 4331 to the metre, with a zlib header for fast compression.
_UNSIGNED_PNG = (b"tEXtSoftware\x00Matplotlib", b"pHYs" + struct.pack(">II", 4331, 4331), b"IDAT\x78\x5e")
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LARGEST = 2**28  # bytes: no picture or summary is larger


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes() if path.is_file() and path.stat().st_size < _LARGEST else b""
    except OSError:
        return b""


def is_our_picture(path: Path) -> bool:
    content = _content(path)
    return bool(_CREATOR.search(content)) or all(mark in content for mark in _UNSIGNED_PNG)


def is_our_summary(path: Path) -> bool:
    try:
        return {"format_version", "wall_seconds", "ranks"} <= json.loads(_content(path)).keys()
    except (ValueError, AttributeError):
        return False


def is_our_result(path: Path, even_damaged: bool) -> bool:
    """`even_damaged` takes any broken HDF5 file for ours."""
    if not (path.is_file() and os.access(path, os.R_OK)):
        return False
    with open(path, "rb") as stream:
        if stream.read(len(_HDF5_SIGNATURE)) != _HDF5_SIGNATURE:
            return False
        try:
            with h5py.File(stream, "r") as file:
                return {"format_version", "command", "run", "summary"} <= file.attrs.keys()
        except (OSError, RuntimeError):
            return even_damaged


def write_picture(path: Path, content: bytes) -> None:
    """A user's own file of that name stays, with a warning."""
    if os.path.lexists(path) and not is_our_picture(path):
        log.warning("%s is not a picture of dsbt_mpi, so it is left as it is: use dsbt plot with another --out", path)
    else:
        durable.write_bytes(path, content)


def refuse_users_table(path: Path, array: str) -> None:
    """An exported array is known by its headings: each a name with its unit in brackets, and the array's last."""
    headings = rf"(\w+ \[[^]]*\],)*{re.escape(array)} \[[^]]*\]\n".encode()
    if os.path.lexists(path) and not re.match(headings, _content(path)):
        raise InputError(f"that would replace {path}, which dsbt_mpi did not write. Use another --out")
