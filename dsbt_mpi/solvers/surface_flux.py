"""t-SURFF: the spectrum of what crosses a sphere, so that it may be absorbed beyond it.

The flux is taken with Coulomb waves, and carried on with the Volkov phase. What is still inside at the end is
projected on scattering states. So the spectrum is exact without a field, and slow electrons need no extra time.
"""

import math

import numpy as np
import scipy.special

from dsbt_mpi.arrays import Complexes, Reals
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.physics.pulses import Light
from dsbt_mpi.solvers.scattering import coulomb_phases, project
from dsbt_mpi.transforms.coulomb import coulomb_waves
from dsbt_mpi.transforms.harmonics import dipole_links

STENCIL = 16  # points on each side of the surface
_CUTOFF = 0.7
_END_ORDER = 6


class Surface:
    """The sphere just inside `radius`, midway between two points of the grid. Its samples are laid out for `basis`."""

    def __init__(self, basis: Basis, radius: float) -> None:
        self.basis, self.point = basis, int(radius / basis.step) - STENCIL
        self.radius = self.point * basis.step
        x = np.arange(-STENCIL, STENCIL) + 0.5

        def kernel(x: Reals) -> Reals:
            """Interpolates up to half the grid's highest momentum, and drops the highest, which would alias in time."""
            window = np.i0(9 * np.sqrt(np.maximum(1 - (x / STENCIL) ** 2, 0))) / np.i0(9)
            return _CUTOFF * np.sinc(_CUTOFF * x) * window

        slope = (kernel(x - 1e-5) - kernel(x + 1e-5)) / (2e-5 * basis.step)
        self._stencil = np.stack([kernel(x), slope], axis=1).astype(complex) / math.sqrt(basis.step)
        fine = (np.arange(-STENCIL * 64, STENCIL * 64) + 0.5) / 64
        sharp = np.sinc(fine) * np.kaiser(len(fine), 9)  # weights of a band-limited integral up to the surface
        self._inside = np.array([sharp[fine > at].sum() for at in x]) / sharp.sum()

    def sample(self, space: Space, psi: Complexes) -> Complexes:
        """r·ψ and its slope at the surface, for every channel."""
        basis, samples = self.basis, np.zeros((self.basis.n_phi * self.basis.n_theta, 2), complex)
        if space.basis.size >= self.point + STENCIL:
            channels = space.m % basis.n_phi * basis.n_theta + space.ell - abs(space.m)
            samples[channels] = psi[:, self.point - STENCIL : self.point + STENCIL] @ self._stencil
            space.team.sum_in_place(samples)
        return samples

    def amplitudes(self, model: Model, space: Space, psi: Complexes, k: Reals, light: Light, times: Reals,
                   samples: Complexes, end: float) -> Complexes:  # fmt: skip
        """Partial waves at k = Δk, 2Δk, … from samples at even `times`, and from psi at the time `end`.

        `space` must have the channels of the surface's basis. psi is overwritten.
        """
        charge, interval, h = model.target.tail_charge, times[1] - times[0], 1e-4
        highest = int(space.basis.channel_ell.max())
        below, above = (coulomb_waves(charge, k, self.radius + side, highest)[space.ell] for side in (-h, h))
        waves, slopes = (np.stack([z.imag, z.real], axis=1) for z in ((above + below) / 2, (above - below) / (2 * h)))
        weights = _end_corrected(len(times), (end - times[-1]) / interval) * interval
        # The flux against a real solution w is w·((A·n)u − i·u′/2) + i·w′·u/2.
        value, slope = samples[:, space.channels, 0], samples[:, space.channels, 1]
        with_wave = (self._drift(space, samples[:, :, 0], light.vector_potential(times)) - 0.5j * slope) * weights[
            :, None
        ]
        with_slope = 0.5j * value * weights[:, None]
        escaped = np.zeros(waves.shape, complex)
        for start in range(0, len(times), 512):
            part = slice(start, start + 512)
            phases = np.exp(-0.5j * np.outer(end - times[part], k * k))
            escaped += waves * (with_wave[part].T @ phases)[:, None] + slopes * (with_slope[part].T @ phases)[:, None]
        # The regular wave's share again, now with the Volkov phase: a kick in the momentum DVR between samples.
        size = -(-len(k) // 4) * 4
        momenta = space.resized(size=size, step=np.pi / (k[0] * size))
        turned = coulomb_phases(charge, space.ell, k) * math.sqrt(2 / math.pi)
        regular, regular_slope, free = turned * waves[:, 0], turned * slopes[:, 0], np.exp(-0.5j * interval * k * k)
        carried, excursions = momenta.zeros(), _integrals(light, np.append(times, end))
        # The quiver displaces the Coulomb wave as a whole, so its phase goes with the momentum at the surface.
        tail = momenta.ladder(lambda ell, x: np.sqrt(x * x + 2 * charge / self.radius) - x, 1, in_momentum=True)
        total = carried[:, : len(k)]
        for index in range(int(np.argmax(samples.any(axis=(1, 2)))), len(times)):
            total += regular * with_wave[index, :, None] + regular_slope * with_slope[index, :, None]
            total *= free if index < len(times) - 1 else np.exp(-0.5j * (end - times[-1]) * k * k)
            if excursions[index].any():
                momenta.kick(carried, excursions, index, 1.0, momenta.line(in_momentum=True))
                with momenta.stacked(carried) as stacked:
                    tail.exponentiate(stacked, excursions, index, 1.0)
        stop = self.point + STENCIL
        psi[:, stop:] = 0
        edge = psi[:, stop - 2 * STENCIL : stop]
        edge *= self._inside[: edge.shape[1]]
        return project(model, space, psi, k, escaped) + total - turned * escaped[:, 0]

    def _drift(self, space: Space, values: Complexes, vector_potentials: Reals) -> Complexes:
        """(A·n)·u as (time, this rank's channel)."""
        links = dipole_links(self.basis.channel_ell, self.basis.channel_m)
        drift = np.zeros((len(values), len(space.channels)), complex)
        for row, channel in enumerate(space.channels):
            part = slice(links.start[channel], links.start[channel + 1])
            drift[:, row] = (values[:, links.other[part]] * (vector_potentials @ links.elements[part].T)).sum(axis=1)
        return drift


def _end_corrected(count: int, gap: float) -> Reals:
    """Euler–Maclaurin weights for an integral that ends `gap` intervals after its last sample."""
    order = min(_END_ORDER, count)
    bernoulli = scipy.special.bernoulli(order)
    moments = [
        sum(math.comb(p + 1, j) * bernoulli[j] * gap ** (p + 1 - j) for j in range(p + 2)) / (p + 1)
        for p in range(order)
    ]
    weights = np.ones(count)
    weights[::-1][:order] += np.linalg.solve(np.vander(gap + np.arange(order), increasing=True).T, moments)
    return weights


def _integrals(light: Light, times: Reals) -> Reals:
    """∫A dt between neighbouring times."""
    nodes, weights = scipy.special.roots_legendre(4)
    spans = np.diff(times)
    parts = [light.vector_potential(times[:-1] + spans * (node + 1) / 2) for node in nodes]
    return np.tensordot(weights / 2, parts, 1) * spans[:, None]
