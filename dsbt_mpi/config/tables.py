"""Two columns of numbers from a text file, however it was typed or exported."""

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

_FEWEST_ROWS = 4  # what a cubic spline needs
_SAMPLED_LINES = 50  # the separator is guessed from this many last lines, which lie past any header
_LONGEST_LINE = 1000  # characters searched for numbers: the pattern for commas takes quadratic time
_LARGEST_NUMBER = 1e100  # far enough from overflow that its square is still finite

_COMMA_OUTSIDE_QUOTES = r',(?=(?:[^"]*"[^"]*")*[^"]*$)'
_SEPARATORS = (";", "\t", r"\|", r"\s+", _COMMA_OUTSIDE_QUOTES)  # patterns; in a tie the first wins
_COMMENT = re.compile("#|%|!|//")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|NUM!|REF!|NAME\?)")
_CELL = re.compile(NUMBER)
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[+-]\d{3}$)")  # Fortran drops the E from exponents of three digits
_LAB_UNIT = re.compile(
    r"(?:[(\[/_]|\bin) ?(as|fs|ps|s|nm|angstrom|Å|eV|[kMGT]?V[/_](?:c?m|nm|Å))(?![a-z])", re.IGNORECASE
)


class _Line(NamedTuple):
    number: int  # in the file, from 1
    text: str  # without its comment


class Table(NamedTuple):
    x: Reals  # ascending
    y: Reals
    units_named: list[str]  # the lab units that the header mentions for these two columns

    def check_units(self, path: Path, kind: str, key: str, size: float | None) -> None:
        """A unit of this kind in the header must be the one that `key` gives, unless that says "au"."""
        for unit in self.units_named:
            try:
                named = unit_size(unit.replace("_", "/"), kind)
            except ValueError:  # a unit of another kind
                continue
            if size is None or (size != 1 and not math.isclose(named, size)):
                raise InputError(f'the header of {path} mentions {unit}: set {key} = "{unit}", or correct the header')


def _cells(line: str, separator: str) -> list[str]:
    cells = [cell.strip().strip("\"'").strip() for cell in re.split(separator, line)]
    return [cell for cell in cells if cell]


def _number(cell: str) -> float | None:
    cell = _BARE_EXPONENT.sub("e", cell.replace(",", "."))
    return to_float(cell) if _CELL.fullmatch(cell) else None


def _numbers(line: str, separator: str) -> list[float | None]:
    return [_number(cell) for cell in _cells(line[:_LONGEST_LINE], separator)]


def _is_spoilt_row(line: str, separator: str) -> bool:
    """A title may hold a whole number, but a leading number or a fraction beside little else is data."""
    cells = _cells(line, separator)
    fractions = [cell for cell in cells if _number(cell) is not None and not cell.lstrip("+-").isdigit()]
    return len(cells) <= 2 and (bool(fractions) or any(_number(cell) is not None for cell in cells[:1]))


def _is_row(numbers: list[float | None], columns: tuple[int, int] | None) -> bool:
    """Whether the named columns hold numbers; or, if none are named, whether all do, and there are two or more."""
    if columns is None:
        return len(numbers) >= 2 and None not in numbers
    return all(column <= len(numbers) and numbers[column - 1] is not None for column in columns)


def _content_lines(text: str) -> list[_Line]:
    """The lines that hold more than a comment, a rule, or empty cells."""
    lines = [_Line(number, _COMMENT.split(line)[0].strip()) for number, line in enumerate(text.split("\n"), 1)]
    return [line for line in lines if line.text.strip(',;|\t "-=')]


def _guess_separator(lines: list[_Line], columns: tuple[int, int] | None) -> str:
    def rows_found(separator: str) -> int:
        return sum(_is_row(_numbers(line.text, separator), columns) for line in lines[-_SAMPLED_LINES:])

    return max(_SEPARATORS, key=rows_found)


def _first_row(lines: list[_Line], separator: str, columns: tuple[int, int] | None) -> int:
    for index, line in enumerate(lines):
        if _is_row(_numbers(line.text, separator), columns):
            return index
    return len(lines)


def _read_rows(path: Path, lines: list[_Line], separator: str, columns: tuple[int, int] | None, width: int) -> Reals:
    """(row, 2), from lines that must all have `width` cells."""
    rows = []
    decimal_marks: set[str] = set()
    wanted = columns or (1, 2)
    for line in lines:
        numbers = _numbers(line.text, separator)
        if len(numbers) != width or not _is_row(numbers, columns):
            raise InputError(f'{path}, line {line.number}: expected {width} numbers, found "{line.text[:60]}"')
        rows.append([numbers[column - 1] for column in wanted])
        cells = _cells(line.text, separator)
        decimal_marks.update(mark for column in wanted for mark in ".," if mark in cells[column - 1])
    if len(decimal_marks) == 2:
        raise InputError(f"{path} has both points and commas inside numbers: keep one, as the decimal mark")
    return np.array(rows)


def _header(text: str, first_row: _Line) -> str:
    """The last line with anything on it before the first row. It may be a comment."""
    before = text.split("\n", first_row.number)[: first_row.number - 1]
    return "\n".join(before).strip().rsplit("\n", 1)[-1]


def read_table(path: Path, columns: tuple[int, int] | None = None) -> Table:
    """`columns` counts from 1, and is needed only where the file has more than two."""
    text = plain_text(read_text(path, limits.TABLE_BYTES))
    text = _SPREADSHEET_ERROR.sub("nan", text)  # or their # would start a comment
    lines = _content_lines(text)
    separator = _guess_separator(lines, columns)
    first = _first_row(lines, separator, columns)
    if len(lines) - first < _FEWEST_ROWS:
        raise InputError(
            f"{path} has {len(lines) - first} rows of numbers: it needs at least {_FEWEST_ROWS}, each with two "
            "columns. If there are other columns, name the two with columns = [1, 2]"
        )
    width = len(_numbers(lines[first].text, separator))
    header = _header(text, lines[first])
    if first > 0 and _is_spoilt_row(lines[first - 1].text, separator):
        first -= 1  # so that it is refused, and not skipped as a title
    data = _read_rows(path, lines[first:], separator, columns, width)
    if columns is None and width != 2:
        raise InputError(
            f"{path} has {width} columns ({header[:80] or 'no header'}): say which two with columns = [i, j], "
            "or check its decimal marks"
        )
    names = _cells(header.lstrip("#% "), separator)
    if len(names) == width:
        header = " ".join(names[column - 1] for column in columns or (1, 2))
    x, y = _ascending(path, data)
    return Table(x, y, _LAB_UNIT.findall(header))


def _is_monotonic(values: Reals) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def _ascending(path: Path, data: Reals) -> tuple[Reals, Reals]:
    """The two columns, sorted by the first and without duplicate rows."""
    if not (abs(data) < _LARGEST_NUMBER).all():
        raise InputError(f"{path} holds a number that is too large")
    if _is_monotonic(data[:, 1]) and not _is_monotonic(data[:, 0]):
        raise InputError(f"{path} has its columns the other way round, it seems: set columns = [2, 1]")
    x, y = np.unique(data, axis=0).T
    repeated = np.flatnonzero(np.diff(x) == 0)
    if repeated.size or len(x) < _FEWEST_ROWS:
        where = x[repeated[0] if repeated.size else 0]
        raise InputError(f"{path} repeats the row at {where:g}: give each one value, or write more digits")
    return x, y
