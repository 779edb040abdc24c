"""A pulse from a table of its spectrum and its spectral phase, as FROG, SPIDER or a d-scan gives them."""

import contextlib
import dataclasses
import functools
import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dsbt_mpi import units
from dsbt_mpi.arrays import Reals
from dsbt_mpi.config.preparation import of_table, scale_factor
from dsbt_mpi.config.run_model import PulseKeys
from dsbt_mpi.config.tables import numeric_columns, read_table
from dsbt_mpi.physics import shaping
from dsbt_mpi.physics.envelopes import FlatTop
from dsbt_mpi.physics.pulses import Preparation, Sampled

_PLAIN_WIDTHS = (2, 3, 5)  # columns of numbers: without a phase, with one, and with the real and imaginary parts too
# Shares of the spectrum's peak.
_MOST_NEGATIVE = 0.05  # a background that was subtracted leaves less
_DARK = 1e-12  # the rows that are fainter at its ends are left out
_FAINT = 1e-3  # in fainter rows the phase may be noise
_STRONG = 0.05
_CUT_OFF = 0.01  # with more in its first or last row the table lacks a part of the spectrum
_FEWEST_STRONG_ROWS = 5  # to interpolate the peak
_LARGEST_WRAPPED_STEP = 0.9 * math.pi  # between strong rows: a phase that is wrapped may have gone either way
_ONE_TURN = 2.01 * math.pi  # a phase that stays within this is taken as wrapped
_END_TAPER = 0.03  # of its range of frequencies, over which a table's ends are taken to zero
_FREQUENCIES_PER_ROW = 4  # a spline through the rows has tails in time, beyond what the rows resolve
_CUTS_PULSE = 0.01  # of its energy: a `duration` that takes more earns a warning
_LONG_PEDESTAL = 40  # FWHMs: a Gaussian lasts 5, and a sech 9


class _Rows(NamedTuple):
    omega: Reals  # ascending
    power: Reals  # of the field, for each unit of frequency, with a peak of one
    phase: Reals  # unwrapped


@functools.lru_cache(maxsize=8)
def read_spectrum_table(path: Path, digest: str, keys: PulseKeys) -> tuple[Sampled, Preparation]:
    """`digest` only keys the cache, so that a table that has been edited is read again."""
    rows = _read_rows(path, keys)
    spectrum, cleaning = _spectrum(rows, keys)
    duration = keys.duration or math.inf
    pulse = shaping.Synthesis(spectrum, duration=duration)
    factor = scale_factor(keys, *pulse.peaks)
    if keys.gdd:
        pulse = shaping.Synthesis(spectrum.dispersed(keys.gdd), duration=duration)
    waveform = shaping.sampled(pulse, factor)

    preparation = of_table(waveform, keys, factor, cleaning)
    lasts = (pulse.support[1] - pulse.support[0]) * units.TIME_FS
    note = f"it lasts {lasts:.4g} fs in all, which leaves out {100 * pulse.cut_energy:.2g}% of its energy"
    if lasts > _LONG_PEDESTAL * preparation.facts.get("fwhm_fs", math.inf):
        note += ". A shorter duration would cut its pedestal, and save time"
    warnings = list(preparation.warnings)
    if pulse.cut_energy > _CUTS_PULSE:
        warnings.append(f"loses {pulse.cut_energy:.0%} of its energy beyond its duration: lengthen that")
    if (at_end := rows.power[[0, -1]].max()) > _CUT_OFF and not keys.band_pass:
        warnings.append(
            f"has {at_end:.0%} of its peak power where its table ends, and none is assumed beyond: give more of the "
            "spectrum, or remove its background with band_pass"
        )
    facts = preparation.facts | {"duration_fs": lasts, "cut_energy": pulse.cut_energy}
    return waveform, dataclasses.replace(
        preparation, facts=facts, notes=(*preparation.notes, note), warnings=tuple(warnings)
    )


def _spectrum(rows: _Rows, keys: PulseKeys) -> tuple[shaping.Spectrum, shaping.Cleaning | None]:
    """A measurement leaves the phase's constant and its slope open. `cep` is the first, and the second is such that
    the mean time of A's squared envelope is zero."""
    from scipy.interpolate import CubicSpline  # slow to import, and rarely needed

    low, high = rows.omega[[0, -1]]
    bright = np.minimum(rows.power[1:], rows.power[:-1]) > _FAINT
    spread = np.ptp((np.diff(rows.phase) / np.diff(rows.omega))[bright]) + abs(keys.gdd) * (high - low)
    period = 2 * np.pi * _FREQUENCIES_PER_ROW / np.median(np.diff(rows.omega)) + shaping.PERIODS * spread
    omega = np.linspace(low, high, shaping.sample_count(period * (high - low) / (2 * np.pi) + 1))
    field = CubicSpline(rows.omega, np.sqrt(rows.power))(omega)
    field *= FlatTop(high - low, _END_TAPER * (high - low))(omega - (low + high) / 2)[0]
    cleaning = None
    if keys.band_pass:
        cleaning = shaping.cleaning(omega, field**2, keys.band_pass, float(field @ field))
        field *= shaping.band_filter(omega, keys.band_pass)

    potential = field / omega
    given = CubicSpline(rows.omega, rows.phase)
    carrier = np.average(omega, weights=potential**2)
    mean_time = np.average(given(omega, 1), weights=potential**2)
    phase = given(omega) - given(carrier) - mean_time * (omega - carrier)
    start = -np.pi / (omega[1] - omega[0])
    return shaping.Spectrum(omega, potential * np.exp(1j * (keys.cep - phase)), start), cleaning


