"""The time window and the time step."""

import dataclasses
import math

import numpy as np

from dsbt_mpi import limits
from dsbt_mpi.autogrid.forecast import Forecast
from dsbt_mpi.config.case import Case
from dsbt_mpi.errors import InputError
from dsbt_mpi.physics.pulses import Static
from dsbt_mpi.solvers.drive import Clock
from dsbt_mpi.solvers.propagation import FLIGHT_EDGE

_ALIASING_MARGIN = 0.9


def time_window(case: Case, default: tuple[float, float]) -> tuple[float, float]:
    keys, (start, stop) = case.run.keys.time, default
    start, stop = start if keys.start is None else keys.start, stop if keys.stop is None else keys.stop
    if not math.isfinite(stop - start):
        raise InputError("without pulses, or with one that has no end, the run needs time.start and time.stop")
    if stop <= start:
        raise InputError(
            f"the time window ends at {stop:g}, not after its start at {start:g}: check time.start and time.stop"
        )
    return start, stop


def static_potential(case: Case, start: float, stop: float) -> float:
    ends = np.array([start, stop])
    statics = [pulse for pulse in case.light.pulses.values() if isinstance(pulse.waveform, Static)]
    return sum(float(np.linalg.norm(pulse.vector_potential(ends), axis=1).max()) for pulse in statics)


def time_step(case: Case, step: float, expected: Forecast, peak: float, pinned: float | None) -> float:
    keys, central, k = case.run.keys, case.target.central, math.pi / step
    spread = k * k / 2 + k * peak + expected.binding
    sampling = 1.5 / max(expected.highest_frequency, 1e-9)
    lanczos = keys.method.propagator == "lanczos"
    longest = sampling if lanczos else min(_ALIASING_MARGIN * 2 * math.pi / spread, sampling)
    if keys.time.step:
        if keys.time.step > longest:
            cause = "the pulses' frequency" if longest == sampling else "the top of the spectrum onto the bound states"
            raise InputError(f"time.step = {keys.time.step:g} aliases {cause}: use {_rounded_down(longest):g} or less")
        return keys.time.step
    if lanczos:
        tau = min(sampling / 3, 0.25)
    elif keys.method.scheme == "paper":
        tau = min(step * step / 4, longest)
    else:
        # A photon may bridge the gap to the aliased states too.
        tau = min(0.98 * longest, 0.96 * 2 * math.pi / (spread + expected.highest_frequency), sampling / 2)
        if case.target.extra or case.target.varying or (central and not central.core_charge and not central.semilocal):
            tau = min(tau, step * step / 4)  # no block mends the splitting error of a smooth well
    return pinned or _rounded_down(tau)


def _rounded_down(value: float) -> float:
    scale = 10 ** (2 - math.floor(math.log10(value)))
    return math.floor(value * scale + 1e-9) / scale


def make_clock(case: Case, tau: float, start: float, stop: float, scanning: bool) -> Clock:
    if (stop - start) / tau > limits.TIME_STEPS:
        raise InputError(
            f"a window of {stop - start:.3g} in steps of {tau:.3g} needs more than the limit of {limits.TIME_STEPS} "
            "time steps: check time.step, and the units of the pulses' lengths and delays"
        )
    if scanning:
        origin = case.light.pulses["ir"].center
        return Clock(origin, tau, math.floor((start - origin) / tau), math.ceil((stop - origin) / tau))
    steps = max(1, math.ceil((stop - start) / tau - 1e-9))
    return Clock(start, (stop - start) / steps, 0, steps)


def free_flight(case: Case, expected: Forecast, clock: Clock, bound_radius: float) -> tuple[Clock, int, int]:
    """In a delay scan: the clock, the tick from which the photoelectrons fly on alone, and the ticks in a step then.

    That needs an IR that frees nothing itself, and no electrons so slow that they linger.
    """
    keys, xuv, ir = case.run.keys, case.light.pulses["xuv"], case.light.pulses["ir"]
    lowest, slow = xuv.waveform.lines[0], ir.waveform.lines[0]
    # A molecule's binding energy is an estimate, which errs on the high side.
    energy = lowest.omega - max(2.5 * lowest.bandwidth, 1.5 * slow.omega) - expected.binding
    slowest = math.sqrt(2 * max(energy, 0)) - expected.quiver
    alone = {source.pulse for source in expected.sources} == {"xuv"} and len(case.light.pulses) == 2
    if slowest < 0.35 or not alone or case.target.varying or case.target.extra or keys.output.keep_states:
        return clock, clock.last, 1
    stride = int(min(1.25, 0.08 / slow.omega, 6 / (expected.highest_frequency + 0.5)) / clock.step)
    gone = xuv.support[1] + (bound_radius + FLIGHT_EDGE + 2 * expected.excursion) / slowest
    if stride < 2 or keys.method.scheme == "paper" or gone > clock.time(clock.last - 8 * stride):
        return clock, clock.last, 1
    tick = stride * math.ceil((gone - clock.origin) / clock.step / stride)
    return dataclasses.replace(clock, last=stride * math.ceil(clock.last / stride)), tick, stride
