"""A pulse from a table, and what may be wrong with it."""

import functools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dsbt_mpi import units
from dsbt_mpi.arrays import Reals
from dsbt_mpi.config.preparation import has_strength, of_table, scale_factor
from dsbt_mpi.config.run_model import PulseKeys
from dsbt_mpi.config.tables import read_table
from dsbt_mpi.physics.pulses import Light, Preparation, Sampled
from dsbt_mpi.physics.shaping import Synthesis, band_passed, sampled
from dsbt_mpi.physics.table_spectrum import even_times

_ABSURD = 1000  # atomic units of field, A or frequency: a larger value is in a lab unit that was not named
_STRONG = 0.05  # of the peak, for the sum of two neighbouring rows; weaker stretches may be sampled coarsely
_LARGEST_PHASE_STEP = 1.3  # radians between rows: 2π/5, rounded up so that five rows to a cycle pass
_WHOLE_BANDWIDTHS = 6  # above a table's highest colour, where its spectrum has died away
_ROUND_OFF = 1e-8  # of the step between rows
_LARGEST_JITTER = 0.3  # of that step: rows that are farther from even ones were meant to be
# Shares of the light's amplitude, above which these earn a warning.
_LARGEST_NET_PUSH = 1e-3
_LARGEST_NOISE = 2e-4  # rounding to four digits leaves less


@functools.lru_cache(maxsize=8)
def read_pulse_table(path: Path, digest: str, keys: PulseKeys, centred: bool) -> tuple[Sampled, Preparation]:
    """`digest` only keys the cache, so that a table that has been edited is read again."""
    times, values = _read_rows(path, keys)
    is_field = keys.quantity == "field"
    waveform = Sampled(times, values, is_field)
    cleaning = None
    if keys.band_pass or keys.gdd:
        if not keys.band_pass and waveform.lines and (fault := next(_faults(waveform), None)):
            raise ValueError(f"gdd needs a clean table, or a band_pass. {path} {fault}")
        band = keys.band_pass or _whole_band(path, waveform)
        _refuse_coarse_rows(path, times, values, band[0] if keys.band_pass else waveform.lines[0].omega)
        spectrum, cleaning = band_passed(waveform, even_times(times), band, keys.gdd)
        waveform = sampled(Synthesis(spectrum))
    if waveform.lines:
        _refuse_coarse_rows(path, times, values, waveform.lines[0].omega)
    factor = 1.0
    if has_strength(keys):
        if not waveform.lines:
            raise ValueError(f"{path} holds no light that could be scaled")
        strongest = waveform.spectrum.strongest  # which is without offset and noise
        factor = scale_factor(keys, strongest.peak_potential, strongest.peak_field)
    if cleaning and keys.gdd:
        waveform = sampled(Synthesis(spectrum.dispersed(keys.gdd)))
    if factor != 1 or centred:
        waveform = waveform.changed(factor, -waveform.centroid if centred else 0.0)
    return waveform, of_table(waveform, keys, factor, cleaning)


def _read_rows(path: Path, keys: PulseKeys) -> tuple[Reals, Reals]:
    """Times and values in atomic units. Values that will be scaled have no unit."""
    if keys.columns and len(keys.columns) != 2:
        raise ValueError('columns names two columns, the time and the value. Only quantity = "spectrum" has three')
    table = read_table(path, (keys.columns[0], keys.columns[1]) if keys.columns else None)
    times = _evened(table.x) * table.header.unit_size(0, "time", "time_unit", keys.time_unit)
    if has_strength(keys):
        if keys.value_unit:
            raise ValueError("value_unit is unused with a table that is scaled to a strength: remove one of them")
        return times, table.y
    kind = str(keys.quantity).replace("_", " ")
    size = units.unit_size(keys.value_unit, kind) if keys.value_unit else None
    values = table.y * table.header.unit_size(1, kind, "value_unit", size)
    if abs(values).max() > _ABSURD:
        raise ValueError(f"{path} reaches {abs(values).max():.3g} atomic units: set value_unit, or intensity")
    return times, values


def _whole_band(path: Path, waveform: Sampled) -> tuple[float, float]:
    if not waveform.lines:
        raise ValueError(f"{path} holds no light for gdd to act on")
    return 0.0, waveform.lines[-1].omega + _WHOLE_BANDWIDTHS * waveform.lines[-1].bandwidth


def _refuse_coarse_rows(path: Path, times: Reals, values: Reals, omega: float) -> None:
    strong = abs(values[1:]) + abs(values[:-1]) >= _STRONG * abs(values).max()
    if omega > _ABSURD:
        raise ValueError(f"{path} oscillates at {omega:.3g} atomic units: set time_unit")
    if np.diff(times)[strong].max() * omega > _LARGEST_PHASE_STEP:
        raise ValueError(
            f"{path} has fewer than five rows to a cycle in places: sample it more finely, or smooth its noise"
        )


def _evened(times: Reals) -> Reals:
    """Even times that were rounded when they were written, as they were before. The jitter would act as light."""
    rows = np.arange(len(times))
    even = np.polynomial.Polynomial.fit(rows, times, 1)(rows)
    step = even[1] - even[0]
    miss = abs(times - even).max()
    if not _ROUND_OFF * step < miss < _LARGEST_JITTER * step:
        return times
    # Rounding moves the largest times by half of their last digit, and the fit is a little off too.
    last_digit = 10.0 ** math.ceil(math.log10(miss / 0.7))
    digits = times[abs(times) >= 10.0 ** math.floor(math.log10(abs(times).max()))] / last_digit
    return even if abs(digits - np.rint(digits)).max() < _ROUND_OFF**0.5 else times


def table_warnings(light: Light) -> list[str]:
    warnings = []
    for name, pulse in light.pulses.items():
        faults = list(pulse.preparation.warnings)
        if isinstance(pulse.waveform, Sampled) and pulse.waveform.lines:
            faults += _faults(pulse.waveform)
        warnings += [f"pulses.{name} {fault}" for fault in faults]
    return warnings


def _faults(waveform: Sampled) -> Iterator[str]:
    colours = waveform.spectrum.colours
    if abs(waveform.net_push) > _LARGEST_NET_PUSH * max(line.amplitude for line in waveform.lines):
        yield (
            f"leaves a net push: A changes by {waveform.net_push:.3g} au across its table, which shifts every "
            "electron's momentum by as much. Light has none: subtract the table's offset, or set band_pass"
        )
    peak = max(colour.peak_field if waveform.is_field else colour.line.amplitude for colour in colours)
    if waveform.spectrum.noise > _LARGEST_NOISE * peak:
        yield (
            f"has noise of {100 * waveform.spectrum.noise / peak:.2g}% of its peak, or detail too fine for its rows. "
            "The run takes that as light, whose high frequencies ionise: set band_pass, or give more rows or digits"
        )
    for colour in colours[1:]:
        rows = 2 * np.pi / (colour.line.omega * colour.row_step)
        if colour.line.omega * colour.row_step > _LARGEST_PHASE_STEP:
            yield (
                f"has only {rows:.1f} rows to a cycle of its light at {colour.line.omega * units.HARTREE_EV:.3g} eV, "
                "which distorts that light: give five or more"
            )
