"""The RABBITT spectrum of an electron that feels only the light. It tells what a sideband's fit leaves out."""

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.physics.pulses import Pulse

_SAMPLES_PER_CYCLE = 4  # of the XUV: the integrand holds twice its frequency, and some IR photons more
_ANGLES = 4  # Gauss–Legendre nodes in cos θ: exact for a p wave that takes one IR photon
_LEAST_COSINE = 0.3  # across the IR a free electron has no sidebands, but a real one has


class VolkovSidebands:
    """|∫ (dipole·F_XUV)(t)·exp(i∫[(k + A)²/2 + binding] dt′) dt|², with the IR's A along its major axis.

    Without a `detector` it is summed over the directions of a p wave.
    """

    def __init__(self, xuv: Pulse, ir: Pulse, binding: float, detector: Reals | None) -> None:
        self._ir = ir
        self._binding = binding
        self._axis = ir.jones.real / np.linalg.norm(ir.jones.real)
        highest = xuv.waveform.lines[-1]
        self._step = 2 * np.pi / (highest.omega + highest.bandwidth) / _SAMPLES_PER_CYCLE
        self._times = np.arange(*xuv.waveform.support, self._step)
        # A dipole falls about as 1/ω², as a cross section does as 1/ω³. That sets the harmonics' balance.
        omegas = 2 * np.pi * np.fft.rfftfreq(len(self._times), self._step)
        spectrum = np.fft.rfft(xuv.waveform(self._times)[1].real) / np.maximum(omegas, binding) ** 2
        self._source = np.fft.irfft(spectrum, len(self._times))
        if detector is None:
            self._cosines, weights = np.polynomial.legendre.leggauss(_ANGLES)
            self._weights = weights * self._cosines**2
        else:
            cosine = float(detector @ self._axis)
            self._cosines = np.array([np.copysign(max(abs(cosine), _LEAST_COSINE), cosine)])
            self._weights = np.ones(1)

    def ponderomotive_shift(self, delay: float) -> float:
        """A²/2 while the XUV is on. Two times a quarter of a cycle apart give its mean over a cycle."""
        eighth = np.pi / 4 / self._ir.waveform.lines[0].omega
        squares = (self._potential(delay - eighth) ** 2 + self._potential(delay + eighth) ** 2).sum(axis=1)
        return float(np.average(squares, weights=self._source**2)) / 4

    def spectra(self, delays: Reals, k: Reals) -> Reals:
        """As (delay, k), for momenta so near each other that the IR moves them alike."""
        waves = np.exp(1j * np.outer(self._times, k * k / 2 + self._binding))
        spectra = np.empty((len(delays), len(k)))
        for row, delay in enumerate(delays):
            potential = self._potential(delay)
            energy = np.outer(k.mean() * self._cosines, potential @ self._axis) + (potential**2).sum(axis=1) / 2
            phase = (np.cumsum(energy, axis=1) - energy / 2) * self._step
            spectra[row] = self._weights @ abs((self._source * np.exp(1j * phase)) @ waves) ** 2
        return spectra

    def _potential(self, delay: float) -> Reals:
        return self._ir.vector_potential(self._ir.center + delay + self._times)
