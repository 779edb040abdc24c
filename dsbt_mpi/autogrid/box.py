"""The radius of the box, and its absorber."""

import math
from typing import NamedTuple

from dsbt_mpi import limits
from dsbt_mpi.autogrid.forecast import Forecast
from dsbt_mpi.config.case import Case
from dsbt_mpi.errors import InputError
from dsbt_mpi.solvers.growth import BAND
from dsbt_mpi.transforms.sizes import fast_size


class Box(NamedTuple):
    size: int
    state_size: int  # holds the initial state
    bound_radius: float
    birth: float
    absorber_start: float
    absorber_width: float


def radial_points(radius: float, step: float) -> int:
    """Rounded up to a size that the FFT is quick at."""
    if radius / step > limits.RADIAL_POINTS:
        raise InputError(
            f"a radius of {radius:.3g} in steps of {step:.3g} needs more than the limit of {limits.RADIAL_POINTS} "
            "radial points: check grid.radius and grid.step, and the units of the pulses"
        )
    if radius / step < 16:
        raise InputError(f"grid.radius = {radius:g} holds under 16 steps of {step:g}: enlarge it")
    return fast_size(math.ceil(radius / step - 1e-6))


def choose_box(case: Case, expected: Forecast, step: float, window: tuple[float, float], scanning: bool) -> Box:
    target, keys, (start, stop) = case.target, case.run.keys, window
    decay = 1 / math.sqrt(2 * expected.binding)
    bound = (
        7 + case.level.rung if target.confines else target.extent + target.tail_charge / expected.binding + 12 * decay
    )
    state_size = fast_size(math.ceil((bound + (2 if target.confines else 30 * decay)) / step), (2, 3))
    if expected.quiver:  # the corrections to A·p grow as the box shrinks, and are applied only now and then
        state_size = max(state_size, fast_size(math.ceil(min(100 / step, 256)), (2, 3)))
    births = [max(_onset(case, source.pulse), start) for source in expected.sources]
    flights = [source.fastest * (stop - birth) for source, birth in zip(expected.sources, births, strict=True)]
    if target.varying:  # nothing is known of what it does
        flights.append(1.5 * (stop - start))
    needed = max(state_size * step, bound + 2 * expected.excursion + max(flights, default=0)) + 3 * BAND
    if target.confines:
        needed = max(12.8, bound + expected.peak_potential * min(stop - start, 40) / 2)
    inner, width = _absorber(case, expected, needed, bound, scanning)
    size = radial_points(keys.grid.radius or (inner + width if inner else needed), step)
    if inner:
        radius = size * step
        width = radius - inner if keys.absorber.start and not keys.absorber.width else width
        inner = keys.absorber.start or radius - width
        if not bound / 2 < inner <= radius - width + 1e-9 or width < 4 * step:
            raise InputError(f"the absorber must lie between r = {bound / 2:.3g} and grid.radius = {radius:g}")
    state_size = size if keys.method.scheme == "paper" else min(state_size, size)  # the paper's states feel the box
    return Box(size, state_size, bound, min(births, default=stop), inner, width)


def _onset(case: Case, name: str) -> float:
    """A pulse frees next to nothing during the first eighth of its support."""
    start, stop = case.light.pulses[name].support
    return start + (stop - start) / 8 if math.isfinite(start) else start


def _absorber(case: Case, expected: Forecast, needed: float, bound: float, scanning: bool) -> tuple[float, float]:
    """Its start and width, or zeros. It is used where a box that holds the electrons would be much larger."""
    keys = case.run.keys
    asked = keys.absorber.enabled or keys.absorber.start or keys.absorber.width
    if asked and scanning:
        raise InputError(
            "[absorber] cannot be used in a delay scan: what the IR does to the Coulomb tail would be lost"
        )
    steady = case.ends_in_steady_light
    if expected.static_field:
        start, width = bound + min(expected.binding / expected.static_field, 40) + 10, 30.0
    elif keys.spectrum.enabled and not steady:  # t-SURFF's error goes as the quiver over the radius squared
        start, width = max(120.0, bound + 11 * expected.excursion), 50.0
    else:
        start, width = max(70.0, bound + (4.5 if keys.output.observables else 3.4) * expected.excursion), 30.0
    if keys.grid.radius:
        wanted = 2 * bound < keys.grid.radius < 0.7 * needed * expected.momentum / expected.fastest
        width = min(width, keys.grid.radius / 3)
    else:
        wanted = steady or needed > (2.5 if expected.strong_field or not keys.spectrum.enabled else 12) * (
            start + width
        )
    allowed = keys.absorber.enabled is None and not scanning and keys.method.scheme == "corrected"
    if asked or (wanted and allowed and expected.sources):
        return keys.absorber.start or start, keys.absorber.width or width
    return 0.0, 0.0
