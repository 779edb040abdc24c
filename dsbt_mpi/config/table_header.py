"""The units that the text around a table's numbers gives to its two columns."""

import contextlib
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from dsbt_mpi import units
from dsbt_mpi.errors import InputError

_KINDS = ("time", "length", "energy", "field", "vector potential")
# What people call a column of each kind.
_NAMES = {
    "time": "t|time|times|delay",
    "length": "r|radius|distance",
    "energy": "v|u|potential|energy",
    "field": "[ef]_?[xyz]?|field",
    "vector potential": "a_?[xyz]?|potential",
}
_ARGUMENT = re.compile(r"(?<=\w) ?\([trxyz]\)")  # of V(r) or E(t)
_IN_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_WORD_AND_BRACKETS = re.compile(r"[^\s(\[]*(?:\s*[(\[][^)\]]*[)\]])+|\S+")  # "time (fs)" is one name, "(fs)" too
_AFTER_BRACKETS = r"(?<=[)\]])\s+"  # parts "time (fs) electric field (V/m)"
_POWER_OF_TEN = re.compile(r"(?:[x×*] ?)?(?:10\^|1(?:\.0*)?[ed])([+-]?\d{1,2})[ *·]*(.+)", re.IGNORECASE)
# In a sentence these are words. They are units in brackets, or after a column's name and "in", or between two names.
_ALSO_WORDS = ("as", "a", "s", "m")
_NEXT_NAME = re.compile(r"\W*($|[AEFUV]_?[xyz]?\b|(?i:field|electric|vector|potential))")
_LONGEST_UNIT = 3  # words, as in "V s m^-1"


class Unit(NamedTuple):
    text: str
    kind: str | None  # None for "au", which is of every kind, and for an unknown unit
    size: float | None  # None for an unknown unit


class Header(NamedTuple):
    path: Path
    lines: list[str]  # above the numbers
    titles: list[str]  # those of them that are no row of names
    names: list[list[str]]  # of the two columns: what stands above them, and what follows their numbers

    def unit_size(self, column: int, kind: str, key: str, given: float | None) -> float:
        """Of column 0 or 1. `given` is the size that `key` gives; the header must agree with it."""
        named = [unit for name in self.names[column] if (unit := _unit_of_column(name, kind))]
        doubtful = [unit for unit in named if unit.size is None]
        named = [unit for unit in named if unit.size is not None]
        if not named:
            for unit, is_certain in (found for line in self.titles for found in _units_in_text(line, kind)):
                (named if is_certain else doubtful).append(unit)
        for unit in named:
            if unit.kind not in (kind, None):
                remedy = "quantity and columns" if kind in ("field", "vector potential") else "columns"
                raise InputError(
                    f"the header of {self.path} gives {unit.text}, a unit of {unit.kind}, to the column of the "
                    f"{kind}: check {remedy}"
                )
        sizes = [unit.size for unit in named if unit.size is not None]
        if given is not None:
            if sizes and not any(math.isclose(size, given) for size in sizes):
                raise InputError(
                    f"the header of {self.path} gives {named[0].text}, which {key} contradicts: set {key} = "
                    f'"{named[0].text}", leave it out, or correct the header'
                )
            return given
        if sizes and all(math.isclose(size, sizes[0]) for size in sizes):
            return sizes[0]
        if mentioned := named or doubtful:
            texts = " and ".join(dict.fromkeys(f'"{unit.text}"' for unit in mentioned))
            raise InputError(
                f"the header of {self.path} mentions {texts}, which leaves the {kind}'s unit open: set {key}"
            )
        return 1.0


def column_names(line: str, separator: str, width: int) -> list[str] | None:
    """The line's cells, if it has one for each column. A header need not have the separator of its numbers."""
    line = _ARGUMENT.sub("", line).strip().lstrip("#%!/ ")
    patterns = [pattern for pattern in (separator, ";", "\t", ",", r"\s\s+", _AFTER_BRACKETS) if pattern != r"\s+"]
    for cells in (*(re.split(pattern, line) for pattern in patterns), _WORD_AND_BRACKETS.findall(line)):
        cells = [cell.strip(" \t\"'") for cell in cells]
        for kept in ([cell for cell in cells if cell], cells):  # a column may have no name
            if len(kept) == width:
                return kept
    return None


