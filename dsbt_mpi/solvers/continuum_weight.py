"""The probability at positive energy, for targets that have no scattering states here."""

import math
from typing import Any

import numpy as np
import scipy.fft
import scipy.special

from dsbt_mpi.arrays import Complexes
from dsbt_mpi.hamiltonian.operator import Hamiltonian

RESOLUTION = 0.02


def continuum_weight(hamiltonian: Hamiltonian, psi: Complexes, ground_energy: float) -> tuple[float, float]:
    """⟨psi|θ(H)|psi⟩ from Chebyshev moments, and the probability that lies too near threshold to be told apart."""
    space, table = hamiltonian.space, hamiltonian.noncentral
    peak = hamiltonian.central.max(initial=0) + (table.values.real.max(initial=0) if table else 0)
    low, high = 1.05 * ground_energy - 0.1, space.basis.top_energy + max(space.team.collect(peak)) + 1
    middle, half = (high + low) / 2, (high - low) / 2
    count = math.ceil(2.5 * math.sqrt(-low * high) / RESOLUTION)

    def scaled(state: Complexes) -> Any:
        return (hamiltonian(state) - middle * state) / half

    older, old = psi, scaled(psi)
    moments = [space.inner(psi, psi).real, space.inner(psi, old).real]
    for _ in range(count):
        new = 2 * scaled(old) - older
        moments += [2 * space.inner(old, old).real - moments[0], 2 * space.inner(new, old).real - moments[1]]
        older, old = old, new
    x = (middle + half * np.cos(np.pi * (np.arange(4 * len(moments)) + 0.5) / (4 * len(moments)))) / RESOLUTION
    series = scipy.fft.dct([scipy.special.ndtr(x), np.exp(-x * x / 2) / 2])[:, : len(moments)] / len(x)
    series[:, 0] /= 2
    above, doubtful = series @ moments
    return max(float(above), 0.0), float(doubtful)