def _read_rows(path: Path, keys: PulseKeys) -> _Rows:
    columns = keys.columns or numeric_columns(path)
    if len(columns) not in _PLAIN_WIDTHS:
        raise ValueError(
            f"{path} has {len(columns)} columns of numbers: name the colour, the intensity and the phase with "
            "columns = [i, j, k]"
        )
    table = read_table(path, (columns[0], columns[1]))
    header = "\n".join(table.header.lines)
    phase = np.zeros_like(table.x)
    if len(columns) > 2:
        phases = read_table(path, (columns[0], columns[2]))
        phase = np.interp(table.x, phases.x, phases.y) * _phase_unit(path, header, keys.phase_unit)
    elif keys.phase_unit:
        raise ValueError(f"phase_unit is unused, since {path} has no column of phases")

    kind, size = _colour_unit(path, header, keys.spectrum_unit)
    positive = table.x > 0
    omega = table.x[positive] * size
    if kind == "length":
        omega = 2 * np.pi * units.LIGHT_SPEED / omega
    if not table.y[positive].max(initial=0) > -table.y.min() / _MOST_NEGATIVE or not table.y[positive].any():
        raise ValueError(f"column {columns[1]} of {path} is no intensity, which is positive and linear: check columns")
    power = np.maximum(table.y[positive], 0)
    if keys.spectrum_per == "wavelength" or (kind == "length" and not keys.spectrum_per):
        power = power / omega**2  # |dλ/dω|

    order = np.argsort(omega)
    power = power[order] / power.max()
    lit = np.flatnonzero(power > _DARK)
    kept = slice(max(lit[0] - 1, 0), lit[-1] + 2)
    return _Rows(omega[order][kept], power[kept], _unwrapped(path, power[kept], phase[positive][order][kept]))


def _unwrapped(path: Path, power: Reals, phase: Reals) -> Reals:
    strong = np.minimum(power[1:], power[:-1]) > _STRONG
    if strong.sum() < _FEWEST_STRONG_ROWS - 1:
        raise ValueError(f"{path} has under {_FEWEST_STRONG_ROWS} rows across its spectrum's peak: give more")
    if np.ptp(phase) > _ONE_TURN:
        return phase
    phase = np.unwrap(phase)
    if abs(np.diff(phase))[strong].max() > _LARGEST_WRAPPED_STEP:
        raise ValueError(f"the phase in {path} turns by nearly π from row to row: unwrap it, or give more rows")
    return phase


def _unit_words(header: str) -> list[str]:
    """The words that could be a column's unit. One that follows a number, as in "800 nm", is not."""
    header = re.sub(rf"(?<![\w^-]){units.NUMBER} ?[^\W\d]\S*", " ", header)
    words = re.findall(r"[^\s,;:=|()\[\]{}#%\"']+", header.replace("_", " "))
    # In "lambda/nm" it is the last part. "a.u." stands for arbitrary units here, and a lone letter for anything.
    words += [word.partition("/")[2] for word in words if not word.lower().startswith(("rad", "1/"))]
    return [word for word in words if (len(word) > 1 or word in "°Åπ") and word and not units.is_atomic(word)]


def _colour_unit(path: Path, header: str, given: tuple[str, float] | None) -> tuple[str, float]:
    named = {}
    for word in _unit_words(header):
        with contextlib.suppress(ValueError):
            named[units.colour_unit(word)] = word
    if given and named and given not in named:
        raise ValueError(f"the header of {path} gives {' and '.join(named.values())}, which spectrum_unit contradicts")
    if given or len(named) == 1:
        return given or next(iter(named))
    raise ValueError(
        f'the header of {path} leaves the unit of its colours open: set spectrum_unit, such as "nm" or "eV"'
    )


def _phase_unit(path: Path, header: str, given: float | None) -> float:
    """Radians, unless the header or the key says otherwise."""
    named = {}
    for word in _unit_words(header):
        with contextlib.suppress(ValueError):
            named[units.unit_size(word, "angle")] = word
    if given and named and given not in named:
        raise ValueError(f"the header of {path} gives {' and '.join(named.values())}, which phase_unit contradicts")
    if not given and len(named) > 1:
        raise ValueError(f"the header of {path} mentions {' and '.join(named.values())}: set phase_unit")
    return given or next(iter(named), 1.0)
