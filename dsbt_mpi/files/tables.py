"""Two columns of numbers from a text file, however it was typed or exported."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dsbt_mpi import limits
from dsbt_mpi.arrays import Reals
from dsbt_mpi.errors import InputError
from dsbt_mpi.files.text import read_text
from dsbt_mpi.units import NUMBER, plain_text, to_float

_SEPARATORS = (";", "\t", "|", r"\s+", r',(?=(?:[^"]*"[^"]*")*[^"]*$)')
_CELL = re.compile(NUMBER)
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[+-]\d{3}$)")  # Fortran drops the E from exponents of three digits
_LAB_UNIT = re.compile(
    r"(?:[(\[/_]|\bin) ?(as|fs|ps|s|nm|angstrom|Å|eV|[kMGT]?V[/_](?:c?m|nm|Å))(?![a-z])", re.IGNORECASE
)


class Table(NamedTuple):
    x: Reals  # ascending
    y: Reals
    units_named: list[str]  # the lab units that the header mentions


def _cells(line: str, separator: str) -> list[str]:
    cells = [cell.strip().strip("\"'").strip() for cell in re.split(separator.replace("|", r"\|"), line)]
    return [cell for cell in cells if cell]


def _number(cell: str) -> float | None:
    cell = _BARE_EXPONENT.sub("e", cell.replace(",", "."))
    return to_float(cell) if _CELL.fullmatch(cell) else None


def read_table(path: Path, columns: tuple[int, int] | None = None) -> Table:
    """`columns` counts from 1, and is needed only where the file has more than two."""
    text = plain_text(read_text(path, limits.TABLE_BYTES))
    lines = [(n, re.split("#|%|!|//", line)[0].strip()) for n, line in enumerate(text.split("\n"), 1)]
    lines = [(n, line) for n, line in lines if line.strip(',;|\t "-=')]

    def score(separator: str) -> int:
        rows = [_cells(line[:1000], separator) for _, line in lines[-50:]]
        return sum(len(row) > 1 and all(_number(cell) is not None for cell in row) for row in rows)

    separator = max(_SEPARATORS, key=score)
    rows: list[list[float]] = []
    marks: set[str] = set()
    first_line = 0
    for n, line in lines:
        cells = _cells(line[:1000], separator)
        numbers = [number for cell in cells if (number := _number(cell)) is not None]
        if len(numbers) == len(cells) > 1 and (not rows or len(cells) == len(rows[0])):
            rows.append(numbers)
            marks.update(mark for cell in cells for mark in ".," if mark in cell)
            first_line = first_line or n
        elif rows or (len(cells) == 2 and _number(cells[0]) is not None and not cells[1].isalpha()):
            raise InputError(f'{path}, line {n}: expected {len(rows[0]) if rows else 2} numbers, found "{line[:60]}"')
    if len(rows) < 4:
        raise InputError(f"{path} has {len(rows)} rows of numbers: it needs at least 4, each with two columns")
    if len(marks) == 2:
        raise InputError(f"{path} has both points and commas inside numbers: keep one, as the decimal mark")
    width = len(rows[0])
    if (columns is None and width != 2) or (columns and max(columns) > width):
        raise InputError(f"{path} has {width} columns: name two with columns = [1, 2], or check its decimal marks")
    data = np.array(rows)[:, [column - 1 for column in columns or (1, 2)]]
    if not (abs(data) < 1e100).all():
        raise InputError(f"{path} holds a number that is too large")
    data = np.unique(data, axis=0)
    if (repeated := np.flatnonzero(np.diff(data[:, 0]) == 0)).size or len(data) < 4:
        where = data[repeated[0] if repeated.size else 0, 0]
        raise InputError(f"{path} repeats the row at {where:g}: give each one value, or write more digits")
    header = "\n".join(text.split("\n", first_line)[: first_line - 1]).strip().rsplit("\n", 1)[-1]
    return Table(data[:, 0], data[:, 1], _LAB_UNIT.findall(header))
