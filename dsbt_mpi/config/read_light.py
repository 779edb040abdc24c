"""The [pulses] tables as physics."""

import functools
import math
from pathlib import Path

import numpy as np

from dsbt_mpi import units
from dsbt_mpi.arrays import Complexes
from dsbt_mpi.config.run_file import RunFile
from dsbt_mpi.config.run_model import PulseKeys
from dsbt_mpi.config.tables import read_table
from dsbt_mpi.errors import InputError
from dsbt_mpi.physics.envelopes import HALF_POWER_ALONG_RAMP, Endless, Envelope, FlatTop, Gaussian
from dsbt_mpi.physics.pulses import Carrier, Light, Pulse, Sampled, Static, Train, Waveform

_LARGEST_NET_PUSH = 1e-3  # of the amplitude of A; more earns a warning
_ROUND_OFF = 1e-12  # two ramps may fill the pulse exactly
_ZERO_COSINE = 1e-9  # an axis is taken as the default only if it is this exactly perpendicular
_LARGEST_TYPED_COSINE = 1e-3  # two directions that were typed to three digits still count as perpendicular

# Checks of a pulse from a table.
_ABSURD = 1000  # atomic units of field, A or frequency: a larger value is in a lab unit that was not named
_STRONG = 0.05  # of the peak, for the sum of two neighbouring rows; weaker stretches may be sampled coarsely
_LARGEST_PHASE_STEP = 1.3  # radians between rows: 2π/5, rounded up so that five rows to a cycle pass


def read_light(run: RunFile) -> Light:
    pulses = {}
    faults = []
    for name, keys in run.keys.pulses.items():
        try:
            # A delay is between the pulses' centres, wherever their tables have their time zero.
            centred = bool(run.keys.scan.delays) and name in ("xuv", "ir")
            pulses[name] = Pulse(_waveform(run, keys, centred), _jones(keys), keys.center)
        except ValueError as error:
            faults.append(f"pulses.{name}: {error}")
    if faults:
        raise InputError("\n  ".join(faults))
    return Light(pulses)


def net_push_warnings(light: Light) -> list[str]:
    return [
        f"pulses.{name} leaves a net push: A changes by {pulse.waveform.net_push:.3g} au across its table, "
        "which shifts every electron's momentum by as much. Light has none: subtract the table's baseline"
        for name, pulse in light.pulses.items()
        if isinstance(pulse.waveform, Sampled)
        and any(abs(pulse.waveform.net_push) > _LARGEST_NET_PUSH * line.amplitude for line in pulse.waveform.lines)
    ]


def _waveform(run: RunFile, keys: PulseKeys, centred: bool = False) -> Waveform:
    if keys.table:
        return _sampled(run.folder / keys.table, run.table_digest(keys.table), keys, centred)
    if keys.envelope == "static":
        return Static(keys.peak_field or 0.0, keys.ramp or 0.0)
    omegas = _omegas(run, keys)
    carrier = Carrier(_envelope(keys), omegas, _amplitudes(keys, omegas), keys.cep, keys.chirp)
    if not keys.bursts:
        return carrier
    spacing = keys.burst_spacing or math.pi / _ir_omega(run)  # a burst in each half cycle
    return Train(carrier, spacing, _burst_weights(keys, keys.bursts, spacing))


def _amplitudes(keys: PulseKeys, omegas: tuple[float, ...]) -> tuple[float, ...]:
    """A = F/ω along the major axis, for each frequency. In atomic units the intensity is F²·(1 + ellipticity²)."""
    if keys.peak_vector_potential is not None:
        return tuple(keys.peak_vector_potential for _ in omegas)
    field = keys.peak_field or math.sqrt((keys.intensity or 0) / (1 + keys.ellipticity**2))
    return tuple(field / omega for omega in omegas)


