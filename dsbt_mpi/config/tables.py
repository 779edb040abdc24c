"""Two columns of numbers from a text file, however it was typed or exported."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dsbt_mpi import limits
from dsbt_mpi.arrays import Reals
from dsbt_mpi.config.table_header import Header, are_names, as_unit, column_names
from dsbt_mpi.config.text import read_text
from dsbt_mpi.errors import InputError
from dsbt_mpi.units import NUMBER, plain_text, to_float

_FEWEST_ROWS = 4  # what a cubic spline needs
_SAMPLED_LINES = 50  # the separator is guessed from this many last lines, which lie past any header
_HEADER_LINES = 100  # above the first row, that are searched for units
_LONGEST_LINE = 1000  # characters searched for numbers: the pattern for commas takes quadratic time
_LARGEST_NUMBER = 1e100  # far enough from overflow that its square is still finite

_COMMA_OUTSIDE_QUOTES = r',(?=(?:[^"]*"[^"]*")*[^"]*$)'
_SEPARATORS = (";", "\t", r"\|", r"\s+", _COMMA_OUTSIDE_QUOTES)  # patterns; in a tie the first wins
_COMMENT = re.compile("#|%|!|//")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|NUM!|REF!|NAME\?)")
_CELL = re.compile(NUMBER)
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[+-]\d{3}$)")  # Fortran drops the E from exponents of three digits
_NO_NUMBER = re.compile(r"[+-]?(inf(inity)?|nan)", re.IGNORECASE)


class _Line(NamedTuple):
    number: int  # in the file, from 1
    text: str  # without its comment


class Table(NamedTuple):
    x: Reals  # ascending
    y: Reals
    header: Header


class _Layout(NamedTuple):
    """That of most rows."""

    separator: str
    columns: tuple[int, int]  # those that are read, from 1
    numeric: tuple[int, ...]  # all that hold numbers
    width: int  # in cells, with those of text


def _cells(line: str, separator: str) -> list[str]:
    cells = [cell.strip().strip("\"'").strip() for cell in re.split(separator, line)]
    return [cell for cell in cells if cell]


def _number(cell: str) -> float | None:
    cell = _BARE_EXPONENT.sub("e", cell.replace(",", "."))
    return to_float(cell) if _CELL.fullmatch(cell) else None


def _numbers(line: str, separator: str) -> list[float | None]:
    return [_number(cell) for cell in _cells(line[:_LONGEST_LINE], separator)]


def _is_spoilt_row(line: str, layout: _Layout) -> bool:
    """A title may hold a whole number, but a leading number or a fraction beside little else is data."""
    cells = _cells(line, layout.separator)
    fractions = [cell for cell in cells if _number(cell) is not None and not cell.lstrip("+-").isdigit()]
    if len(cells) == layout.width and any(cells[column - 1] in fractions for column in layout.columns):
        return True
    return len(cells) <= 2 and (bool(fractions) or any(_number(cell) is not None for cell in cells[:1]))


def _numeric_columns(line: str, separator: str) -> tuple[int, ...]:
    return tuple(column for column, number in enumerate(_numbers(line, separator), 1) if number is not None)


def _row(line: str, layout: _Layout) -> list[float] | None:
    """The two numbers, if the line has the layout's cells. A remark may follow them, but no further number."""
    numbers = _numbers(line, layout.separator)
    last = max(*layout.columns, *layout.numeric)
    if len(numbers) < last or (len(numbers) > last and numbers[last] is not None):
        return None
    if len(numbers) != layout.width and any(numbers[column - 1] is None for column in layout.numeric):
        return None  # a cell is empty, and those after it have moved up
    wanted = [number for column in layout.columns if (number := numbers[column - 1]) is not None]
    return wanted if len(wanted) == 2 else None


def _content_lines(text: str) -> list[_Line]:
    """The lines that hold more than a comment, a rule, or empty cells."""
    lines = [_Line(number, _COMMENT.split(line)[0].strip()) for number, line in enumerate(text.split("\n"), 1)]
    return [line for line in lines if line.text.strip(',;|\t "-=`')]


def _guess_layout(lines: list[_Line], columns: tuple[int, int] | None) -> _Layout:
    sample = [line.text for line in lines[-_SAMPLED_LINES:]]

    def rows_with(separator: str) -> list[str]:
        patterns = [_numeric_columns(line, separator) for line in sample]
        fit = [len(found) >= 2 and set(columns or ()) <= set(found) for found in patterns]
        return [line for line, fits in zip(sample, fit, strict=True) if fits]

    def merit(separator: str) -> tuple[int, int]:
        """A wrong separator may leave some numbers whole, but not all."""
        rows = rows_with(separator)
        return len(rows), sum(None not in _numbers(line, separator) for line in rows)

    separator = max(_SEPARATORS, key=merit)
    shapes = Counter((_numeric_columns(line, separator), len(_cells(line, separator))) for line in rows_with(separator))
    numeric, width = shapes.most_common(1)[0][0] if shapes else ((1, 2), 2)
    return _Layout(separator, columns or (numeric[0], numeric[1]), numeric, width)


