"""The photoelectrons' momenta in the plane of polarisation."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from dsbt_mpi.observables.core.axes import MOMENTUM, PER_MOMENTUM_AND_ANGLE, PLANE_AXES, full_turn
from dsbt_mpi.observables.core.drawing import SQUARE, direction_name, occupied, panels, polar_map
from dsbt_mpi.observables.core.observable import Array, Axis, Measured, Picture, PropagationObservable, Shown

if TYPE_CHECKING:
    from dsbt_mpi.observables.state.amplitudes import Amplitudes


PLANE_ANGLE = Axis("plane_angle", "radian", "from the plane's first axis towards its second", full_turn)

_ANGLES = 360  # one for each degree
_DECADES = 6
_FAINT = 1e-4  # of the spectrum's peak: the map ends where it stays below this
_SLOW = 0.15  # a Coulomb tail makes dP/d³k diverge at k = 0, so momenta below this do not set the colours


def _draw(result: Shown, figure: Any) -> None:
    part = occupied(result["spectrum"], _FAINT)
    k = result["momentum"][part]
    values = result["plane_distribution"][:, part] / k**2
    values = np.minimum(values, values[:, k >= min(_SLOW, k[-1])].max())
    polar_map(
        figure,
        result["plane_axes"],
        k,
        values,
        decades=_DECADES,
        axis_label="momentum along {} (a.u.)",
        colour_label="dP/d³k (a.u.)",
    )


def _draw_against_angle(result: Shown, figure: Any) -> None:
    """Integrated over the momentum."""
    (axes,) = panels(figure)
    yields = np.trapezoid(result["plane_distribution"], result["momentum"])
    axes.plot(np.append(np.degrees(result["plane_angle"]), 360), np.append(yields, yields[0]))
    first, second = map(direction_name, result["plane_axes"])
    axes.set(xlabel=f"angle from {first} towards {second} (deg)", ylabel="dP/dΩ (1/sr)", ylim=(0, None))


class MomentumMap(PropagationObservable):
    """|Σ a_ℓm(k)·Y_ℓm(n)|² as (angle, k), for n in the plane."""

    arrays = (
        PLANE_AXES,
        Array("plane_distribution", (PLANE_ANGLE, MOMENTUM), PER_MOMENTUM_AND_ANGLE, "dP/(dk dΩ) in the plane"),
    )
    pictures = (Picture("momentum_map", "plane_distribution", _draw, SQUARE, compared=_draw_against_angle),)

    def project(self, amplitudes: Amplitudes) -> Measured:
        waves = amplitudes.photoelectrons
        if waves is None:
            return {}
        return {
            "momentum": waves.points,
            "plane_axes": amplitudes.setup.plane_axes,
            "plane_distribution": waves.intensity(amplitudes.setup.plane_directions(_ANGLES)),
        }
