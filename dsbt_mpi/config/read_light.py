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


def read_light(run: RunFile) -> Light:
    pulses, faults = {}, []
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
        and any(abs(pulse.waveform.net_push) > 1e-3 * line.amplitude for line in pulse.waveform.lines)
    ]


def _waveform(run: RunFile, keys: PulseKeys, centred: bool = False) -> Waveform:
    if keys.table:
        return _sampled(run.folder / keys.table, run.table_digest(keys.table), keys, centred)
    if keys.envelope == "static":
        return Static(keys.peak_field or 0.0, keys.ramp or 0.0)
    omegas = _omegas(run, keys)
    if keys.peak_vector_potential is not None:
        amplitudes = (keys.peak_vector_potential,) * len(omegas)
    else:
        field = keys.peak_field or math.sqrt((keys.intensity or 0) / (1 + keys.ellipticity**2))
        amplitudes = tuple(field / omega for omega in omegas)
    burst = Carrier(_envelope(keys), omegas, amplitudes, keys.cep, keys.chirp)
    if not keys.bursts:
        return burst
    spacing = keys.burst_spacing or math.pi / _omegas(run, run.keys.pulses["ir"])[0]
    index = np.arange(keys.bursts)
    heights = np.exp(-2 * math.log(2) * ((index - index.mean()) * spacing / (keys.train_fwhm or math.inf)) ** 2)
    turn = math.pi if keys.burst_phase_step is None else keys.burst_phase_step
    return Train(burst, spacing, tuple(heights * np.exp(1j * turn * (index - keys.bursts // 2))))


def _omegas(run: RunFile, keys: PulseKeys) -> tuple[float, ...]:
    if keys.harmonics:
        return tuple(order * _omegas(run, run.keys.pulses["ir"])[0] for order in sorted(set(keys.harmonics)))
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
    if keys.ramp is None:
        duration = keys.duration or fwhm / (1 - HALF_POWER_ALONG_RAMP)
        return FlatTop(duration, duration / 2)
    duration = keys.duration or fwhm + 2 * HALF_POWER_ALONG_RAMP * keys.ramp
    if 2 * keys.ramp > duration * (1 + 1e-12):
        raise ValueError("its two ramps are longer than the whole pulse: shorten ramp")
    return FlatTop(duration, keys.ramp)


@functools.lru_cache(maxsize=8)
def _sampled(path: Path, digest: str, keys: PulseKeys, centred: bool) -> Sampled:
    table = read_table(path, keys.columns)
    kind = str(keys.quantity).replace("_", " ")
    size = units.unit_size(keys.value_unit or "au", kind)
    table.check_units(path, "time", "time_unit", keys.time_unit)
    table.check_units(path, "field", "value_unit", size if keys.value_unit else None)
    times, values = table.x * (keys.time_unit or 1), table.y * size
    if abs(values).max() > 1000:
        raise ValueError(f"{path} reaches {abs(values).max():.3g} atomic units: set value_unit")
    waveform = Sampled(times, values, keys.quantity == "field")
    if centred:
        waveform = Sampled(times - waveform.centroid, values, keys.quantity == "field")
    strong = abs(values[1:]) + abs(values[:-1]) > 0.05 * abs(values).max()
    for line in waveform.lines:
        if line.omega > 1000:
            raise ValueError(f"{path} oscillates at {line.omega:.3g} atomic units: set time_unit")
        if np.diff(times)[strong].max() * line.omega > 1.3:
            raise ValueError(f"{path} has fewer than five rows to a cycle in places: sample it more finely")
    return waveform


def _jones(keys: PulseKeys) -> Complexes:
    x, y, z = np.eye(3)
    travel = np.array(keys.propagation) if keys.propagation else None
    major = np.array(keys.polarization) if keys.polarization else z if travel is None or abs(travel[2]) < 1e-9 else x
    if travel is None:
        travel = next((axis for axis in (z, y, x) if abs(axis @ major) < 1e-9), None)
    if travel is None and keys.ellipticity:
        raise ValueError("an elliptical pulse with this polarization needs propagation = [x, y, z]")
    if travel is None:
        return major + 0j
    if abs(travel @ major) > 1e-3:
        raise ValueError("polarization must be perpendicular to propagation")
    minor = np.cross(travel, major)
    return major - 1j * keys.ellipticity * minor / np.linalg.norm(minor)
