"""The light that one atom sees in one shot: weaker off the centre of the focus, and at another carrier phase."""

import cmath
import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.physics.pulses import Carrier, Light, SpectralLine, Static, Waveform


@dataclass(frozen=True)
class Exposure:
    pulses: tuple[str, ...]  # the names of those that vary
    share: float = 1.0  # of their intensity
    turn: float = 0.0  # of a cycle, added to their carrier phase

    def of(self, light: Light) -> Light:
        if self.share == 1 and not self.turn:
            return light
        pulses = dict(light.pulses)
        for name in self.pulses:
            waveform = _changed(pulses[name].waveform, math.sqrt(self.share), 2 * math.pi * self.turn)
            pulses[name] = dataclasses.replace(pulses[name], waveform=waveform)
        return Light(pulses)


def rising(light: Light, name: str, rate: float, origin: float) -> Light:
    """The same light, with one pulse's A times exp(rate·(t − origin)). Both times count from its centre."""
    pulse = light.pulses[name]
    return Light(light.pulses | {name: dataclasses.replace(pulse, waveform=_Multiple(pulse.waveform, 1, rate, origin))})


def has_carrier_phase(waveform: Waveform) -> bool:
    """A static field has none, and nor have real samples."""
    return np.iscomplexobj(waveform(np.zeros(1))[0])


def _changed(waveform: Waveform, strength: float, phase: float) -> Waveform:
    """Those that can be steady keep their kind, by which a run knows that it measures a rate."""
    if isinstance(waveform, Static):
        return dataclasses.replace(waveform, field=strength * waveform.field)
    if isinstance(waveform, Carrier):
        amplitudes = tuple(strength * amplitude for amplitude in waveform.amplitudes)
        return dataclasses.replace(waveform, amplitudes=amplitudes, cep=waveform.cep + phase)
    return _Multiple(waveform, cmath.rect(strength, phase))


@dataclass(frozen=True)
class _Multiple:
    """waveform · factor · exp(rate·(t − origin)). Beyond its support the last stays as it is."""

    waveform: Waveform
    factor: complex
    rate: float = 0.0
    origin: float = 0.0

    @property
    def support(self) -> tuple[float, float]:
        return self.waveform.support

    @property
    def lines(self) -> tuple[SpectralLine, ...]:
        return tuple(line._replace(amplitude=abs(self.factor) * line.amplitude) for line in self.waveform.lines)

    def __call__(self, t: Reals) -> tuple[Any, Any]:
        value, slope = self.waveform(t)
        inside = np.clip(t, *self.support)
        factor = self.factor * np.exp(self.rate * (inside - self.origin))
        return factor * value, factor * (slope + self.rate * value * (inside == t))
