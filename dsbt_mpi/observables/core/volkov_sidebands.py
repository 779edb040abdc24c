"""The RABBITT spectrum of an electron that feels only the light. It tells what a sideband's fit leaves out."""

from typing import NamedTuple

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.physics.pulses import Pulse

_SAMPLES_PER_CYCLE = 4  # of the XUV: the integrand holds twice its frequency, and some IR photons more
_ANGLES = 4  # Gauss–Legendre nodes in cos θ: exact for a p wave that takes one IR photon
_LEAST_COSINE = 0.3  # across the IR a free electron has no sidebands, but a real one has
_COSINES = np.geomspace(_LEAST_COSINE, 1, 4)  # that stand for a fan of directions, each within 22%


class Directions(NamedTuple):
    """What each trace sees of the model."""

    cosines: Reals  # of the angle from the IR's major axis
    weights: Reals  # as (trace, cosine)

    @classmethod
    def summed(cls) -> "Directions":
        """Over those of a p wave."""
        cosines, weights = np.polynomial.legendre.leggauss(_ANGLES)
        return cls(cosines, (weights * cosines**2)[None])

    @classmethod
    def single(cls, cosine: float) -> "Directions":
        return cls(np.array([np.copysign(max(abs(cosine), _LEAST_COSINE), cosine)]), np.ones((1, 1)))

    @classmethod
    def fan(cls, cosines: Reals) -> "Directions":
        """A trace for each."""
        nodes = np.concatenate([_COSINES, -_COSINES])
        return cls(nodes, np.eye(len(nodes))[abs(cosines[:, None] - nodes).argmin(axis=1)])


class VolkovSidebands:
    """|∫ (dipole·F_XUV)(t)·exp(i∫[(k + A)²/2 + binding] dt′) dt|², with the IR's A along its major axis."""

    def __init__(self, xuv: Pulse, ir: Pulse, binding: float) -> None:
        self.axis = ir.jones.real / np.linalg.norm(ir.jones.real)
        self._ir = ir
        self._binding = binding
        highest = xuv.waveform.lines[-1]
        self._step = 2 * np.pi / (highest.omega + highest.bandwidth) / _SAMPLES_PER_CYCLE
        self._times = np.arange(*xuv.waveform.support, self._step)
        # A dipole falls about as 1/ω², as a cross section does as 1/ω³. That sets the harmonics' balance.
        omegas = 2 * np.pi * np.fft.rfftfreq(len(self._times), self._step)
        spectrum = np.fft.rfft(xuv.waveform(self._times)[1].real) / np.maximum(omegas, binding) ** 2
        self._source = np.fft.irfft(spectrum, len(self._times))
        self._shifts: dict[float, float] = {}

    def ponderomotive_shift(self, delay: float) -> float:
        """A²/2 while the XUV is on. Two times a quarter of a cycle apart give its mean over a cycle."""
        if delay not in self._shifts:
            eighth = np.pi / 4 / self._ir.waveform.lines[0].omega
            squares = (self._potential(delay - eighth) ** 2 + self._potential(delay + eighth) ** 2).sum(axis=1)
            self._shifts[delay] = float(np.average(squares, weights=self._source**2)) / 4
        return self._shifts[delay]

    def free_waves(self, k: Reals) -> np.ndarray:
        """As (time, k)."""
        return np.exp(1j * np.outer(self._times, k * k / 2 + self._binding))

    def dressed_source(self, delay: float, along: Reals) -> np.ndarray:
        """As (momentum, time), for the momenta `along` the IR. Times `free_waves` it is the amplitude."""
        potential = self._potential(delay)
        energy = np.outer(along, potential @ self.axis) + (potential**2).sum(axis=1) / 2
        phase = (np.cumsum(energy, axis=1) - energy / 2) * self._step
        return self._source * np.exp(1j * phase)

    def _potential(self, delay: float) -> Reals:
        return self._ir.vector_potential(self._ir.center + delay + self._times)


class VolkovBand:
    """The model at momenta so near each other that the IR moves them alike."""

    def __init__(self, model: VolkovSidebands, k: Reals, cosines: Reals) -> None:
        self._model = model
        self._along = (k.mean() if len(k) else 0.0) * cosines
        self._waves = model.free_waves(k)
        self._spectra: dict[float, Reals] = {}

    def spectra(self, delays: Reals) -> Reals:
        """As (cosine, delay, k)."""
        for delay in delays:
            if delay not in self._spectra:
                self._spectra[delay] = abs(self._model.dressed_source(delay, self._along) @ self._waves) ** 2
        return np.stack([self._spectra[delay] for delay in delays], axis=1)
