"""The grid and the time step, where the run file leaves them out. docs/method.md gives the rules' reasons."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsbt_mpi import limits
from dsbt_mpi.errors import InputError
from dsbt_mpi.experiments.case import Case
from dsbt_mpi.experiments.forecast import Forecast, forecast
from dsbt_mpi.experiments.numerics import Numerics
from dsbt_mpi.physics.pulses import Static
from dsbt_mpi.solvers.drive import Clock
from dsbt_mpi.solvers.growth import BAND
from dsbt_mpi.transforms.radial import fast_size

_ALIASING_MARGIN = 0.9
_STEP_TIMES_SHARPNESS = 0.7
_ANGLES_PER_SHARPNESS = 5.5


class Resolution(NamedTuple):
    """What the target alone asks of the grid."""

    step: float
    n_theta: int  # the fewest
    sharpness: float
    momenta: str
    nucleus: str


@dataclass(frozen=True)
class Pinned:
    """Automatic choices that an earlier run in the same folder made."""

    step: float | None = None
    tau: float | None = None


def resolve_target(case: Case, largest_step: float = math.inf, pinned: float | None = None) -> Resolution:
    target, grid, method = case.target, case.run.keys.grid, case.run.keys.method
    paper = method.scheme == "paper"
    if method.momenta == "bessel_roots" and not paper:
        raise InputError('method.momenta = "bessel_roots" belongs to method.scheme = "paper"')
    if target.central and target.central.semilocal and (paper or method.nucleus):
        raise InputError('Ne and Ar need method.scheme = "corrected", and have no use for method.nucleus')
    nucleus = method.nucleus or ("effective" if paper else "smooth")
    if method.sharpness and not (target.nuclei and nucleus == "smooth"):
        raise InputError("method.sharpness is unused: it is for a molecule's smooth nuclei")
    sharpness, n_theta = 0.0, 16 if target.extra else 1
    if target.central:
        natural = min(target.central.largest_step, 0.25 if target.extra else math.inf)
    else:
        charge = max(nucleus.charge for nucleus in target.nuclei)
        natural = _STEP_TIMES_SHARPNESS / (method.sharpness or 3.5 * max(charge, 0.5))
    step = grid.step or pinned or float(f"{min(natural / (2 if paper and target.central else 1), largest_step):.3g}")
    if step > 3 * natural:
        raise InputError(f"grid.step = {step:g} is too coarse for this target's nucleus: use {natural:.3g} or less")
    if target.nuclei:
        # A finer step that the user asks for sharpens the nuclei too, so that refining the grid converges.
        sharpness = _STEP_TIMES_SHARPNESS / (grid.step or max(step, natural))
        if grid.n_theta:
            sharpness = min(sharpness, max(grid.n_theta / (_ANGLES_PER_SHARPNESS * target.extent), 1.0))
        sharpness = method.sharpness or round(sharpness, 6)
        n_theta = 4 * math.ceil(_ANGLES_PER_SHARPNESS * sharpness * target.extent / 4 - 1e-6)
    return Resolution(step, n_theta, sharpness, method.momenta or ("bessel_roots" if paper else "rounded"), nucleus)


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


def azimuths(case: Case, automatic: int) -> int:
    grid = case.run.keys.grid
    n_phi = 1 if case.axial else grid.n_phi or (2 * grid.m_max + 1 if grid.m_max else automatic)
    if n_phi > 1 and 2 * abs(case.level.m) >= n_phi:
        raise InputError(f"grid.n_phi = {n_phi} has no room for m = {case.level.m}: raise it")
    return n_phi


def choose(case: Case, scanning: bool, pinned: Pinned) -> Numerics:
    """In a delay scan, `scanning`, nothing but the window and the box may depend on the delay."""
    keys, target, light = case.run.keys, case.target, case.light
    grid, method = keys.grid, keys.method
    start, stop = _window(case)
    binding = target.binding_energy(case.level)
    expected = forecast(light, binding, math.inf if scanning else stop - start, target.confines)
    # Amplitudes, and with them cross sections, need a finer grid than the phases that make a delay.
    resolution = resolve_target(case, (1.25 if scanning else 0.85) / max(expected.momentum, 1e-9), pinned.step)
    step = resolution.step
    if expected.momentum > 0.7 * math.pi / step:
        raise InputError(
            f"grid.step = {step:g} is too coarse for the electrons that these pulses make, with momenta up to "
            f"{expected.momentum:.3g}: use {1.25 / expected.momentum:.2g} or less"
        )
    gauge = method.gauge or ("length" if expected.static_field else "velocity")
    if target.central and target.central.semilocal and (gauge, method.propagator) == ("velocity", "lanczos"):
        raise InputError('with Ne or Ar the Lanczos propagator needs method.gauge = "length"')
    peak = expected.peak_potential + _static_peak(case, start, stop)
    tau = _time_step(case, step, expected, binding, peak * (gauge == "velocity"), pinned)
    clock = _clock(case, tau, start, stop, scanning)

    decay = 1 / math.sqrt(2 * binding)
    bound_radius = 7 + case.level.rung if target.confines else target.extent + target.tail_charge / binding + 12 * decay
    state_size = fast_size(math.ceil((bound_radius + (2 if target.confines else 30 * decay)) / step), (2, 3))
    birth = max(min((_onset(case, source.pulse) for source in expected.sources), default=stop), start)
    flights = [source.fastest * (stop - max(_onset(case, source.pulse), start)) for source in expected.sources]
    needed = max(
        state_size * step + 3 * BAND, bound_radius + 2 * expected.excursion + max(flights, default=0) + 3 * BAND
    )
    if target.confines:
        needed = max(12.8, bound_radius + peak * min(stop - start, 40) / 2)
    absorber_start, absorber_width = _absorber(case, expected, needed, bound_radius, scanning)
    size = radial_points(grid.radius or (absorber_start + absorber_width if absorber_start else needed), step)
    if absorber_start:
        absorber_width = keys.absorber.width or (
            absorber_width if keys.absorber.start is None else size * step - absorber_start
        )
        absorber_start = keys.absorber.start or size * step - absorber_width
        if not bound_radius / 2 < absorber_start <= size * step - absorber_width + 1e-9 or absorber_width < 4 * step:
            raise InputError(
                f"the absorber must lie between r = {bound_radius / 2:.3g} and grid.radius = {size * step:g}"
            )

    degrees = _degrees(case, expected, gauge, min(size * step, needed), peak)
    n_theta = grid.n_theta or max(degrees, resolution.n_theta)
    if n_theta > limits.N_THETA:
        raise InputError(
            f"these pulses need {n_theta} values of ℓ, past the limit of {limits.N_THETA}: check their units"
        )
    if n_theta <= max(case.level.ell, abs(case.level.m)):
        raise InputError(f"grid.n_theta = {n_theta} has no room for the initial state: raise it")
    n_phi = azimuths(case, fast_size(2 * (min(n_theta, degrees) if target.is_axial else n_theta)))
    adaptive = method.scheme == "corrected" if method.adaptive is None else method.adaptive
    state_size = size if method.scheme == "paper" else min(state_size, size)
    first_n_theta = min(n_theta, 4 * (case.level.ell // 4 + 1) + 4 * (case.level.ell > 0))
    if not adaptive or not target.is_central:
        first_n_theta = n_theta
    first_n_phi = n_phi
    if adaptive and target.is_axial and (first_n_theta < n_theta or not target.is_central):
        first_n_phi = min(n_phi, fast_size(2 * (first_n_theta if target.is_central else abs(case.level.m) + 4)))
    tolerance, top_energy = method.tolerance or 1e-6, max(expected.fastest**2 / 2 + binding, expected.highest_frequency)
    surface = (
        absorber_start > bound_radius + 2 * expected.excursion + 10 and gauge == "velocity" and keys.spectrum.enabled
    )
    return Numerics(
        step=step,
        size=size,
        n_theta=n_theta,
        n_phi=n_phi,
        m=case.level.m if case.axial else 0,
        first_size=state_size if adaptive else size,
        first_n_theta=first_n_theta,
        first_n_phi=first_n_phi,
        state_size=state_size,
        origin=clock.origin,
        tau=clock.step,
        first=clock.first,
        last=clock.last,
        scheme=method.scheme,
        gauge=gauge,
        propagator=method.propagator,
        momenta=resolution.momenta,
        nucleus=resolution.nucleus,
        sharpness=resolution.sharpness,
        absorber_start=absorber_start,
        absorber_width=absorber_width,
        watch_period=max(1, int(min(2, BAND / 2 / expected.fastest, 0.5 / max(peak, 1e-9) * 4) / clock.step)),
        free_radius=bound_radius,
        least_yield=1e-3 if target.confines or target.varying else max(expected.probability / 30, 1e-9),
        wall_share=tolerance,
        angle_share=tolerance * 10,
        observable_period=keys.output.observables
        * max(1, int((keys.output.interval or 1.5 / top_energy) / clock.step)),
        surface_period=surface * max(1, int(1.2 / top_energy / clock.step)),
        birth=birth,
        speed=0.9 * expected.fastest if expected.sources else 0.0,
    )


def _window(case: Case) -> tuple[float, float]:
    keys, (start, stop) = case.run.keys.time, case.light.support
    start, stop = start if keys.start is None else keys.start, stop if keys.stop is None else keys.stop
    if not math.isfinite(stop - start):
        raise InputError("without pulses, or with one that has no end, the run needs time.start and time.stop")
    if stop <= start:
        raise InputError(
            f"the time window ends at {stop:g}, not after its start at {start:g}: check time.start and time.stop"
        )
    return start, stop


def _onset(case: Case, name: str) -> float:
    """A pulse frees next to nothing during the first fifth of its support."""
    start, stop = case.light.pulses[name].support
    return start + (stop - start) / 8 if math.isfinite(start) else start


def _static_peak(case: Case, start: float, stop: float) -> float:
    ends = np.array([start, stop])
    statics = [pulse for pulse in case.light.pulses.values() if isinstance(pulse.waveform, Static)]
    return sum(float(np.linalg.norm(pulse.vector_potential(ends), axis=1).max()) for pulse in statics)


def _time_step(case: Case, step: float, expected: Forecast, binding: float, peak: float, pinned: Pinned) -> float:
    keys, central, k = case.run.keys, case.target.central, math.pi / step
    spread = k * k / 2 + k * peak + binding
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
    return pinned.tau or _rounded_down(tau)


def _rounded_down(value: float) -> float:
    scale = 10 ** (2 - math.floor(math.log10(value)))
    return math.floor(value * scale + 1e-9) / scale


def _clock(case: Case, tau: float, start: float, stop: float, scanning: bool) -> Clock:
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


def _absorber(case: Case, expected: Forecast, needed: float, bound: float, scanning: bool) -> tuple[float, float]:
    """Its start and width, or zeros. It is used where a box that holds the electrons would be much larger."""
    keys, grid = case.run.keys.absorber, case.run.keys.grid
    asked = keys.enabled or keys.start or keys.width
    if asked and scanning:
        raise InputError(
            "[absorber] cannot be used in a delay scan: t-SURFF drops the Coulomb tail, which is part of the delay"
        )
    strong = any(source.strong_field for source in expected.sources)
    if expected.static_field:
        start, width = bound + min(case.target.binding_energy(case.level) / expected.static_field, 40) + 10, 30.0
    else:
        start, width = max(120.0, bound + 8 * expected.excursion), 50.0
    if grid.radius:
        wanted = grid.radius < needed * expected.momentum / expected.fastest * 0.7 and grid.radius > 2 * bound
        width = min(width, grid.radius / 3)
    else:
        endless = (
            not math.isfinite(case.light.support[1]) or (case.run.keys.time.stop or math.inf) < case.light.support[1]
        )
        wanted = needed > (2 if strong or endless else 12) * (start + width)
    automatic = wanted and keys.enabled is None and not scanning and case.run.keys.method.scheme == "corrected"
    if not (asked or (automatic and expected.sources)):
        return 0.0, 0.0
    return keys.start or start, keys.width or width


def _degrees(case: Case, expected: Forecast, gauge: str, radius: float, peak: float) -> int:
    """A phase exp(i·x·cos θ) spreads a wave over ℓ up to about x + 3·x^⅓."""
    if case.target.confines:
        x = 4 + 20 * peak
    elif expected.static_field:
        x = 24 + (gauge == "velocity") * peak * radius
    elif gauge == "velocity":
        x = 1.2 * min(expected.momentum, expected.fastest) * expected.excursion + 0.5 * peak
    else:
        x = min(expected.quiver * radius / 2, 20 + expected.quiver * radius / 4) + 4 * peak
    photons = max((source.photons for source in expected.sources), default=2)
    extra = 12 * (case.target.varying is not None)
    return 4 * math.ceil((case.level.ell + abs(case.level.m) + photons + x + 3 * x ** (1 / 3) + 2 + extra) / 4)