def _without_singular_rows(lines: list[_Line], layout: _Layout) -> list[_Line]:
    """A program writes −Z/r at r = 0 as inf or nan. Such a row lies at one end of the numbers."""

    def is_singular(line: _Line) -> bool:
        cells = _cells(line.text[:_LONGEST_LINE], layout.separator)
        if len(cells) < max(layout.columns):
            return False
        x, y = (cells[column - 1] for column in layout.columns)
        return bool(_NO_NUMBER.fullmatch(y)) and _number(x) == 0

    singular = {line.number for line in (*lines[:_HEADER_LINES], *lines[-1:]) if is_singular(line)}
    return [line for line in lines if line.number not in singular]


def _read_rows(path: Path, lines: list[_Line], layout: _Layout) -> Reals:
    """(row, 2)."""
    rows = []
    decimal_marks: set[str] = set()
    for line in lines:
        row = _row(line.text, layout)
        if row is None:
            raise InputError(
                f'{path}, line {line.number}: expected {len(layout.numeric)} numbers, found "{line.text[:60]}"'
            )
        rows.append(row)
        cells = _cells(line.text, layout.separator)
        decimal_marks.update(mark for column in layout.columns for mark in ".," if mark in cells[column - 1])
    if len(decimal_marks) == 2:
        raise InputError(f"{path} has both points and commas inside numbers: keep one, as the decimal mark")
    return np.array(rows)


def _header(path: Path, text: str, first_row: _Line, layout: _Layout) -> Header:
    """From the lines above the first row, comments too, and from units that follow its numbers."""
    above = text.split("\n", first_row.number)[: first_row.number - 1]
    lines = [line[:_LONGEST_LINE].replace(" / ", "/") for line in above if line.strip()][-_HEADER_LINES:]
    names: list[list[str]] = [[], []]
    titles = []
    for line in lines:
        cells = column_names(line, layout.separator, layout.width)
        if cells and are_names(*(cells[column - 1] for column in layout.columns)):
            for found, column in zip(names, layout.columns, strict=True):
                found.append(cells[column - 1])
        else:
            titles.append(line)
    cells = _cells(first_row.text, layout.separator)
    for found, column in zip(names, layout.columns, strict=True):
        found += [cell for cell in cells[column : column + 1] if len(cell) > 1 and as_unit(cell)]
    return Header(path, lines, titles, names)


def numeric_columns(path: Path) -> tuple[int, ...]:
    """Those of the table that hold numbers, counted from 1."""
    return _guess_layout(_content_lines(plain_text(read_text(path, limits.TABLE_BYTES))), None).numeric


def read_table(path: Path, columns: tuple[int, int] | None = None, may_diverge: bool = False) -> Table:
    """`columns` counts from 1, and is needed only where more than two hold numbers.

    If the values `may_diverge` at zero, a row there without a finite one is left out.
    """
    text = plain_text(read_text(path, limits.TABLE_BYTES))
    text = _SPREADSHEET_ERROR.sub("nan", text)  # or their # would start a comment
    lines = _content_lines(text)
    layout = _guess_layout(lines, columns)
    if may_diverge:
        lines = _without_singular_rows(lines, layout)
    first = next((index for index, line in enumerate(lines) if _row(line.text, layout)), len(lines))
    if len(lines) - first < _FEWEST_ROWS:
        where = f"in columns {columns[0]} and {columns[1]}" if columns else "each with two columns of them"
        last = f'. Its last line reads "{lines[-1].text[:60]}"' if lines else ""
        raise InputError(
            f"{path} has {len(lines) - first} rows of numbers: it needs at least {_FEWEST_ROWS}, {where}{last}"
        )
    first_row = lines[first]
    header = _header(path, text, first_row, layout)
    if first > 0 and _is_spoilt_row(lines[first - 1].text, layout):
        first -= 1  # so that it is refused, and not skipped as a title
    data = _read_rows(path, lines[first:], layout)
    if columns is None and len(layout.numeric) != 2:
        heading = header.lines[-1].strip()[:80] if header.lines else "no header"
        raise InputError(
            f"{path} has {len(layout.numeric)} columns of numbers ({heading}): say which two with columns = [i, j], "
            "or check its decimal marks"
        )
    may_be_axis = [_is_monotonic(column) and column.max() > 0 for column in data.T]
    if columns is None and not any(header.names) and may_be_axis == [False, True]:
        turned = _header(path, text, first_row, layout._replace(columns=layout.columns[::-1]))
        if any(turned.names):  # the header says that the times or radii come second
            header, data = turned, data[:, ::-1]
    return Table(*_ascending(path, data), header)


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
