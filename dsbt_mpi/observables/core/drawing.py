"""What the observables' pictures share."""

from typing import Any

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.units import TIME_FS

ENERGY_LABEL = "photoelectron energy (eV)"
DELAY_LABEL = "XUV–IR delay (fs)"
TIME_LABEL = "time (fs)"

# Sizes in inches, beside the usual one.
WIDE = (11.0, 4.5)
TALL = (7.0, 6.0)
SQUARE = (6.4, 5.0)

_TINY = 1e-280  # stands for zero on a logarithmic axis, with room for its decades below
_MARGIN = 1.08  # an axis runs this much past its signal
_MAP_RINGS = 260  # about one for each pixel
_NO_COMPONENT = 1e-9  # of a vector's size: less is rounding
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

# Margins in inches, with room for an axis's name and tick labels as long as −0.00025. They are fixed because
# matplotlib's automatic layout takes longer than the drawing.
_LEFT = 1.0
_BELOW = 0.52
_BARE = 0.2  # where there is only half a tick label, or a power of ten
_BAR_GAP = 0.15
_BAR_WIDTH = 0.2
_BAR_LABELS = 0.8
LABELS_ABOVE = 0.5


def peak(values: Reals) -> float:
    """The largest value, positive even if all are zero."""
    return max(float(values.max()), _TINY)


def logarithm(values: Reals, decades: int) -> tuple[Reals, dict[str, float]]:
    """log₁₀ of the values down to so many decades under their peak, and the limits of its colours."""
    top = np.log10(peak(values))
    return np.log10(np.maximum(values, 10 ** (top - decades))), {"vmin": top - decades, "vmax": top}


def occupied(values: Reals, share: float) -> slice:
    """Up to a little past the last value that reaches this share of the peak."""
    last = np.flatnonzero(values >= share * values.max()).max(initial=0)
    return slice(0, int(_MARGIN * last) + 3)


def panels(figure: Any, count: int = 1, start: float = 0.0, above: float = _BARE) -> Any:
    """Axes, one over another, that fill the figure from `start` inches to its right edge. They share their x."""
    width, height = figure.get_size_inches()
    margins = {
        "left": (start + _LEFT) / width,
        "right": 1 - _BARE / width,
        "bottom": _BELOW / height,
        "top": 1 - above / height,
        "hspace": count * _BARE / height,
    }
    return figure.subplots(count, sharex=True, squeeze=False, gridspec_kw=margins)[:, 0]


def logarithmic_y(axes: Any, low: float, high: float) -> None:
    """The powers of ten are in plain text: matplotlib's own labels would first have to start its formula parser."""
    axes.set(ylim=(low, high), yscale="log")
    axes.yaxis.set_major_formatter(lambda value, _: "10" + str(round(np.log10(value))).translate(_SUPERSCRIPTS))


def map_width(figure: Any) -> float:
    """The inches that `polar_map` takes at the left of the figure."""
    return _LEFT + _map_side(figure) + _BAR_GAP + _BAR_WIDTH + _BAR_LABELS


def _map_side(figure: Any) -> float:
    width, height = figure.get_size_inches()
    return min(height - _BELOW - _BARE, width - _LEFT - _BAR_GAP - _BAR_WIDTH - _BAR_LABELS)


def polar_map(
    figure: Any, plane_axes: Reals, radii: Reals, values: Reals, decades: int, axis_label: str, colour_label: str
) -> None:
    """Values as (angle, radius), on a logarithmic scale. `axis_label` has a {} for the name of each direction."""
    every = -(-len(radii) // _MAP_RINGS)
    rings = len(radii) // every  # each is a mean: picking every so many would turn fine fringes into false rings
    radii = radii[: rings * every].reshape(rings, every).mean(axis=1)
    colours, limits = logarithm(values[:, : rings * every].reshape(-1, rings, every).mean(axis=2), decades)
    angles = 2 * np.pi * (np.arange(len(values) + 1)[:, None] - 0.5) / len(values)
    edges = np.concatenate([[0], (radii[1:] + radii[:-1]) / 2, radii[-1:]])
    side = _map_side(figure)
    axes = _axes_at(figure, _LEFT, side, side)
    bar = _axes_at(figure, _LEFT + side + _BAR_GAP, _BAR_WIDTH, side)
    mesh = axes.pcolormesh(np.cos(angles) * edges, np.sin(angles) * edges, colours, cmap="magma", **limits)
    figure.colorbar(mesh, cax=bar, label=colour_label)
    first, second = (axis_label.format(_direction_name(axis)) for axis in plane_axes)
    axes.set(aspect=1, facecolor="black", xlabel=first, ylabel=second)


def _axes_at(figure: Any, left: float, width: float, height: float) -> Any:
    """Placed in inches, on the lower margin."""
    inches = np.array([[left, _BELOW], [width, height]])
    return figure.add_axes((inches / figure.get_size_inches()).ravel())


def _direction_name(unit_vector: Reals) -> str:
    if unit_vector.max() > 1 - _NO_COMPONENT:
        return "xyz"[unit_vector.argmax()]
    return "(" + ", ".join(f"{part + 0:.2g}" for part in unit_vector.round(3)) + ")"  # adding 0 turns −0 into 0


def vector_lines(axes: Any, times: Reals, vectors: Reals, label: str) -> None:
    """A line for each component of (time, xyz) that is not zero."""
    for name, component in zip("xyz", vectors.T, strict=True):
        if abs(component).max() >= _NO_COMPONENT * abs(vectors).max():
            axes.plot(times * TIME_FS, component, lw=0.8, label=name)
    axes.set(ylabel=label)
    axes.legend(loc="upper right")
