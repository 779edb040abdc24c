"""The grid: uniform in r and k, Gauss–Legendre in cos θ, uniform in φ."""

from dataclasses import dataclass

import numpy as np

from dsbt_mpi.arrays import Indices, Reals


@dataclass(frozen=True)
class Basis:
    """Each m has `n_theta` channels, ℓ = |m| … |m| + n_theta − 1. With n_phi = 1 the only order is `m`."""

    step: float
    size: int
    n_theta: int
    n_phi: int = 1
    m: int = 0

    @property
    def radius(self) -> float:
        return self.step * self.size

    @property
    def r(self) -> Reals:
        return (np.arange(self.size) + 0.5) * self.step

    @property
    def k(self) -> Reals:
        return np.arange(1, self.size + 1) * np.pi / self.radius

    @property
    def kappa(self) -> float:
        """The basis functions are exact for the barrier ℓ(ℓ+1)κ²/(2 sin²κr)."""
        return np.pi / (2 * self.radius)

    @property
    def top_energy(self) -> float:
        return (np.pi / self.step) ** 2 / 2

    @property
    def m_values(self) -> Indices:
        """In the order of an FFT: 0, 1, …, −1."""
        if self.n_phi == 1:
            return np.array([self.m])
        return (np.arange(self.n_phi) + self.n_phi // 2) % self.n_phi - self.n_phi // 2

    @property
    def channel_m(self) -> Indices:
        return np.repeat(self.m_values, self.n_theta)

    @property
    def channel_ell(self) -> Indices:
        return abs(self.channel_m) + np.tile(np.arange(self.n_theta), self.n_phi)

    @property
    def points(self) -> int:
        return self.size * self.n_theta * self.n_phi
