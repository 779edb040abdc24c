"""result.h5 and summary.json."""

import io
import json
import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from dsbt_mpi import __version__
from dsbt_mpi.errors import InputError
from dsbt_mpi.results import durable
from dsbt_mpi.results.catalogue import CATALOGUE, LAB_UNITS, Entry, implied_coordinate
from dsbt_mpi.results.format import FORMAT_VERSION, refuse_newer

_SUFFIX_UNITS = {"as": "attosecond", "Mb": "megabarn", "rate": "1/atomic_unit_of_time"}


@dataclass
class Report:
    summary: dict[str, Any]
    arrays: dict[str, np.ndarray]  # named in the catalogue
    warnings: list[str]
    headlines: dict[str, float] = field(default_factory=dict)  # what --converge puts error bars on
    chosen: dict[str, dict[str, Any]] = field(default_factory=dict)  # keys that resolve the run file
    cases: list["Report"] = field(default_factory=list)  # of a scan over a key
    labels: dict[str, str] = field(default_factory=dict)


def _to_json(summary: dict[str, Any]) -> str:
    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: finite(part) for key, part in value.items()}
        if isinstance(value, list):
            return [finite(part) for part in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(finite(summary), indent=2, ensure_ascii=False) + "\n"


def _entry(name: str, report: Report) -> Entry:
    if name == "scan":
        return Entry("scan", report.labels["scan_unit"], report.labels["scan_key"])
    if name.startswith("scan_"):
        unit = "hartree" if name.startswith("scan_energy") else _SUFFIX_UNITS.get(name.rsplit("_", 1)[1], "1")
        return Entry("scan", unit, name.removeprefix("scan_"))
    return CATALOGUE[name]


def _fill(group: h5py.Group, report: Report) -> None:
    group.attrs["summary"] = _to_json(report.summary)
    arrays = dict(report.arrays)
    for name, array in report.arrays.items():
        for dim, size in zip(_entry(name, report).dims.split(), array.shape, strict=True):
            if dim not in arrays:
                arrays[dim] = implied_coordinate(dim, size)
    for name, array in arrays.items():
        entry, dataset = _entry(name, report), group.create_dataset(name, data=array)
        dataset.attrs.update({"units": entry.unit, "long_name": entry.meaning})
        if entry.dims == name:
            dataset.make_scale(name)
    for name in arrays:
        for axis, dim in enumerate(_entry(name, report).dims.split()):
            if dim != name:
                group[name].dims[axis].attach_scale(group[dim])
    for index, case in enumerate(report.cases):
        _fill(group.create_group(f"case_{index}"), case)


def write_results(result: Path, summary: Path, command: str, run: str, report: Report) -> None:
    image = io.BytesIO()
    with h5py.File(image, "w", libver=("v108", "v110"), track_order=True) as file:
        file.attrs.update({"format_version": FORMAT_VERSION, "version": __version__, "command": command, "run": run})
        _fill(file, report)
    durable.write_bytes(result, image.getvalue())
    durable.write_bytes(summary, _to_json(report.summary | {"format_version": FORMAT_VERSION}).encode())


class Result:
    """A result file, read whole. `result[name]` is one of its arrays.

    Attributes:
        command: the command that wrote it.
        run: the resolved run file, as TOML.
        summary: the content of summary.json.
        units, dims: of each array, by name.
        cases: a Result for each value of a scan over a key.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        path = Path(path) / "result.h5" if Path(path).is_dir() else Path(path)
        if not path.is_file():
            raise InputError(f"there is no result at {path}")
        try:
            with h5py.File(path, "r", locking=False) as file:
                refuse_newer(int(file.attrs["format_version"]), path)
                self._read(file)
        except (OSError, KeyError, RuntimeError):
            raise InputError(f"{path} is no result.h5 of dsbt_mpi, or is damaged") from None

    def _read(self, group: h5py.Group) -> None:
        self.command: str = group.file.attrs["command"]
        self.run: str = group.file.attrs["run"]
        self.summary: dict[str, Any] = json.loads(group.attrs["summary"])
        datasets = {name: item for name, item in group.items() if isinstance(item, h5py.Dataset)}
        self._arrays: dict[str, np.ndarray] = {name: dataset[()] for name, dataset in datasets.items()}
        self.units: dict[str, str] = {name: dataset.attrs["units"] for name, dataset in datasets.items()}
        self.dims = {name: tuple(CATALOGUE[name].dims.split()) if name in CATALOGUE else ("scan",) for name in datasets}
        self.cases: list[Result] = [object.__new__(Result) for _ in range(len(group) - len(datasets))]
        for index, case in enumerate(self.cases):
            case._read(group[f"case_{index}"])

    def __getitem__(self, name: str) -> np.ndarray:
        return self._arrays[name]

    def __contains__(self, name: str) -> bool:
        return name in self._arrays

    def __repr__(self) -> str:
        return f"<Result of {self.command}: {', '.join(self._arrays)}>"

    def to_csv(self, name: str, path: str | os.PathLike[str]) -> None:
        """One row for each element: its coordinates and its value, in lab units."""
        if name not in self:
            raise InputError(f'there is no array "{name}": the arrays are {", ".join(self._arrays)}')
        grids = np.meshgrid(*(self[dim] for dim in self.dims[name]), indexing="ij")
        columns = dict(zip(self.dims[name], grids, strict=True))
        if "momentum" in columns:
            columns["energy"] = columns["momentum"] ** 2 / 2
        columns[name] = self[name]
        shown = {key: LAB_UNITS.get(self.units[key], (self.units[key], 1.0)) for key in columns}
        text = io.BytesIO()
        table = np.column_stack([values.ravel() * shown[key][1] for key, values in columns.items()])
        header = ",".join(f"{key} [{unit}]" for key, (unit, _) in shown.items())
        np.savetxt(text, table, "%.12g", ",", header=header, comments="", encoding="utf-8")
        durable.write_bytes(Path(path), text.getvalue())


def export_all(result: Result, folder: Path, names: list[str], prefix: str = "") -> list[Path]:
    """The named arrays, or all, as CSV; those of a scan's cases too."""
    inherited = [name for name in names if result.cases and name in result.cases[0]]
    written = []
    for name in [name for name in names if name not in inherited] if names else result.dims:
        result.to_csv(name, path := folder / f"{prefix}{name}.csv")
        written.append(path)
    for index, case in enumerate(result.cases if inherited or not names else []):
        written += export_all(case, folder, inherited, f"case_{index}_")
    return written
