"""Spectra of the driving light, and of the light that the electron emits."""

import math

import numpy as np

from dsbt_mpi.arrays import Complexes, Reals
from dsbt_mpi.physics.envelopes import FlatTop
from dsbt_mpi.physics.pulses import Light

_STENCIL = 8


def field_spectrum(light: Light, start: float, stop: float, omegas: Reals) -> Complexes:
    """∫F·exp(iωt) dt as (ω, xyz)."""
    start, stop = max(start, light.support[0]), min(stop, light.support[1])
    fastest = omegas.max() + max(line.omega + 4 * line.bandwidth for line in light.lines)
    times = np.linspace(start, stop, int((stop - start) * fastest / 2) + 256)
    field, total = light.field(times) * (times[1] - times[0]), np.zeros((len(omegas), 3), complex)
    for first in range(0, len(times), 256):
        total += np.exp(1j * np.outer(omegas, times[first : first + 256])) @ field[first : first + 256]
    return total


def slope(times: Reals, signal: Reals) -> Reals:
    """A central difference of high order along the first axis. It is wrong within `_STENCIL` samples of the ends."""
    padded, total = np.pad(signal, ((_STENCIL, _STENCIL), (0, 0)), mode="edge"), np.zeros_like(signal)
    for k in range(1, _STENCIL + 1):
        weight = (-1) ** (k + 1) * math.comb(2 * _STENCIL, _STENCIL + k) / (k * math.comb(2 * _STENCIL, _STENCIL))
        total += weight * (padded[_STENCIL + k :][: len(signal)] - padded[_STENCIL - k :][: len(signal)])
    return total / (times[1] - times[0])


def emitted_spectrum(times: Reals, signal: Reals) -> tuple[Reals, Reals]:
    """Frequencies, and |∫ window·signal·exp(iωt) dt|²/2π summed over xyz.

    The window falls as sin² over the outer fifths, so that the signal's ends do not drown the cut-off.
    """
    times, signal = times[2 * _STENCIL : -2 * _STENCIL], signal[2 * _STENCIL : -2 * _STENCIL]
    span, interval = times[-1] - times[0], times[1] - times[0]
    window = FlatTop(span, span / 5)(times - times[0] - span / 2)[0]
    transformed = np.fft.rfft(signal * window[:, None], 4 * len(times), axis=0) * interval
    return 2 * np.pi * np.fft.rfftfreq(4 * len(times), interval), (abs(transformed) ** 2).sum(axis=1) / (2 * np.pi)
