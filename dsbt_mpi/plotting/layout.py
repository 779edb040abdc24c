"""Fitting a drawn picture to its figure: margins, ticks, legends, and labels that are too long.

matplotlib's constrained layout measures everything two or three times, which doubles the cost of a picture, and can
neither break a label nor make the figure as tall as its content needs. Here one measurement is the rule.
All lengths are in inches.
"""

import logging
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.transforms import ScaledTranslation

from dsbt_mpi.arrays import Reals
from dsbt_mpi.plotting.legends import Entries, add_legend, take_entries
from dsbt_mpi.plotting.ticks import set_ticks

log = logging.getLogger("dsbt_mpi")

LEFT, BOTTOM, RIGHT, TOP = range(4)

# In heights of the text.
_PAD = 0.45  # around a panel and its labels
_USUAL_MARGINS = np.array([5.0, 3.5, 1.0, 1.0])  # the guess before anything is measured
_LOWEST_PANEL = 9.0  # unless the height is given
_SMALLEST_PANEL = 2.0  # even if the labels then do not fit
_TITLE_GAP = 0.3  # between a title and what is under it
_LABEL_EXCESS = 2 * _PAD  # by so much a label may be longer than its axis

_MARKER_SHARE = 0.7  # of the distance between two points
_SMALLEST_MARKER = 1.0  # points
_MARKER_MARGIN = 0.03  # of an axis
_MOST_PASSES = 4  # each breaks a long label into one more line


@dataclass
class _Panel:
    """The axes in one place of the figure's grid: more than one if they are twins, or a picture's own colour bar."""

    rows: range
    columns: range
    axes: list[Any] = field(default_factory=list)
    margins: Reals = field(default_factory=lambda: np.zeros(4))  # how far its labels reach past each side
    legend_margins: Reals = field(default_factory=lambda: np.zeros(4))  # and its legend past those


def lay_out(figure: Any, em: float, fixed_height: bool) -> None:
    """`em` is the height of the text. Without `fixed_height` the figure grows to hold its legends and its panels."""
    panels = _panels(figure)
    if not panels:
        return
    grid = _Grid(figure, panels, em, fixed_height)
    renderer = figure.canvas.get_renderer()
    for panel in panels:
        panel.margins = _USUAL_MARGINS * em
    grid.place()
    for axes in _with_insets(panels):
        set_ticks(axes.xaxis, _inches(axes)[0] / em)
        set_ticks(axes.yaxis, _inches(axes)[1] / em)
        if axes.yaxis.get_label_position() == "right" and axes.get_xticks().size == 0:  # a colour bar
            axes.yaxis.set_offset_position("left")
        _fit_markers(axes)
    entries = _legend_entries(panels)
    for _ in range(_MOST_PASSES):
        for panel in panels:
            panel.margins = _measured_margins(panel, renderer)
        grid.place()
        broken = [_break_long_labels(axes, em, renderer) for axes in _with_insets(panels)]
        if not any(broken):
            break
    for panel, named in zip(panels, entries, strict=True):
        if named:
            _add_legend(panel, named, em, renderer)
    if not grid.place():
        log.warning("a figure is too small for its labels: give it more width or height, or a smaller font_size")


def _panels(figure: Any) -> list[_Panel]:
    found: dict[tuple[range, range], _Panel] = {}
    for axes in figure.axes:
        if (spec := axes.get_subplotspec()) is not None:
            spec = spec.get_topmost_subplotspec()
            place = (spec.rowspan, spec.colspan)
            found.setdefault(place, _Panel(*place)).axes.append(axes)
    return list(found.values())


def _with_insets(panels: list[_Panel]) -> list[Any]:
    """Colour bars and second scales are insets."""
    return [each for panel in panels for axes in panel.axes for each in (axes, *axes.child_axes)]


def _inches(axes: Any) -> Reals:
    if locator := axes.get_axes_locator():
        return locator(axes, None).size * axes.figure.get_size_inches()
    return axes.get_position().size * axes.figure.get_size_inches()


