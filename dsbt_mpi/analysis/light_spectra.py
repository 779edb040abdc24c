"""Spectra of the driving light, and of the light that the electron emits."""

import numpy as np

from dsbt_mpi.arrays import Complexes, Reals
from dsbt_mpi.physics.envelopes import FlatTop
from dsbt_mpi.physics.pulses import Light


def field_spectrum(light: Light, start: float, stop: float, omegas: Reals) -> Complexes:
    """∫F·exp(iωt) dt as (ω, xyz)."""
    start, stop = max(start, light.support[0]), min(stop, light.support[1])
    fastest = omegas.max() + max(line.omega + 4 * line.bandwidth for line in light.lines)
    times = np.linspace(start, stop, int((stop - start) * fastest / 2) + 256)
    field, total = light.field(times) * (times[1] - times[0]), np.zeros((len(omegas), 3), complex)
    for first in range(0, len(times), 256):
        total += np.exp(1j * np.outer(omegas, times[first : first + 256])) @ field[first : first + 256]
    return total


def emitted_spectrum(times: Reals, signal: Reals) -> tuple[Reals, Reals]:
    """Frequencies, and |∫ window·signal·exp(iωt) dt|²/2π summed over xyz.

    The window falls as sin² over the outer fifths, so that the signal's ends do not drown the cut-off.
    """
    span, interval = times[-1] - times[0], times[1] - times[0]
    window = FlatTop(span, span / 5)(times - times[0] - span / 2)[0]
    transformed = np.fft.rfft(signal * window[:, None], 4 * len(times), axis=0) * interval
    return 2 * np.pi * np.fft.rfftfreq(4 * len(times), interval), (abs(transformed) ** 2).sum(axis=1) / (2 * np.pi)
