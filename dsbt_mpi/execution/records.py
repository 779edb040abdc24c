"""Checksummed HDF5 files: a header, small arrays, and perhaps a distributed state. docs/files.md has the format."""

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
from dsbt_mpi.grid.space import Space
from dsbt_mpi.results import durable
from dsbt_mpi.results.format import FORMAT_VERSION, refuse_newer

_LAYOUT = ("v110", "v110")  # from this version on HDF5 checksums its own metadata


class Record(NamedTuple):
    header: dict[str, Any]
    arrays: dict[str, np.ndarray]


def has_parallel_hdf5() -> bool:
    return bool(h5py.get_config().mpi) and os.environ.get("DSBT_SERIAL_HDF5", "0") == "0"


def _checksum(header: bytes, arrays: dict[str, np.ndarray]) -> int:
    crc = zlib.crc32(header)
    for name in sorted(arrays):
        crc = zlib.crc32(np.ascontiguousarray(arrays[name]).data, zlib.crc32(name.encode(), crc))
    return crc


def _fill(file: h5py.File, record: Record) -> None:
    header = json.dumps(record.header).encode()
    file.attrs["format_version"] = FORMAT_VERSION
    file.attrs["crc32"] = _checksum(header, record.arrays)
    file["header"] = np.frombuffer(header, np.uint8)
    group = file.create_group("arrays")
    for name, array in record.arrays.items():
        group[name] = array


def write_record(path: Path, record: Record) -> None:
    image = io.BytesIO()
    with h5py.File(image, "w", libver=_LAYOUT) as file:
        _fill(file, record)
    durable.write_bytes(path, image.getvalue())


def write_state(path: Path, record: Record, space: Space, psi: Complexes, keep_as: Path) -> None:
    """Collective. The leader lays the file out; then each rank writes its own channels straight from the state."""
    team = space.team
    basis = space.basis
    size = basis.size
    sums = space.by_channel(np.array([zlib.crc32(row[:size].data) for row in psi], np.int64))
    arrays = record.arrays | {"psi_crc32": sums, "ell": basis.channels.ell, "m": basis.channels.m}

    def lay_out() -> Path:
        partial = durable.partial_name(path)
        with durable.writing(path, partial):
            durable.reserve(partial, 16 * basis.points + sum(array.nbytes for array in arrays.values()) + 2**16)
            with h5py.File(partial, "w", libver=_LAYOUT, locking=False) as file:
                _fill(file, Record(record.header, arrays))
                plan = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
                plan.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
                file.create_dataset("psi", (len(sums), size), complex, dcpl=plan, fill_time="never")
            durable.reserve(partial, partial.stat().st_size)
        return partial

    partial = team.on_leader(lay_out)
    with durable.writing(path, partial):
        if has_parallel_hdf5() and team.size > 1:
            # No `with`: closing is collective, and would hang a rank that has failed alone.
            file = h5py.File(partial, "r+", driver="mpio", comm=team.comm, locking=False)
            dataset = file["psi"]
            for channel, row in zip(space.channels, psi, strict=True):
                dataset[channel] = row[:size]
            file.flush()
            file.close()
        else:
            own: Any = h5py.File(partial, "r+", locking=False) if team.leads else None
            for channel, row in team.funnel(space.channels, psi[:, :size]):
                own["psi"][channel] = row
            if own:
                own.close()
    team.wait()

    def commit() -> None:
        with durable.writing(path, partial):
            durable.commit(partial, path, keep_as)

    team.on_leader(commit)


def _read(path: Path, work: Callable[[h5py.File], Any]) -> Any:
    with open(path, "rb"):  # a file that may not be read is not a damaged one
        pass
    try:
        with h5py.File(path, "r", locking=False) as file:
            refuse_newer(int(file.attrs["format_version"]), path)
            return work(file)
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, ValueError, TypeError) as error:
        raise Damaged("it is cut short" if "truncated" in str(error) else "HDF5 cannot read it") from None


def read_record(path: Path) -> Record:
    def read(file: h5py.File) -> Record:
        header = file["header"][()].tobytes()
        arrays = {name: np.asarray(dataset[()]) for name, dataset in file["arrays"].items()}
        if _checksum(header, arrays) != file.attrs["crc32"]:
            raise Damaged("its checksum is wrong")
        return Record(json.loads(header), arrays)

    return _read(path, read)


def read_state(path: Path, record: Record, space: Space) -> Complexes:
    """Collective. Each rank reads its own channels, and all raise Damaged if one does."""
    psi = space.zeros()
    size = space.basis.size
    fault = ""

    def read(file: h5py.File) -> None:
        dataset = file["psi"]
        for channel, row in zip(space.channels, psi, strict=True):
            dataset.read_direct(row[:size], np.s_[channel, :])
            if zlib.crc32(row[:size].data) != record.arrays["psi_crc32"][channel]:
                raise Damaged("the checksum of its wave function is wrong")

    try:
        _read(path, read)
    except Damaged as damage:
        fault = str(damage)
    if fault := max(space.team.collect(fault)):
        raise Damaged(fault)
    return psi
