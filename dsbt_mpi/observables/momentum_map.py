"""The photoelectrons' momenta in the plane of polarisation."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from dsbt_mpi.observables.core.axes import MOMENTUM, PER_MOMENTUM_AND_ANGLE, PLANE_AXES, full_turn
from dsbt_mpi.observables.core.drawing import SQUARE, occupied, polar_map
from dsbt_mpi.observables.core.observable import Array, Axis, Measured, Picture, PropagationObservable, Shown

if TYPE_CHECKING:
    from dsbt_mpi.observables.state.amplitudes import Amplitudes


PLANE_ANGLE = Axis("plane_angle", "radian", "from the plane's first axis towards its second", full_turn)

_ANGLES = 360  # one for each degree
_SLOW = 0.15  # a Coulomb tail makes dP/d³k diverge at k = 0, so momenta below this do not set the colours


def _draw(result: Shown, figure: Any) -> None:
    k = result["momentum"]
    values = result["plane_distribution"] / k**2
    values = np.minimum(values, values[:, k >= min(_SLOW, k[-1])].max())
    part = occupied(result["spectrum"], 1e-4)
    polar_map(
        figure,
        result["plane_axes"],
        k[part],
        values[:, part],
        decades=6,
        axis_label="momentum along {} (a.u. = 1.993e-24 kg m/s)",
        colour_label="log₁₀ dP/d³k (a.u.)",
    )


class MomentumMap(PropagationObservable):
    """|Σ a_ℓm(k)·Y_ℓm(n)|² as (angle, k), for n in the plane."""

    arrays = (
        PLANE_AXES,
        Array("plane_distribution", (PLANE_ANGLE, MOMENTUM), PER_MOMENTUM_AND_ANGLE, "dP/(dk dΩ) in the plane"),
    )
    pictures = (Picture("momentum_map", "plane_distribution", _draw, SQUARE, own_margins=True),)

    def project(self, amplitudes: Amplitudes) -> Measured:
        waves = amplitudes.photoelectrons
        if waves is None:
            return {}
        return {
            "momentum": waves.points,
            "plane_axes": amplitudes.setup.plane_axes,
            "plane_distribution": waves.intensity(amplitudes.setup.plane_directions(_ANGLES)),
        }