def _burst_weights(keys: PulseKeys, count: int, spacing: float) -> tuple[complex, ...]:
    """A Gaussian whose square has the train's FWHM, times a phase that is zero at the middle burst.

    By default the sign alternates, which leaves the odd harmonics.
    """
    index = np.arange(count)
    offsets = (index - index.mean()) * spacing
    heights = np.exp(-2 * math.log(2) * (offsets / (keys.train_fwhm or math.inf)) ** 2)
    phase_step = math.pi if keys.burst_phase_step is None else keys.burst_phase_step
    return tuple(heights * np.exp(1j * phase_step * (index - count // 2)))


def _ir_omega(run: RunFile) -> float:
    return _omegas(run, run.keys.pulses["ir"])[0]


def _omegas(run: RunFile, keys: PulseKeys) -> tuple[float, ...]:
    if keys.harmonics:
        return tuple(order * _ir_omega(run) for order in sorted(set(keys.harmonics)))
    if keys.wavelength:
        return (2 * math.pi * units.LIGHT_SPEED / keys.wavelength,)
    if keys.photon_energy:
        return (keys.photon_energy,)
    waveform = _waveform(run, keys)
    if not waveform.lines:
        raise ValueError('it is timed by the pulse "ir", which has no frequency')
    return (waveform.lines[0].omega,)


def _envelope(keys: PulseKeys) -> Envelope:
    fwhm = keys.fwhm or 0.0
    if keys.envelope == "none":
        return Endless()
    if keys.envelope == "gaussian":
        return Gaussian(fwhm)
    if keys.ramp is None:  # cos² or sin², which are the same shape
        duration = keys.duration or fwhm / (1 - HALF_POWER_ALONG_RAMP)
        return FlatTop(duration, duration / 2)
    duration = keys.duration or fwhm + 2 * HALF_POWER_ALONG_RAMP * keys.ramp
    if 2 * keys.ramp > duration * (1 + _ROUND_OFF):
        raise ValueError("its two ramps are longer than the whole pulse: shorten ramp")
    return FlatTop(duration, keys.ramp)


@functools.lru_cache(maxsize=8)
def _sampled(path: Path, digest: str, keys: PulseKeys, centred: bool) -> Sampled:
    """`digest` only keys the cache, so that a table that has been edited is read again."""
    table = read_table(path, keys.columns)
    kind = str(keys.quantity).replace("_", " ")
    size = units.unit_size(keys.value_unit, kind) if keys.value_unit else None
    times = table.x * table.header.unit_size(0, "time", "time_unit", keys.time_unit)
    values = table.y * table.header.unit_size(1, kind, "value_unit", size)
    if abs(values).max() > _ABSURD:
        raise ValueError(f"{path} reaches {abs(values).max():.3g} atomic units: set value_unit")
    waveform = Sampled(times, values, keys.quantity == "field")
    if centred:
        waveform = Sampled(times - waveform.centroid, values, keys.quantity == "field")
    strong = abs(values[1:]) + abs(values[:-1]) > _STRONG * abs(values).max()
    for line in waveform.lines:
        if line.omega > _ABSURD:
            raise ValueError(f"{path} oscillates at {line.omega:.3g} atomic units: set time_unit")
        if np.diff(times)[strong].max() * line.omega > _LARGEST_PHASE_STEP:
            raise ValueError(f"{path} has fewer than five rows to a cycle in places: sample it more finely")
    return waveform


def _jones(keys: PulseKeys) -> Complexes:
    """major − i·ellipticity·minor, with minor = direction of travel × major.

    The major axis is by default z, or x if the light travels partly along z. The light travels by default along the
    first of z, y and x that is perpendicular to the major axis.
    """
    x, y, z = np.eye(3)
    travel = np.array(keys.propagation) if keys.propagation else None
    if keys.polarization:
        major = np.array(keys.polarization)
    elif travel is None or abs(travel @ z) < _ZERO_COSINE:
        major = z
    else:
        major = x
    if travel is None:
        travel = next((axis for axis in (z, y, x) if abs(axis @ major) < _ZERO_COSINE), None)
    if travel is None and keys.ellipticity:
        raise ValueError("an elliptical pulse with this polarization needs propagation = [x, y, z]")
    if travel is None:
        return major + 0j
    if abs(travel @ major) > _LARGEST_TYPED_COSINE:
        raise ValueError("polarization must be perpendicular to propagation")
    minor = np.cross(travel, major)
    return major - 1j * keys.ellipticity * minor / np.linalg.norm(minor)
