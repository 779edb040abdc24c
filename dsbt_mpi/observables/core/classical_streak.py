"""The streaking trace of a classical electron. It tells where the peak lies, and what a fit leaves out."""

import math
from dataclasses import dataclass

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.physics.pulses import Pulse

# Times of birth within the XUV pulse. Seven average 2ω well while its FWHM is under a third of an IR cycle.
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_FLIGHT_POINTS = 200  # each 7% later than the last: finer than the IR until the tail's pull has fallen 400-fold
_FLIGHT_START = 0.01  # of the time 1/k² in which the electron leaves
_FLIGHT_PHASE = 1000  # radians of the IR, after which a thousandth of the tail's pull is left
_SAMPLES_PER_CYCLE = 8  # of the XUV, for its duration


def rms_duration(pulse: Pulse) -> float:
    """Of its intensity."""
    start, stop = pulse.support
    cycles = (stop - start) * max(line.omega for line in pulse.waveform.lines) / (2 * np.pi)
    times = np.linspace(start, stop, _SAMPLES_PER_CYCLE * math.ceil(cycles + 1))
    power = abs(pulse.waveform(times - pulse.center)[0]) ** 2
    return math.sqrt(np.cov(times, aweights=power, bias=True))


@dataclass(frozen=True)
class ClassicalStreak:
    """An electron is born with the speed `speed`, and ends along `direction` with the momentum p − A(birth)."""

    ir: Pulse
    direction: Reals
    speed: float
    spread: float  # of that speed, as a standard deviation
    duration: float  # likewise of the time of birth
    charge: float  # of the Coulomb tail

    def centre(self, delay: float) -> float:
        """The peak's mean momentum, without the tail."""
        births, weights = self._births(delay)
        return float(weights @ self._drift(births))

    @property
    def widest_spread(self) -> float:
        """The peak's standard deviation in momentum, where the IR's field is greatest."""
        line = self.ir.waveform.lines[0]
        return math.hypot(self.spread, line.amplitude * line.omega * self.duration)

    def mean_momentum(self, delay: float) -> float:
        """With the tail, and weighted by k² as dP/(dk dΩ) is."""
        births, weights = self._births(delay)
        k = self._drift(births)
        k = k + self._pull(births, k)
        return float(weights @ (k**3 + 3 * k * self.spread**2) / (weights @ (k**2 + self.spread**2)))

    def _births(self, delay: float) -> tuple[Reals, Reals]:
        return self.ir.center + delay + self.duration * _NODES, _WEIGHTS / _WEIGHTS.sum()

    def _drift(self, births: Reals) -> Reals:
        """The k that solves |k·direction + A| = speed."""
        potential = self.ir.vector_potential(births)
        along = potential @ self.direction
        across_squared = (potential**2).sum(axis=1) - along**2
        return np.sqrt(np.maximum(self.speed**2 - across_squared, 0)) - along

    def _pull(self, births: Reals, k: Reals) -> Reals:
        """The momentum that the tail takes along the path in the IR, less that along the straight path."""
        leaving = self.speed**-2
        flight = np.geomspace(_FLIGHT_START * leaving, _FLIGHT_PHASE / self.ir.waveform.lines[0].omega, _FLIGHT_POINTS)
        flight = np.append(0, flight)
        potential = self.ir.vector_potential((births[:, None] + flight).ravel()).reshape(len(births), -1, 3)
        at_birth = potential[:, :1]
        straight = (k[:, None, None] * self.direction + at_birth) * (flight + leaving)[:, None]
        gained = potential - at_birth
        bent = straight.copy()
        bent[:, 1:] += np.cumsum((gained[:, 1:] + gained[:, :-1]) / 2 * np.diff(flight)[:, None], axis=1)

        def force(path: Reals) -> Reals:
            return -self.charge * (path @ self.direction) / np.linalg.norm(path, axis=2) ** 3

        return np.asarray(np.trapezoid(force(bent) - force(straight), flight))
