"""Several results in one picture, each in its own colour.

Each result's picture is drawn aside, and its curves are copied to the panel with the same labels. So every picture of
curves can be overlaid without knowing of it, and no curve can land on an axis of another quantity or unit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from dsbt_mpi.observables.core.drawing import panels
from dsbt_mpi.observables.core.observable import Picture
from dsbt_mpi.plotting.key_scan import KEY_SCAN
from dsbt_mpi.results.result import Result

_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)), (0, (2, 3)), (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "os^Dv<>PX*"
_CYCLE_COLOURS = 10  # matplotlib's own; more results get the shades of a colour map
_PALEST = 0.9  # along that map: its end is too pale for paper
_KEY_COLOUR = "0.3"  # of a legend's entry that stands for a curve of every result


class _Quantities(NamedTuple):
    """What a panel shows."""

    x: str
    y: str


@dataclass
class _Look:
    """How the curves of one name are drawn: a fit and its points share one."""

    number: int
    names: dict[int, str] = field(default_factory=dict)  # in the legend, by result
    line: bool = False
    points: bool = False

    def style(self, line: bool, points: bool) -> dict[str, Any]:
        return {
            "linestyle": _DASHES[self.number % len(_DASHES)] if line else "",
            "marker": _MARKERS[self.number % len(_MARKERS)] if points else "",
        }


def drawn_aside(picture: Picture, result: Result) -> list[Any] | None:
    """The axes that hold the picture's curves. None if it has a map, or anything else that cannot lie over another."""
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure
    from matplotlib.ticker import FixedLocator

    figure = Figure(picture.inches)
    (picture.compared or picture.draw)(result, figure)
    for axes in figure.axes:
        error_bars_only = all(isinstance(each, LineCollection) for each in axes.collections)
        bar_chart = axes.containers and axes.patches
        named_ticks = isinstance(axes.xaxis.get_major_locator(), FixedLocator) and picture is KEY_SCAN
        if axes.name != "rectilinear" or axes.images or bar_chart or named_ticks or not error_bars_only:
            return None
    return [axes for axes in figure.axes if axes.lines]


def draw_overlay(drawn: Sequence[list[Any]], labels: Sequence[str], figure: Any) -> None:
    """`drawn` holds each result's axes, from `drawn_aside`."""
    groups: dict[tuple[_Quantities, int], dict[int, Any]] = {}
    for index, all_axes in enumerate(drawn):
        quantities = [_quantities(axes) for axes in all_axes]
        for place, (shown, axes) in enumerate(zip(quantities, all_axes, strict=True)):
            groups.setdefault((shown, quantities[:place].count(shown)), {})[index] = axes
    one_x = len({shown.x for shown, _ in groups}) == 1
    rows = panels(figure, len(groups)) if one_x else figure.subplots(len(groups), squeeze=False)[:, 0]
    colours = _colours(len(drawn))
    for axes, ((shown, _), sources) in zip(rows, groups.items(), strict=True):
        looks: dict[str, _Look] = {}
        for index, source in sources.items():
            _copy_curves(source, axes, index, colours[index], looks)
        along_x = [each for group in (groups.values() if one_x else [sources]) for each in group.values()]
        x_scale, x_limits = _common([(each.get_xscale(), each.get_xlim()) for each in along_x])
        y_scale, y_limits = _common([(each.get_yscale(), each.get_ylim()) for each in sources.values()])
        axes.set(xscale=x_scale, xlim=x_limits, yscale=y_scale, ylim=y_limits, ylabel=shown.y)
        if axes is rows[-1] or not one_x:
            axes.set_xlabel(shown.x, parse_math=False)
        _name_curves(axes, list(looks.values()), labels, colours, with_results=axes is rows[0])


def _quantities(axes: Any) -> _Quantities:
    """Of panels that share their x, only the lowest has its label."""
    x_label = max((each.get_xlabel() for each in axes.get_shared_x_axes().get_siblings(axes)), key=len)
    return _Quantities(axes.get_xlabel() or x_label, axes.get_ylabel())


def _common(ranges: list[tuple[str, tuple[float, float]]]) -> tuple[str, tuple[float, float]]:
    """From the scale and the limits of several axes, those that hold them all."""
    ends = [end for _, limits in ranges for end in limits]
    logarithmic = min(ends) > 0 and any(scale == "log" for scale, _ in ranges)
    return "log" if logarithmic else "linear", (min(ends), max(ends))


def _colours(count: int) -> list[Any]:
    from matplotlib import colormaps

    if count <= _CYCLE_COLOURS:
        return [f"C{index}" for index in range(count)]
    return list(colormaps["viridis"](np.linspace(0, _PALEST, count)))


def _copy_curves(source: Any, axes: Any, index: int, colour: Any, looks: dict[str, _Look]) -> None:
    """Curves are matched among the results by their names up to a colon, after which a fitted number may stand."""
    from matplotlib.collections import LineCollection

    names = {container[0]: container.get_label() for container in source.containers}  # of points with error bars
    caps = [cap for container in source.containers for cap in container[1]]
    named_by_colour: dict[str, str] = {}
    for line in source.lines:
        if line.get_transform() != source.transData or line in caps:
            continue  # a mark across the axes
        name = names.get(line, line.get_label())
        name = "" if name is None or name.startswith("_") else name
        own_colour = str(line.get_color())
        key = name.partition(":")[0] or named_by_colour.get(own_colour, own_colour)
        named_by_colour[own_colour] = key
        look = looks.setdefault(key, _Look(len(looks)))
        has_line = line.get_linestyle() != "None"
        has_points = line.get_marker() not in ("None", "")
        look.line |= has_line
        look.points |= has_points
        if name:
            look.names[index] = name
        style = look.style(has_line, has_points)
        axes.plot(*line.get_data(), color=colour, lw=line.get_linewidth(), drawstyle=line.get_drawstyle(), **style)
    for bars in source.collections:
        if bars.get_transform() == source.transData:
            axes.add_collection(LineCollection(bars.get_segments(), colors=[colour], lw=bars.get_linewidth()))


def _name_curves(axes: Any, looks: list[_Look], labels: Sequence[str], colours: list[Any], with_results: bool) -> None:
    """Colours name the results and dashes the curves, unless a curve's name differs among the results."""
    entries: list[tuple[str, dict[str, Any]]] = []
    for look in looks:
        style = look.style(look.line, look.points)
        names = set(look.names.values())
        if len(names) > 1:
            entries += [(f"{labels[i]}, {name}", style | {"color": colours[i]}) for i, name in look.names.items()]
            with_results &= len(look.names) < len(labels)
        elif names:
            owner, *others = look.names
            entries.append((names.pop(), style | {"color": _KEY_COLOUR if others else colours[owner]}))
    if with_results:
        entries[:0] = [(label, {"color": colour}) for label, colour in zip(labels, colours, strict=True)]
    if entries:
        handles = [axes.plot([], [], **style)[0] for _, style in entries]
        legend = axes.legend(handles, ["name"] * len(entries))  # matplotlib would drop a name that starts with _
        for text, (name, _) in zip(legend.texts, entries, strict=True):
            text.set_text(name)
