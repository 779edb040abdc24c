"""Sharing a figure out among its panels, once their margins are known. All lengths are in inches."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dsbt_mpi.arrays import Reals

LEFT, BOTTOM, RIGHT, TOP = range(4)

# In heights of the text.
PAD = 0.45  # around a panel and its labels
_COLUMN_GAP = 1.0  # so that a label plainly belongs to one of two neighbours
_LOWEST_PANEL = 9.0  # unless the height is given
_SMALLEST_PANEL = 2.0  # even if the labels then do not fit


@dataclass
class Panel:
    """The axes in one place of the figure's grid: more than one if they are twins, or a picture's own colour bar."""

    rows: range
    columns: range
    axes: list[Any] = field(default_factory=list)
    margins: Reals = field(default_factory=lambda: np.zeros(4))  # how far its labels reach past each side
    legend_reach: Reals = field(default_factory=lambda: np.zeros(4))  # and its legend, with a title above that


def panels_of(figure: Any) -> list[Panel]:
    found: dict[tuple[range, range], Panel] = {}
    for axes in figure.axes:
        if (spec := axes.get_subplotspec()) is not None:
            spec = spec.get_topmost_subplotspec()
            place = (spec.rowspan, spec.colspan)
            found.setdefault(place, Panel(*place)).axes.append(axes)
    return list(found.values())


class PanelGrid:
    """Shares the figure out among the rows and columns of panels, once their margins are taken off."""

    def __init__(self, figure: Any, panels: list[Panel], em: float, fixed_height: bool) -> None:
        self._figure = figure
        self._panels = panels
        self._em = em
        self._fixed_height = fixed_height
        self._width, self._height = figure.get_size_inches()
        self._heading = 2 * em * (figure.get_suptitle().count("\n") + 1) if figure.get_suptitle() else 0.0
        spec = panels[0].axes[0].get_subplotspec().get_topmost_subplotspec().get_gridspec()
        self._row_shares = np.array(spec.get_height_ratios()) / sum(spec.get_height_ratios())
        self._column_shares = np.array(spec.get_width_ratios()) / sum(spec.get_width_ratios())
        self._margin_heights: float | None = None
        self.fits = True

    def keep_panel_heights(self) -> None:
        """What is added from now on makes the figure taller, unless its height is fixed."""
        _, bottom, _, top = self._margins()
        self._margin_heights = float(top.sum() + bottom.sum())

    def place(self) -> None:
        left, bottom, right, top = self._margins()
        widths = (self._width - left.sum() - right.sum()) * self._column_shares
        heights = (self._height - top.sum() - bottom.sum()) * self._row_shares
        least = _SMALLEST_PANEL * self._em
        self.fits = widths.min() >= least and (heights.min() >= least or not self._fixed_height)
        widths = np.maximum(widths, least)
        heights = np.maximum(heights, least) if self._fixed_height else self._free_heights(widths, top, bottom)
        if not self._fixed_height:
            self._figure.set_figheight((top + heights + bottom).sum())
        size = self._figure.get_size_inches()
        x_ends = np.cumsum(left + widths + right) - right
        y_ends = size[1] - np.cumsum(top + heights + bottom) + bottom
        for panel in self._panels:
            low = (x_ends[panel.columns[0]] - widths[panel.columns[0]], y_ends[panel.rows[-1]])
            high = (x_ends[panel.columns[-1]], y_ends[panel.rows[0]] + heights[panel.rows[0]])
            _move(panel, low / size, high / size)

    def _margins(self) -> list[Reals]:
        """Left and right of each column, and below and above each row."""
        sides: list[Reals] = [np.zeros(len(shares)) for shares in (self._column_shares, self._row_shares) * 2]
        for panel in self._panels:
            margins = np.maximum(panel.margins, panel.legend_reach) + PAD * self._em
            outermost = (panel.columns[0], panel.rows[-1], panel.columns[-1], panel.rows[0])
            for side, index, margin in zip(sides, outermost, margins, strict=True):
                side[index] = max(side[index], margin)
        sides[LEFT][1:] += _COLUMN_GAP * self._em
        sides[TOP][0] += self._heading
        return sides

    def _free_heights(self, widths: Reals, top: Reals, bottom: Reals) -> Reals:
        """A heading takes nothing from the panels, and a map with equal scales fills its column."""
        margins = self._margin_heights or top.sum() + bottom.sum()
        heights = (self._height + self._heading - margins) * self._row_shares
        heights = np.maximum(heights, _LOWEST_PANEL * self._em * self._row_shares / self._row_shares.max())
        for panel in self._panels:
            axes = panel.axes[0]
            if axes.get_aspect() != "auto" and len(panel.rows) == len(panel.columns) == 1:
                width = widths[panel.columns[0]]
                heights[panel.rows[0]] = min(width * axes.get_aspect() * axes.get_data_ratio(), self._width)
        return heights


def _move(panel: Panel, low: Reals, high: Reals) -> None:
    """Its axes keep their places within it. The corners are in fractions of the figure."""
    corners = np.array([axes.get_position(original=True).get_points() for axes in panel.axes])
    start = corners[:, 0].min(axis=0)
    scale = (high - low) / (corners[:, 1].max(axis=0) - start)
    for axes, (first, second) in zip(panel.axes, corners, strict=True):
        axes.set_position([*(low + (first - start) * scale), *((second - first) * scale)])
        axes.set_in_layout(True)  # set_position has taken it out