def _fit_markers(axes: Any) -> None:
    """They shrink where they would run together, and the outermost are not cut in half."""
    for line in axes.lines:
        if line.get_marker() not in ("None", "", " ") and len(line.get_xdata()):
            spacing = 72 * _inches(axes)[0] / len(line.get_xdata())
            line.set_markersize(min(line.get_markersize(), max(_MARKER_SHARE * spacing, _SMALLEST_MARKER)))
            axes.set_xmargin(_MARKER_MARGIN)


def _legend_entries(panels: list[_Panel]) -> list[Entries]:
    """A legend that would repeat the one before is left out."""
    entries = [[entry for axes in panel.axes for entry in take_entries(axes)] for panel in panels]
    looks = [[(name, str(getattr(curve, "get_color", str)())) for curve, name in each] for each in entries]
    return [[] if index and looks[index] == looks[index - 1] else each for index, each in enumerate(entries)]


def _measured_margins(panel: _Panel, renderer: Any) -> Reals:
    outer = np.array([axes.get_tightbbox(renderer, for_layout_only=True).extents for axes in panel.axes])
    inner = np.array([axes.bbox.extents for axes in panel.axes])
    before = inner[:, :2].min(axis=0) - outer[:, :2].min(axis=0)
    after = outer[:, 2:].max(axis=0) - inner[:, 2:].max(axis=0)
    return np.maximum(np.concatenate([before, after]), 0) / panel.axes[0].figure.dpi


def _break_long_labels(axes: Any, em: float, renderer: Any) -> bool:
    width, height = (_inches(axes) + _LABEL_EXCESS * em) * axes.figure.dpi
    broken = False
    for label in (axes.title, axes.xaxis.label, axes.yaxis.label):
        if " " in label.get_text():
            box = label.get_window_extent(renderer)
            if box.height > height if label is axes.yaxis.label else box.width > width:
                label.set_text(with_another_line(label.get_text()))
                broken = True
    return broken


def with_another_line(text: str) -> str:
    """Its longest line is broken near the middle: after a comma or before a unit if it can be, but not in brackets."""
    lines = text.split("\n")
    line = max(lines, key=len)

    def badness(at: int) -> float:
        in_brackets = line.count("(", 0, at) > line.count(")", 0, at)
        natural = line[at - 1] in ",:;" or line[at + 1 :].startswith("(")
        return abs(at / len(line) - 0.5) + in_brackets - 0.25 * natural

    if spaces := [at for at, letter in enumerate(line) if letter == " "]:
        at = min(spaces, key=badness)
        lines[lines.index(line)] = f"{line[:at]}\n{line[at + 1 :]}"
    return "\n".join(lines)


def _add_legend(panel: _Panel, entries: Entries, em: float, renderer: Any) -> None:
    axes = panel.axes[0]
    dpi = axes.figure.dpi
    room = _inches(axes)[0] + 2 * min(panel.margins[LEFT], panel.margins[RIGHT])
    top = panel.margins[TOP]
    if axes.get_title():  # the legend takes its place, where a common factor of the ticks may stand as well
        room = _inches(axes)[0] + em
        top = (axes.title.get_window_extent(renderer).y0 - axes.bbox.y1) / dpi - _TITLE_GAP * em
        if axes.yaxis.offsetText.get_text():
            top = max(top, (axes.yaxis.offsetText.get_window_extent(renderer).y1 - axes.bbox.y1) / dpi)
    legend, beside = add_legend(axes, entries, room, top, panel.margins[RIGHT], renderer)
    past = (legend.get_window_extent(renderer).extents - axes.bbox.extents) / dpi
    if axes.get_title() and not beside:  # the title moves up, over the legend
        lift = past[TOP] - top
        axes.title.set_transform(axes.title.get_transform() + ScaledTranslation(0, lift, axes.figure.dpi_scale_trans))
        past[TOP] = panel.margins[TOP] + lift
    side = RIGHT if beside else TOP
    panel.legend_margins[side] = past[side] - panel.margins[side]
    if beside:
        panel.legend_margins[BOTTOM] = max(-past[BOTTOM] - panel.margins[BOTTOM], 0)


