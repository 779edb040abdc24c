"""What the light will do to the electron, roughly: enough to choose a grid."""

import math
from dataclasses import dataclass

import numpy as np

from dsbt_mpi.physics.pulses import Light, SpectralLine, Static


@dataclass(frozen=True)
class Source:
    """One way in which electrons are freed."""

    pulse: str
    probability: float
    momentum: float  # the highest that the grid must get right
    fastest: float  # the highest that it must make room for
    photons: int  # those of them that each add one to ℓ
    strong_field: bool


@dataclass(frozen=True)
class Forecast:
    """It does not depend on the delay between pulses."""

    binding: float
    sources: list[Source]  # those that matter beside the strongest
    peak_potential: float  # bounds |A|
    quiver: float  # the part of that from slow light, which adds to an electron's momentum
    excursion: float  # bounds |∫A dt|
    highest_frequency: float
    static_field: float

    @property
    def probability(self) -> float:
        return min(sum(source.probability for source in self.sources), 1.0)

    @property
    def strong_field(self) -> bool:
        return any(source.strong_field and source.probability > 0.01 * self.probability for source in self.sources)

    @property
    def momentum(self) -> float:
        return max((source.momentum for source in self.sources), default=0.0)

    @property
    def fastest(self) -> float:
        return max((source.fastest for source in self.sources), default=1.0)


def keldysh(line: SpectralLine, binding: float) -> float:
    return math.sqrt(2 * binding) / abs(line.amplitude)


def forecast(light: Light, binding: float, duration: float, confined: bool) -> Forecast:
    """`duration` is that of the window, for light that has no end."""
    lines = [(name, line) for name, pulse in light.pulses.items() for line in pulse.waveform.lines if line.amplitude]
    quiver = sum(abs(line.amplitude) for _, line in lines if line.omega < binding / 2)
    static = sum(abs(pulse.waveform.field) for pulse in light.pulses.values() if isinstance(pulse.waveform, Static))
    sources = [
        source
        for name, line in lines
        for source in _sources(name, line, binding, duration, quiver, bool(light.pulses[name].jones.imag.any()))
    ]
    if static:
        rate = 4 * (2 * binding) ** 2.5 / static * math.exp(-2 * (2 * binding) ** 1.5 / (3 * static))
        speed = math.sqrt(2 * static * 60)  # at the far side of a small box
        name = next(name for name, pulse in light.pulses.items() if isinstance(pulse.waveform, Static))
        sources.append(Source(name, min(rate * duration, 1), speed / 2, speed, 0, True))
    strongest = max((source.probability for source in sources), default=0)
    return Forecast(
        binding,
        [] if confined else [source for source in sources if source.probability > max(1e-5 * strongest, 1e-18)],
        sum(abs(line.amplitude) for _, line in lines),
        quiver,
        sum(abs(line.amplitude) / max(line.omega, line.bandwidth / 2) for _, line in lines),
        max((line.omega + 2 * line.bandwidth for _, line in lines), default=0.0),
        static,
    )


def _sources(
    name: str, line: SpectralLine, binding: float, window: float, quiver: float, turning: bool
) -> list[Source]:
    omega, amplitude, width = line.omega, abs(line.amplitude), line.bandwidth
    duration, found = min(3 / width, window) if width else window, []

    def speed(energy: float) -> float:
        return math.sqrt(2 * max(energy, 0.0))

    if omega + 2 * width > binding:
        # A hydrogen-like cross section times the fluence, less what of the spectrum lies below threshold.
        reaching = 1.0 if omega > binding else 0.5 * 16 ** -(((binding - omega) / width) ** 2)
        probability = 0.6 / binding * min(binding / omega, 1) ** 3 * amplitude**2 * omega * duration * reaching
        per_photon = min(0.4 * amplitude**2 / max(omega, binding), 0.5)
        needed, room = (1 + int(math.log(share) / math.log(per_photon)) for share in (3e-3, 1e-7))
        momentum, fastest = speed(needed * omega + width - binding), speed(room * omega + 2.4 * width - binding)
        found.append(Source(name, min(probability, 1), momentum + quiver, fastest + 2 * quiver, room, False))
    if omega < binding:
        gamma, ponderomotive = keldysh(line, binding), amplitude**2 / 4
        exponent = (1 + 0.5 / gamma**2) * np.arcsinh(gamma) - math.hypot(1, gamma) / (2 * gamma)
        probability = min(30 * duration * math.exp(-2 * binding / omega * exponent), 1)
        # Rescattering ends at 10 Up; the spectrum falls by about a decade for each photon or two beyond.
        momentum, fastest = speed(4 * ponderomotive + 2 * omega), speed(10 * ponderomotive + 6 * omega + binding)
        photons = math.ceil(binding / omega) + 5 if gamma > 3 or turning else 0
        found.append(Source(name, probability, momentum + quiver / 2, fastest, photons, True))
    return found