def are_names(axis: str, values: str) -> bool:
    """Whether these cells head the times or radii, and the values. A title too may have a word for each column."""
    if re.match(r"[-+.]?\d", values) and not as_unit(values):  # "time step (fs), 0.01"
        return False
    if as_unit(axis, "length"):  # a row of units, unless it is "as measured"
        return bool(as_unit(values) or re.fullmatch(r"\W*|[(\[].*|arb.*", values))
    for kind in ("time", "length"):
        unit = _unit_of_column(axis, kind)
        has_unit = unit and unit.size and unit.kind in (kind, None)
        if has_unit or re.match(rf"({_NAMES[kind]})(?![a-z])", axis, re.IGNORECASE):
            return True
    return False


def as_unit(text: str, preferred: str = "time") -> Unit | None:
    """With any power of ten before it. "A" is a unit only where a length is `preferred`."""
    name = re.sub(r"[ _]per[ _]", "/", text.strip())
    factor = 1.0
    if scaled := _POWER_OF_TEN.fullmatch(name):
        factor = float(f"1e{scaled[1]}")
        name = scaled[2]
    if name.lower() == "a" and preferred != "length":
        return None
    for kind in (preferred, *_KINDS):
        for spelling in (name, name.replace("_", "/"), name.replace("_", "")):  # V_m, and a_0
            with contextlib.suppress(ValueError):
                size = factor * units.unit_size(spelling, kind)
                return Unit(text.strip(), None if units.is_atomic(spelling) else kind, size)
    return None


def _unit_of_column(name: str, kind: str) -> Unit | None:
    """From "t (fs)", "t [fs]", "t/fs", "t_fs", "t in fs", "t fs", or "fs" alone."""
    name = _ARGUMENT.sub("", name)
    bracketed = [text.strip() for text in _IN_BRACKETS.findall(name) if text.strip()]
    endings = [name[gap.end() :] for gap in re.finditer(r"^|[\s_/]+", name) if not _ends_in_number(name[: gap.start()])]
    for text in (*(re.sub(r"^(in|units? ?(of|[:=])?) ", "", text) for text in bracketed), *endings):
        if unit := as_unit(text, kind):
            is_bare_name = text == name and unit.kind not in (kind, None) and len(text) <= 2  # such as "Eh" or "As"
            return None if is_bare_name else unit
    unknown = bracketed or re.findall(r"(?:/| in )\s*(.+)", name)
    return Unit(unknown[-1], None, None) if unknown else None


def _ends_in_number(text: str) -> bool:
    return bool(re.search(rf"(^|[\s=:(]){units.NUMBER}$", text.strip()))


def _units_in_text(line: str, kind: str) -> Iterator[tuple[Unit, bool]]:
    """Each unit of this kind that belongs to no number, and whether it surely is the column's."""
    line = _ARGUMENT.sub("", line)
    own_name = rf"(?<![a-z])(?:{_NAMES[kind]})"
    line = re.sub(rf"(^|[\s,;#])({_NAMES[kind]})[/_]", r"\1\2 in ", line, flags=re.IGNORECASE)  # t/fs
    words = list(re.finditer(r"[^\s,;:=()\[\]{}#\"']+", line))
    first = 0
    while first < len(words):
        start = words[first].start()
        # The longest run of words that is a unit, so that "V fs/nm" is not taken for a time.
        runs = [line[start : word.end()] for word in words[first : first + _LONGEST_UNIT]]
        found = [(count, unit) for count, run in enumerate(runs, 1) if (unit := as_unit(run.rstrip("."), kind))]
        count, unit = found[-1] if found else (1, None)
        first += count
        before, after = line[:start], line[words[first - 1].end() :]
        if (
            not unit
            or unit.kind not in (kind, None)
            or _ends_in_number(before)
            or re.match(r"[)\]]? *[:=] *[-+.\d]", after)
        ):
            continue  # "a pulse of 5 fs", and "FWHM (fs): 5"
        is_marked = bool(re.search(r"([(\[]|\bin |^\W*)\s*$", before, re.IGNORECASE))
        is_named = bool(re.search(rf"{own_name}( is| are)?( in|[ _]units?)?[\s:=(\[]*$", before, re.IGNORECASE))
        stands_alone = (is_marked and after.startswith((")", "]"))) or (
            is_named and (is_marked or _NEXT_NAME.match(after))
        )
        if unit.text.lower() in _ALSO_WORDS and not stands_alone:
            continue
        if is_named or (unit.kind and re.match(r"\W*units?\b", line, re.IGNORECASE)):
            yield unit, True
        elif is_marked and unit.kind:
            yield unit, False
