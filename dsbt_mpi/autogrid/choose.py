"""All the choices of one propagation, put together."""

import math
from dataclasses import dataclass

from dsbt_mpi.autogrid.angles import choose_angles, degrees_for_light
from dsbt_mpi.autogrid.box import VARYING_SPEED, Box, choose_box
from dsbt_mpi.autogrid.forecast import Forecast, forecast
from dsbt_mpi.autogrid.needs import Needs, Spectrum
from dsbt_mpi.autogrid.numerics import Departure, Method, Numerics, Sampling
from dsbt_mpi.autogrid.resolution import Resolution, resolve_target
from dsbt_mpi.autogrid.timing import free_flight, make_clock, static_potential, time_step, time_window
from dsbt_mpi.autogrid.tolerances import growth_rule
from dsbt_mpi.config.case import Case
from dsbt_mpi.errors import InputError
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.hamiltonian.model import Gauge, Scheme
from dsbt_mpi.physics.central import Core
from dsbt_mpi.solvers.propagation import Propagator

# The step times the highest momentum. The phases that make a delay bear a coarser grid than amplitudes do.
_PHASE_STEP = 1.25
_AMPLITUDE_STEP = 0.85
_HIGHEST_SHARE = 0.65  # of the grid's highest momentum: above it the kinetic energy is bent
_CUSP_SLACK = 1.25  # on the nucleus's step: delays and tunnelling hardly feel the cusp, but the acceleration does
_EMITTED_PHASE = 2.5  # radians of the highest harmonic between two samples: under π, so that it does not alias
_FLUX_MARGIN = 10  # bohr between t-SURFF's surface and the quiver of the slowest electrons


@dataclass(frozen=True)
class Pinned:
    """Automatic choices that an earlier run in the same folder made."""

    step: float | None = None
    tau: float | None = None


def choose(case: Case, needs: Needs, pinned: Pinned | None = None) -> Numerics:
    """Where a pulse moves, nothing but the window and the box may depend on its delay."""
    pinned = pinned or Pinned()
    keys = case.run.keys
    scan = needs.moving_pulse
    start, stop = window = time_window(case, case.light.support)
    binding = case.target.binding_energy(case.level)
    expected = forecast(case.light, binding, math.inf if scan else stop - start, case.target.confines)
    resolution = _resolution(case, needs, expected, pinned)
    step = resolution.step
    method = _method(case, expected, resolution)
    velocity = method.gauge is Gauge.VELOCITY
    peak_potential = expected.peak_potential + static_potential(case, start, stop)

    tau = time_step(case, step, expected, peak_potential if velocity else 0, pinned.tau)
    clock = make_clock(case, tau, start, stop, scan)
    box = choose_box(case, needs, expected, step, window)
    corrected = method.scheme is Scheme.CORRECTED
    adaptive = corrected if keys.method.adaptive is None else keys.method.adaptive
    flight = None
    if scan and needs.may_drop_target and adaptive and corrected and velocity and method.propagator is Propagator.SPLIT:
        clock, flight = free_flight(case, scan, expected, clock, box.bound_radius)

    radius = box.size * step
    if scan:  # the radius depends on the delay, so the flight through the whole fixed pulse stands for it
        begin, end = case.light.pulses[scan.fixed].support
        radius = expected.momentum * (end - begin)
    degrees = degrees_for_light(case, expected, method.gauge, radius, peak_potential)
    dressing = peak_potential / math.sqrt(2 * binding) if velocity else 0
    angles = choose_angles(case, degrees, resolution.n_theta, dressing, adaptive)

    speed = expected.fastest
    if not expected.sources:
        speed = VARYING_SPEED if case.target.varying else 0.0
    return Numerics(
        largest=Basis(step, box.size, angles.largest),
        first=Basis(step, box.state_size if adaptive else box.size, angles.first),
        state_size=box.state_size,
        clock=clock,
        method=method,
        growth=growth_rule(case, needs, expected, clock.step, peak_potential, box.bound_radius),
        departure=Departure(box.birth, speed),
        absorber=box.absorber,
        flight=flight,
        sampling=_sampling(case, needs, expected, box, method.gauge, clock.step),
    )


def _resolution(case: Case, needs: Needs, expected: Forecast, pinned: Pinned) -> Resolution:
    peaks_only = needs.spectrum is Spectrum.PEAKS
    largest_step = math.inf
    if expected.momentum:
        largest_step = (_PHASE_STEP if peaks_only else _AMPLITUDE_STEP) / expected.momentum
    spares_the_cusp = peaks_only or (expected.strong_field and not needs.observables_in_time)
    resolution = resolve_target(case, largest_step, pinned.step, _CUSP_SLACK if spares_the_cusp else 1)
    if expected.momentum > _HIGHEST_SHARE * math.pi / resolution.step:
        raise InputError(
            f"grid.step = {resolution.step:g} is too coarse for the electrons that these pulses make, with momenta up "
            f"to {expected.momentum:.3g}: use {_PHASE_STEP / expected.momentum:.2g} or less"
        )
    return resolution


def _method(case: Case, expected: Forecast, resolution: Resolution) -> Method:
    keys = case.run.keys.method
    gauge = Gauge(keys.gauge or (Gauge.LENGTH if expected.static_field else Gauge.VELOCITY))
    propagator = Propagator(keys.propagator)
    if case.target.core is Core.PSEUDO and gauge is Gauge.VELOCITY and propagator is Propagator.LANCZOS:
        raise InputError('with Ne or Ar the Lanczos propagator needs method.gauge = "length"')
    return Method(Scheme(keys.scheme), gauge, propagator, resolution.momenta, resolution.nucleus, resolution.sharpness)


def _sampling(case: Case, needs: Needs, expected: Forecast, box: Box, gauge: Gauge, tau: float) -> Sampling:
    keys = case.run.keys
    energy = expected.fastest**2 / 2
    observables = 0
    if needs.observables_in_time:
        emitted = max(energy + expected.binding, expected.highest_frequency)
        observables = max(1, int((keys.output.interval or _EMITTED_PHASE / emitted) / tau))
    surface = 0
    beyond_quiver = box.absorber and box.absorber.start > box.bound_radius + 2 * expected.excursion + _FLUX_MARGIN
    if beyond_quiver and gauge is Gauge.VELOCITY and needs.spectrum is not Spectrum.NONE:
        surface = max(1, int(1 / max(energy, keys.spectrum.max_energy or 0) / tau))  # a radian of the fastest
    return Sampling(observables, surface)
