"""Coulomb waves H = G + iF for an attractive or absent charge: at one radius, and carried outward."""

import math

import numpy as np

from dsbt_mpi.arrays import Complexes, Reals
from dsbt_mpi.jit import inlined, kernel


def coulomb_waves(charge: float, k: Reals, radius: float, highest_ell: int) -> Complexes:
    """H_ℓ(kr) → exp(i(kr + (Z/k)·ln 2kr − ℓπ/2 + σ_ℓ)) as (ℓ, k), by Steed's continued fractions
    (Barnett, Comput. Phys. Commun. 27 (1982) 147)."""
    waves = np.zeros((highest_ell + 1, len(k)), complex)
    _steed(waves, -charge / k, k * radius)
    return waves


@inlined
def _outgoing_slope(eta: float, rho: float) -> complex:
    """H′/H for ℓ = 0, by Lentz's method."""
    value = forward = 2 * complex(rho - eta, 1)
    backward = 0j
    for n in range(2, 2_000_000):
        top, bottom = complex(n, eta) * complex(n - 1, eta), 2 * complex(rho - eta, n)
        backward, forward = 1 / (bottom + top * backward), bottom + top / forward
        value *= forward * backward
        if abs(forward * backward - 1) < 1e-15:
            break
    return 1j * (1 - eta / rho) + 1j / rho * complex(1, eta) * complex(0, eta) / value


@kernel("void(c16[:, ::1], f8[::1], f8[::1])")
def _steed(waves: Complexes, etas: Reals, rhos: Reals) -> None:
    count = len(waves)
    for point in range(len(etas)):
        eta, rho = etas[point], rhos[point]
        # F grows downward in ℓ from beyond the turning point, where it is positive.
        turning = math.sqrt(rho * (rho - 2 * eta))
        top = int(max(count, turning) + 12 * turning ** (1 / 3) + 20)
        f, slope = 1.0, (top + 1) / rho
        for ell in range(top, 0, -1):
            s, r = ell / rho + eta / ell, math.sqrt(1 + (eta / ell) ** 2)
            lower = (s * f + slope) / r
            f, slope = lower, s * lower - r * f
            if ell <= count:
                waves[ell - 1, point] = f
            if abs(f) > 1e100:
                f, slope = f * 1e-100, slope * 1e-100
                for kept in range(ell - 1, count):
                    waves[kept, point] *= 1e-100
        ratio = _outgoing_slope(eta, rho)
        g = (slope - ratio.real * f) / ratio.imag
        scale = 1 / (math.hypot(f, g) * math.sqrt(ratio.imag))  # the Wronskian is one
        g, slope = g * scale, (ratio.real * g - ratio.imag * f) * scale
        for ell in range(count):
            waves[ell, point] = complex(g, waves[ell, point].real * scale)
            s, r = (ell + 1) / rho + eta / (ell + 1), math.sqrt(1 + (eta / (ell + 1)) ** 2)
            if abs(g) < 1e100:  # beyond that the wave is nothing at this radius, and G only has to stay finite
                higher = (s * g - slope) / r
                g, slope = higher, r * g - s * higher


@kernel("void(f8[:, ::1], f8[::1], f8[::1], f8[::1], f8, f8, f8, f8, i8)")
def march_outward(table: Reals, before: Reals, now: Reals, free: Reals, charge: float, barrier: float, radius: float,
                  h: float, substeps: int) -> None:  # fmt: skip
    """Numerov's method for u″ = (barrier/r² − 2Z/r − k²)·u, one lane for each k.

    `now` and `before` are u at `radius` and one substep h earlier; they are carried along. Row i of the table
    gets u at radius + i·substeps·h. `free` is (1 − cos kh)/(5 + cos kh), which for h²k²/12 makes free waves exact.
    """
    scale = h * h / 12

    def well(r: float) -> float:
        return scale * (2 * charge / r - barrier / (r * r))

    for lane in range(len(now)):
        before[lane] *= 1 + free[lane] + well(radius - h)
        now[lane] *= 1 + free[lane] + well(radius)
    for row in range(len(table)):
        for substep in range(substeps):
            local = 1 + well(radius + (row * substeps + substep) * h)
            for lane in range(len(now)):
                u = now[lane] / (local + free[lane])
                if substep == 0:
                    table[row, lane] = u
                before[lane], now[lane] = now[lane], 12 * u - 10 * now[lane] - before[lane]
    end = radius + len(table) * substeps * h
    for lane in range(len(now)):
        before[lane] /= 1 + free[lane] + well(end - h)
        now[lane] /= 1 + free[lane] + well(end)
