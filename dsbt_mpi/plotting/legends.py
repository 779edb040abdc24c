"""Legends, which stand above or beside their axes and never on the data."""

import itertools
import math
import textwrap
from typing import Any

from matplotlib import colors, patheffects
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

_MOST_ENTRIES = 16  # more could not be told apart
_MOST_ROWS_ABOVE = 3  # a longer legend goes to the right, if there is room
_SHARE_BESIDE = 0.36  # of the figure's width, that a legend on the right may take
_SIZE = 0.9  # of the other text
# In heights of the legend's text.
_HANDLE = 1.7
_HANDLE_GAP = 0.5
_COLUMN_GAP = 1.2
_GAP = 0.3  # from the axes and what surrounds them
_SMALLEST_MARKER = 0.35
_LETTER = 0.6  # a little over a letter's mean width
_PALE = 0.85  # a line of this luminance is meant for a dark map, and would not show on the page

Entries = list[tuple[Any, str]]  # a curve, and its name


def take_entries(axes: Any) -> Entries:
    """Those of the legend that the picture has made, which is removed, or else all curves with a label."""
    legend = axes.get_legend()
    if legend is None:
        return list(zip(*axes.get_legend_handles_labels(), strict=True))
    legend.remove()
    return [(handle, text.get_text()) for handle, text in zip(legend.legend_handles, legend.texts, strict=True)]


def add_legend(
    axes: Any, entries: Entries, room: float, top: float, right: float | None, renderer: Any
) -> tuple[Any, bool]:
    """Returns the legend, and whether it is beside the axes. It may be `room` inches wide if it is above them.

    The axes' labels reach `top` and `right` inches past them. Without `right` the legend is always above.
    """
    figure = axes.figure
    font = axes.xaxis.label.get_fontproperties().copy()
    font.set_size(font.get_size() * _SIZE)
    em = font.get_size() / 72
    if len(entries) > _MOST_ENTRIES:
        rest = (Line2D([], [], linestyle=""), f"and {len(entries) - _MOST_ENTRIES + 1} more")
        entries = [*entries[: _MOST_ENTRIES - 1], rest]
    letters = max(int((room / em - _HANDLE - _HANDLE_GAP) / _LETTER), 8)
    names = [textwrap.fill(name, letters) for _, name in entries]
    widths = [(_HANDLE + _HANDLE_GAP) * em + _text_width(name, font, renderer) / figure.dpi for name in names]
    columns = _most_columns(widths, room, _COLUMN_GAP * em)
    long = len(names) > columns * _MOST_ROWS_ABOVE
    beside = right is not None and long and max(widths) < _SHARE_BESIDE * figure.get_figwidth()
    across, up = ((right or 0) + 2 * _GAP * em, 0.0) if beside else (0.0, top + _GAP * em)
    legend = axes.legend(
        [handle for handle, _ in entries],
        ["name"] * len(names),  # matplotlib would drop a name that starts with _
        loc="upper left" if beside else "lower center",
        bbox_to_anchor=(1, 1) if beside else (0.5, 1),
        bbox_transform=axes.transAxes + ScaledTranslation(across, up, figure.dpi_scale_trans),
        ncols=1 if beside else columns,
        prop=font,
        frameon=False,
        borderpad=0,
        borderaxespad=0,
        labelspacing=_GAP,
        handlelength=_HANDLE,
        handletextpad=_HANDLE_GAP,
        columnspacing=_COLUMN_GAP,
    )
    for text, name in zip(legend.texts, names, strict=True):
        text.set(text=name, parse_math=False)  # users name pulses and results
    for handle in legend.legend_handles:
        _make_visible(handle, font.get_size())
    return legend, beside


def _text_width(text: str, font: Any, renderer: Any) -> float:
    return max(renderer.get_text_width_height_descent(line, font, False)[0] for line in text.split("\n"))


def _most_columns(widths: list[float], room: float, gap: float) -> int:
    """matplotlib fills column by column, and the first ones get the spare entries."""
    for rows in range(1, len(widths)):
        columns = math.ceil(len(widths) / rows)
        each, spare = divmod(len(widths), columns)
        starts = [column * each + min(column, spare) for column in range(columns + 1)]
        total = sum(max(widths[start:stop]) for start, stop in itertools.pairwise(starts))
        if total + gap * (columns - 1) <= room:
            return columns
    return 1


def _make_visible(handle: Any, points: float) -> None:
    """A tiny marker is enlarged, and a pale line gets an outline."""
    if isinstance(handle, Line2D):
        handle.set_markersize(max(handle.get_markersize(), _SMALLEST_MARKER * points))
        red, green, blue = colors.to_rgb(handle.get_color())
        if 0.21 * red + 0.72 * green + 0.07 * blue > _PALE:
            handle.set_path_effects([patheffects.withStroke(linewidth=handle.get_linewidth() + 2, foreground="black")])
