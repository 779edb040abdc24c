"""How pictures are written: their formats, size and resolution. Run files, flags and functions all read them here."""

import numbers
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from dsbt_mpi import units
from dsbt_mpi.errors import InputError

FORMATS = ("png", "pdf", "svg")

_CM = 1 / 2.54  # in inches, as all lengths here are
_LENGTH_UNITS = {"cm": _CM, "mm": _CM / 10, "in": 1.0, "inch": 1.0, "inches": 1.0, "pt": 1 / 72}
_JOURNAL_WIDTHS = {"column": 8.6 * _CM, "page": 17.8 * _CM}  # those of the Physical Review
_SHORTEST_CM = 3  # less leaves no room inside the labels
_LONGEST_CM = 120  # a poster
_DPI_RANGE = (30, 2400)
_FONT_RANGE = (4, 48)  # points
_MOST_PIXELS = 10_000  # along a side: a square of so many takes 400 MB
_WIDEST_UNASKED = 11.0  # no picture is wider by itself

_SCREEN_DPI = 110
_PRINT_DPI = 300  # what journals ask of colour maps
_NARROW = 12 * _CM  # a figure under this width is a column's
_COLUMN_FONT = 8.0
_USUAL_FONT = 10.0


@dataclass(frozen=True)
class FigureStyle:
    """The keys of a run file's [figures]. None leaves the choice to the picture."""

    format: tuple[str, ...] = ("png",)
    width: float | None = None
    height: float | None = None
    dpi: float | None = None
    font_size: float | None = None

    def __post_init__(self) -> None:
        side = max(self.width or _WIDEST_UNASKED, self.height or 0)
        pixels = side * self.resolution("pdf")
        if pixels > _MOST_PIXELS:
            raise ValueError(
                f"a side of {side / _CM:.3g} cm would have {pixels:.0f} pixels, past the limit of {_MOST_PIXELS}: "
                "lower the dpi, or give a smaller width or height"
            )

    def resolution(self, format: str) -> float:
        """Dots per inch. In PDF and SVG only the colour maps are made of dots."""
        for_a_screen = format == "png" and not (self.width or self.height)
        return self.dpi or (_SCREEN_DPI if for_a_screen else _PRINT_DPI)

    @property
    def points(self) -> float:
        """The size of the text."""
        return self.font_size or (_COLUMN_FONT if self.width and self.width < _NARROW else _USUAL_FONT)


def _formats(value: Any) -> tuple[str, ...]:
    names = value.split(",") if isinstance(value, str) else value
    if isinstance(names, list | tuple) and names:
        names = [str(name).strip().lower().removeprefix(".") for name in names]
        if set(names) <= set(FORMATS):
            return tuple(dict.fromkeys(names))
    raise ValueError(f"must be png, pdf or svg, or several of them, not {str(value)[:60]!r}")


def _length(value: Any) -> float:
    text = str(value).strip().lower()
    if text in _JOURNAL_WIDTHS:
        return _JOURNAL_WIDTHS[text]
    try:
        number, unit = units.split_quantity(text)
        inches = number * _LENGTH_UNITS[unit]
    except (ValueError, KeyError):
        raise ValueError(
            f'must be "column", "page", or a length in cm, mm, in or pt such as "8.6 cm", not {text[:60]!r}'
        ) from None
    if not _SHORTEST_CM <= round(inches / _CM, 6) <= _LONGEST_CM:
        raise ValueError(f"must be from {_SHORTEST_CM} cm to the limit of {_LONGEST_CM} cm, not {text}")
    return inches


def _number_of(unit: str, low: float, high: float) -> Callable[[Any], float]:
    def read(value: Any) -> float:
        try:
            number = float(value.lower().strip().removesuffix(unit)) if isinstance(value, str) else value
        except ValueError:
            number = None
        if not isinstance(number, numbers.Real) or not low <= float(number) <= high:
            raise ValueError(f"must be a number from {low} to the limit of {high}, not {str(value)[:60]}")
        return float(number)

    return read


# For each key, from its value as typed to the field of a FigureStyle. They raise ValueError.
READERS: dict[str, Callable[[Any], Any]] = {
    "format": _formats,
    "width": _length,
    "height": _length,
    "dpi": _number_of("dpi", *_DPI_RANGE),
    "font_size": _number_of("pt", *_FONT_RANGE),
}


def style_of(run: str, asked: Mapping[str, Any] | None = None) -> FigureStyle:
    """That of a resolved run file, with what is asked for, unless it is None, in place of its keys."""
    typed = tomllib.loads(run).get("figures", {})
    typed |= {key: value for key, value in (asked or {}).items() if value is not None}
    fields = {}
    for key, read in READERS.items():
        try:
            if key in typed:
                fields[key] = read(typed[key])
        except ValueError as error:
            raise InputError(f"{key} {error}") from None
    try:
        return FigureStyle(**fields)
    except ValueError as error:
        raise InputError(str(error)) from None
