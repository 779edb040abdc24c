"""Two columns of numbers from a text file, however it was typed or exported."""

import contextlib
import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dsbt_mpi import limits
from dsbt_mpi.arrays import Reals
from dsbt_mpi.config.text import read_text
from dsbt_mpi.errors import InputError
from dsbt_mpi.units import NUMBER, plain_text, to_float, unit_size

_SEPARATORS = (";", "\t", "|", r"\s+", r',(?=(?:[^"]*"[^"]*")*[^"]*$)')
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|NUM!|REF!|NAME\?)")
_CELL = re.compile(NUMBER)
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[+-]\d{3}$)")  # Fortran drops the E from exponents of three digits
_LAB_UNIT = re.compile(
    r"(?:[(\[/_]|\bin) ?(as|fs|ps|s|nm|angstrom|Å|eV|[kMGT]?V[/_](?:c?m|nm|Å))(?![a-z])", re.IGNORECASE
)


class Table(NamedTuple):
    x: Reals  # ascending
    y: Reals
    units_named: list[str]  # the lab units that the header mentions for these two columns

    def check_units(self, path: Path, kind: str, key: str, size: float | None) -> None:
        """A unit of this kind in the header must be the one that `key` gives, unless that says "au"."""
        for unit in self.units_named:
            with contextlib.suppress(ValueError):
                named = unit_size(unit.replace("_", "/"), kind)
                if size is None or (size != 1 and not math.isclose(named, size)):
                    break
        else:
            return
        raise InputError(f'the header of {path} mentions {unit}: set {key} = "{unit}", or correct the header')


def _cells(line: str, separator: str) -> list[str]:
    cells = [cell.strip().strip("\"'").strip() for cell in re.split(separator.replace("|", r"\|"), line)]
    return [cell for cell in cells if cell]


def _number(cell: str) -> float | None:
    cell = _BARE_EXPONENT.sub("e", cell.replace(",", "."))
    return to_float(cell) if _CELL.fullmatch(cell) else None


def _numbers(line: str, separator: str) -> list[float | None]:
    return [_number(cell) for cell in _cells(line[:1000], separator)]


def _is_spoilt_row(line: str, separator: str) -> bool:
    """A title may hold a whole number, but a leading number or a fraction beside little else is data."""
    cells = _cells(line, separator)
    fractions = [cell for cell in cells if _number(cell) is not None and not cell.lstrip("+-").isdigit()]
    return len(cells) <= 2 and (bool(fractions) or any(_number(cell) is not None for cell in cells[:1]))


def read_table(path: Path, columns: tuple[int, int] | None = None) -> Table:
    """`columns` counts from 1, and is needed only where the file has more than two."""
    text = _SPREADSHEET_ERROR.sub("nan", plain_text(read_text(path, limits.TABLE_BYTES)))
    lines = [(n, re.split("#|%|!|//", line)[0].strip()) for n, line in enumerate(text.split("\n"), 1)]
    lines = [(n, line) for n, line in lines if line.strip(',;|\t "-=')]
    wanted = [column - 1 for column in columns or (1, 2)]

    def is_row(numbers: list[float | None]) -> bool:
        needed = [numbers[column] for column in wanted if column < len(numbers)] if columns else numbers
        return len(numbers) > max(wanted) and None not in needed

    separator = max(_SEPARATORS, key=lambda sign: sum(is_row(_numbers(line, sign)) for _, line in lines[-50:]))
    first = next((index for index, (_, line) in enumerate(lines) if is_row(_numbers(line, separator))), len(lines))
    if len(lines) - first < 4:
        raise InputError(
            f"{path} has {len(lines) - first} rows of numbers: it needs at least 4, each with two columns. "
            "If there are other columns, name the two with columns = [1, 2]"
        )
    width, rows, marks = len(_numbers(lines[first][1], separator)), [], set[str]()
    for n, line in lines[first - (first > 0 and _is_spoilt_row(lines[first - 1][1], separator)) :]:
        numbers, cells = _numbers(line, separator), _cells(line, separator)
        if len(numbers) != width or not is_row(numbers):
            raise InputError(f'{path}, line {n}: expected {width} numbers, found "{line[:60]}"')
        rows.append([numbers[column] for column in wanted])
        marks.update(mark for column in wanted for mark in ".," if mark in cells[column])
    if len(marks) == 2:
        raise InputError(f"{path} has both points and commas inside numbers: keep one, as the decimal mark")
    header = "\n".join(text.split("\n", lines[first][0])[: lines[first][0] - 1]).strip().rsplit("\n", 1)[-1]
    if columns is None and width != 2:
        raise InputError(
            f"{path} has {width} columns ({header[:80] or 'no header'}): say which two with columns = [i, j], "
            "or check its decimal marks"
        )
    if len(names := _cells(header.lstrip("#% "), separator)) == width:
        header = " ".join(names[column] for column in wanted)
    return Table(*_ascending(path, np.array(rows)), _LAB_UNIT.findall(header))


def _ascending(path: Path, data: Reals) -> tuple[Reals, Reals]:
    if not (abs(data) < 1e100).all():
        raise InputError(f"{path} holds a number that is too large")
    x_ordered, y_ordered = abs(np.sign(np.diff(data, axis=0)).sum(axis=0)) == len(data) - 1
    if y_ordered and not x_ordered:
        raise InputError(f"{path} has its columns the other way round, it seems: set columns = [2, 1]")
    data = np.unique(data, axis=0)
    if (repeated := np.flatnonzero(np.diff(data[:, 0]) == 0)).size or len(data) < 4:
        where = data[repeated[0] if repeated.size else 0, 0]
        raise InputError(f"{path} repeats the row at {where:g}: give each one value, or write more digits")
    return data[:, 0], data[:, 1]
