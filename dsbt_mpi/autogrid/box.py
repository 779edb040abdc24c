"""The radius of the box, and its absorber."""

import math
from typing import NamedTuple

from dsbt_mpi import limits
from dsbt_mpi.autogrid.forecast import Forecast
from dsbt_mpi.autogrid.needs import Needs, Spectrum
from dsbt_mpi.config.case import Case
from dsbt_mpi.errors import InputError
from dsbt_mpi.hamiltonian.model import Scheme
from dsbt_mpi.physics.absorber import Absorber
from dsbt_mpi.solvers.growth import WALL_DEPTH
from dsbt_mpi.transforms.sizes import fast_size

_LEAST_POINTS = 16
# Decay lengths 1/√(2·I_p) beyond the turning point.
_BOUND_DECAYS = 12  # the initial state's density has fallen to 1e-10
_STATE_DECAYS = 30  # that much further, the wall leaves no trace in it
# The oscillator's states, in bohr.
_CONFINED_RADIUS = 7
_CONFINED_MARGIN = 2
CONFINED_BOX = 12.8  # the paper's smallest
_RESONANT_TIME = 40  # for which its swing is allowed to grow, as A·t/2
# The corrections to A·p grow as the box shrinks, and are applied only now and then. So in slow light the box
# starts with this radius, or on a fine grid with this many points.
_QUIVER_RADIUS = 100
_QUIVER_POINTS = 256
_ONSET = 8  # a pulse frees next to nothing during the first such part of its support
VARYING_SPEED = 1.5  # a guess: nothing is known of what a varying potential does
_WALL_DEPTHS = 3  # between the fastest electrons and the wall

# The absorber.
_NARROW = 30.0  # its width: it takes electrons above 0.6 eV
_WIDE = 50.0  # with t-SURFF, whose spectrum goes down to 0.2 eV
_LONGEST_TUNNEL = 40  # in a static field it starts past the barrier's exit, if that is no farther than this
_PAST_THE_EXIT = 10
_FLUX_START = 120.0  # t-SURFF's error goes as the excursion over the radius squared
_FLUX_EXCURSIONS = 11
_LEAST_START = 70.0  # holds the levels up to n = 4
_YIELD_EXCURSIONS = 3.4  # electrons that return go no farther than 2 excursions from where they were born
_HARMONIC_EXCURSIONS = 4.5
_LEAST_WIDTH_POINTS = 4
# How many times smaller it must make the box to be worth its errors.
_STRONG_FIELD_GAIN = 2.5
_WEAK_FIELD_GAIN = 12
_TOO_SMALL = 0.7  # of the flight of the main peak: a given radius under this gets an absorber


class Box(NamedTuple):
    size: int
    state_size: int  # holds the initial state
    bound_radius: float
    birth: float
    absorber: Absorber | None


def radial_points(radius: float, step: float) -> int:
    """Rounded up to a size that the FFT is quick at."""
    if radius / step > limits.RADIAL_POINTS:
        raise InputError(
            f"a radius of {radius:.3g} in steps of {step:.3g} needs more than the limit of {limits.RADIAL_POINTS} "
            "radial points: check grid.radius and grid.step, and the units of the pulses"
        )
    if radius / step < _LEAST_POINTS:
        raise InputError(f"grid.radius = {radius:g} holds under {_LEAST_POINTS} steps of {step:g}: enlarge it")
    return fast_size(math.ceil(radius / step - 1e-6))


def choose_box(case: Case, needs: Needs, expected: Forecast, step: float, window: tuple[float, float]) -> Box:
    target = case.target
    keys = case.run.keys
    start, stop = window
    decay = 1 / math.sqrt(2 * expected.binding)
    if target.confines:
        bound = float(_CONFINED_RADIUS + case.level.rung)
        state_radius = bound + _CONFINED_MARGIN
    else:
        bound = target.extent + target.tail_charge / expected.binding + _BOUND_DECAYS * decay
        state_radius = bound + _STATE_DECAYS * decay
    state_size = fast_size(math.ceil(state_radius / step), (2, 3))
    if expected.quiver:
        state_size = max(state_size, fast_size(math.ceil(min(_QUIVER_RADIUS / step, _QUIVER_POINTS)), (2, 3)))

    births = [max(_onset(case, source.pulse), start) for source in expected.sources]
    flights = [source.fastest * (stop - birth) for source, birth in zip(expected.sources, births, strict=True)]
    if target.varying:
        flights.append(VARYING_SPEED * (stop - start))
    if target.confines:
        needed = max(CONFINED_BOX, bound + expected.peak_potential * min(stop - start, _RESONANT_TIME) / 2)
    else:
        farthest = bound + 2 * expected.excursion + max(flights, default=0)
        needed = max(state_size * step, farthest) + _WALL_DEPTHS * WALL_DEPTH

    absorber = _absorber(case, needs, expected, needed, bound)
    size = radial_points(keys.grid.radius or (absorber.start + absorber.width if absorber else needed), step)
    if absorber:
        absorber = _against_the_wall(case, absorber, size * step, step, bound)
    if Scheme(keys.method.scheme) is Scheme.PAPER:  # its states feel the box
        state_size = size
    return Box(size, min(state_size, size), bound, min(births, default=stop), absorber)


def _onset(case: Case, name: str) -> float:
    start, stop = case.light.pulses[name].support
    return start + (stop - start) / _ONSET if math.isfinite(start) else start


def _absorber(case: Case, needs: Needs, expected: Forecast, needed: float, bound: float) -> Absorber | None:
    """It is used where a box that holds the electrons, of the radius `needed`, would be much larger."""
    keys = case.run.keys
    asked = keys.absorber.enabled or keys.absorber.start or keys.absorber.width
    steady = case.ends_in_steady_light
    width = _NARROW
    if expected.static_field:
        start = bound + min(expected.binding / expected.static_field, _LONGEST_TUNNEL) + _PAST_THE_EXIT
    elif needs.spectrum is not Spectrum.NONE:
        start = max(_FLUX_START, bound + _FLUX_EXCURSIONS * expected.excursion)
        width = _WIDE
    else:
        excursions = _HARMONIC_EXCURSIONS if needs.observables_in_time else _YIELD_EXCURSIONS
        start = max(_LEAST_START, bound + excursions * expected.excursion)
    if keys.grid.radius:
        wanted = 2 * bound < keys.grid.radius < _TOO_SMALL * needed * expected.momentum / expected.fastest
        width = min(width, keys.grid.radius / 3)
    else:
        tolerant = expected.strong_field or needs.spectrum is Spectrum.NONE
        wanted = steady or needed > (_STRONG_FIELD_GAIN if tolerant else _WEAK_FIELD_GAIN) * (start + width)
    allowed = needs.may_absorb and keys.absorber.enabled is None and Scheme(keys.method.scheme) is Scheme.CORRECTED
    if asked or (wanted and allowed and expected.sources):
        return Absorber(keys.absorber.start or start, keys.absorber.width or width)
    return None


def _against_the_wall(case: Case, absorber: Absorber, radius: float, step: float, bound: float) -> Absorber:
    """The radius has been rounded up, so whichever of the start and the width was not given takes up the rest."""
    keys = case.run.keys.absorber
    width = radius - absorber.start if keys.start and not keys.width else absorber.width
    start = keys.start or radius - width
    if not bound / 2 < start <= radius - width + 1e-9 or width < _LEAST_WIDTH_POINTS * step:
        raise InputError(f"the absorber must lie between r = {bound / 2:.3g} and grid.radius = {radius:g}")
    return Absorber(start, width)