class _Grid:
    """Shares the figure out among the rows and columns of panels, once their margins are taken off."""

    def __init__(self, figure: Any, panels: list[_Panel], em: float, fixed_height: bool) -> None:
        self._figure = figure
        self._panels = panels
        self._em = em
        self._fixed_height = fixed_height
        self._width, self._height = figure.get_size_inches()
        self._heading = 2 * em * (figure.get_suptitle().count("\n") + 1) if figure.get_suptitle() else 0.0
        spec = panels[0].axes[0].get_subplotspec().get_topmost_subplotspec().get_gridspec()
        self._row_shares = np.array(spec.get_height_ratios()) / sum(spec.get_height_ratios())
        self._column_shares = np.array(spec.get_width_ratios()) / sum(spec.get_width_ratios())

    def place(self) -> bool:
        """Returns whether everything fits."""
        left, bottom, right, top = self._margins(with_legends=True)
        widths = (self._width - left.sum() - right.sum()) * self._column_shares
        heights = (self._height - top.sum() - bottom.sum()) * self._row_shares
        least = _SMALLEST_PANEL * self._em
        fits = widths.min() >= least and (heights.min() >= least or not self._fixed_height)
        widths = np.maximum(widths, least)
        heights = np.maximum(heights, least) if self._fixed_height else self._free_heights(widths)
        if not self._fixed_height:
            self._figure.set_figheight((top + heights + bottom).sum())
        size = self._figure.get_size_inches()
        x_ends = np.cumsum(left + widths + right) - right
        y_ends = size[1] - np.cumsum(top + heights + bottom) + bottom
        for panel in self._panels:
            low = (x_ends[panel.columns[0]] - widths[panel.columns[0]], y_ends[panel.rows[-1]])
            high = (x_ends[panel.columns[-1]], y_ends[panel.rows[0]] + heights[panel.rows[0]])
            _move(panel, low / size, high / size)
        return fits

    def _margins(self, with_legends: bool) -> list[Reals]:
        """Left and right of each column, and below and above each row."""
        sides: list[Reals] = [np.zeros(len(shares)) for shares in (self._column_shares, self._row_shares) * 2]
        for panel in self._panels:
            margins = panel.margins + with_legends * panel.legend_margins + _PAD * self._em
            outermost = (panel.columns[0], panel.rows[-1], panel.columns[-1], panel.rows[0])
            for side, index, margin in zip(sides, outermost, margins, strict=True):
                side[index] = max(side[index], margin)
        sides[TOP][0] += with_legends * self._heading
        return sides

    def _free_heights(self, widths: Reals) -> Reals:
        """Legends and a heading take nothing from the panels, and a map with equal scales fills its column."""
        _, bottom, _, top = self._margins(with_legends=False)
        heights = (self._height - top.sum() - bottom.sum()) * self._row_shares
        heights = np.maximum(heights, _LOWEST_PANEL * self._em * self._row_shares / self._row_shares.max())
        for panel in self._panels:
            axes = panel.axes[0]
            if axes.get_aspect() != "auto" and len(panel.rows) == len(panel.columns) == 1:
                width = widths[panel.columns[0]]
                heights[panel.rows[0]] = min(width * axes.get_aspect() * axes.get_data_ratio(), self._width)
        return heights


def _move(panel: _Panel, low: Reals, high: Reals) -> None:
    """Its axes keep their places within it. The corners are in fractions of the figure."""
    corners = np.array([axes.get_position(original=True).get_points() for axes in panel.axes])
    start = corners[:, 0].min(axis=0)
    scale = (high - low) / (corners[:, 1].max(axis=0) - start)
    for axes, (first, second) in zip(panel.axes, corners, strict=True):
        axes.set_position([*(low + (first - start) * scale), *((second - first) * scale)])
        axes.set_in_layout(True)  # set_position has taken it out
