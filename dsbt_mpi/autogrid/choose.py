"""All the choices of one propagation, put together."""

import math
from dataclasses import dataclass

from dsbt_mpi.autogrid.angles import choose_angles, degrees_for_light
from dsbt_mpi.autogrid.box import choose_box
from dsbt_mpi.autogrid.forecast import Forecast, forecast
from dsbt_mpi.autogrid.numerics import Numerics
from dsbt_mpi.autogrid.resolution import resolve_target
from dsbt_mpi.autogrid.timing import free_flight, make_clock, static_potential, time_step, time_window
from dsbt_mpi.config.case import Case
from dsbt_mpi.errors import InputError
from dsbt_mpi.solvers.growth import BAND

# The step times the highest momentum. Amplitudes, and so cross sections, need less than the phases that make a delay.
_PHASE_STEP, _AMPLITUDE_STEP = 1.25, 0.85


@dataclass(frozen=True)
class Pinned:
    """Automatic choices that an earlier run in the same folder made."""

    step: float | None = None
    tau: float | None = None


def choose(case: Case, scanning: bool, pinned: Pinned) -> Numerics:
    """In a delay scan, `scanning`, nothing but the window and the box may depend on the delay."""
    keys, target, method = case.run.keys, case.target, case.run.keys.method
    start, stop = window = time_window(case, case.light.support)
    binding = target.binding_energy(case.level)
    expected = forecast(case.light, binding, math.inf if scanning else stop - start, target.confines)
    momentum = max(expected.momentum, 1e-9)
    # Delays and tunnelling hardly feel the cusp; the acceleration does.
    slack = 1.25 if scanning or (expected.strong_field and not keys.output.observables) else 1
    resolution = resolve_target(case, (_PHASE_STEP if scanning else _AMPLITUDE_STEP) / momentum, pinned.step, slack)
    step = resolution.step
    if momentum > 0.65 * math.pi / step:
        raise InputError(
            f"grid.step = {step:g} is too coarse for the electrons that these pulses make, with momenta up to "
            f"{momentum:.3g}: use {_PHASE_STEP / momentum:.2g} or less"
        )
    gauge = method.gauge or ("length" if expected.static_field else "velocity")
    if target.central and target.central.semilocal and (gauge, method.propagator) == ("velocity", "lanczos"):
        raise InputError('with Ne or Ar the Lanczos propagator needs method.gauge = "length"')
    peak = expected.peak_potential + static_potential(case, start, stop)
    tau = time_step(case, step, expected, peak * (gauge == "velocity"), pinned.tau)
    clock, box = make_clock(case, tau, start, stop, scanning), choose_box(case, expected, step, window, scanning)
    adaptive = method.scheme == "corrected" if method.adaptive is None else method.adaptive
    flight_tick, flight_stride = clock.last, 1
    if scanning and adaptive and (gauge, method.propagator) == ("velocity", "split"):
        clock, flight_tick, flight_stride = free_flight(case, expected, clock, box.bound_radius)
    ir_span = case.light.pulses["ir"].support[1] - case.light.pulses["ir"].support[0] if scanning else 0
    degrees = degrees_for_light(case, expected, gauge, momentum * ir_span or box.size * step, peak)
    dressing = peak / math.sqrt(2 * binding) * (gauge == "velocity")
    wall_share, angle_share = _tolerances(case, expected, scanning)
    highest_energy = max(expected.fastest**2 / 2, keys.spectrum.max_energy or 0)
    emitted = max(expected.fastest**2 / 2 + binding, expected.highest_frequency)
    flux = gauge == "velocity" and keys.spectrum.enabled and not case.ends_in_steady_light
    flux = flux and box.absorber_start > box.bound_radius + 2 * expected.excursion + 10
    return Numerics(
        step=step,
        size=box.size,
        m=case.level.m if case.axial else 0,
        first_size=box.state_size if adaptive else box.size,
        state_size=box.state_size,
        **choose_angles(case, degrees, resolution.n_theta, dressing, adaptive)._asdict(),
        origin=clock.origin,
        tau=clock.step,
        first=clock.first,
        last=clock.last,
        flight_tick=flight_tick,
        flight_stride=flight_stride,
        scheme=method.scheme,
        gauge=gauge,
        propagator=method.propagator,
        momenta=resolution.momenta,
        nucleus=resolution.nucleus,
        sharpness=resolution.sharpness,
        absorber_start=box.absorber_start,
        absorber_width=box.absorber_width,
        watch_period=max(1, int(min(2, BAND / 2 / expected.fastest, 2 / max(peak, 1e-9)) / clock.step)),
        free_radius=box.bound_radius,
        least_yield=1e-3 if target.confines else 1e-6 if target.varying else max(expected.probability / 4, 1e-9),
        wall_share=wall_share,
        angle_share=angle_share,
        observable_period=max(1, int((keys.output.interval or 2.5 / emitted) / clock.step)) * keys.output.observables,
        surface_period=max(1, int(1 / highest_energy / clock.step)) * flux,
        birth=box.birth,
        speed=expected.fastest if expected.sources else 1.5 * (target.varying is not None),
    )


def _tolerances(case: Case, expected: Forecast, scanning: bool) -> tuple[float, float]:
    """The shares of the freed probability that may reach the wall, and the last ℓ, before the grid grows.

    They go by what the run measures. What the wall reflects interferes with the rest, so errors go as their roots.
    """
    keys = case.run.keys
    if keys.method.tolerance:
        return keys.method.tolerance, 10 * keys.method.tolerance
    if scanning:
        return 1e-7, 1e-5  # a peak's centre or area
    if not expected.strong_field:
        return (1e-10, 1e-7) if len(case.light.pulses) == 1 else (1e-9, 1e-6)  # one pulse gives a phase's slope
    if keys.spectrum.enabled and not case.ends_in_steady_light:
        return 1e-8, 1e-7  # a spectrum over many decades
    return (1e-6, 1e-5) if keys.output.observables else (1e-5, 1e-2)  # harmonics, or yields alone
