"""Spherical harmonics on the Gauss–Legendre grid, and the couplings between them.

Y_ℓm = P̄_ℓ^|m|(cos θ)·exp(imφ)/√(2π), without the Condon–Shortley sign, so Y_ℓ,−m = conj(Y_ℓm).
"""

import functools
from typing import NamedTuple

import numpy as np
import scipy.special

from dsbt_mpi.arrays import Complexes, Indices, Reals


@functools.cache
def quadrature(n_theta: int) -> tuple[Reals, Reals]:
    """cos θ from the north pole down, and the weights."""
    nodes, weights = scipy.special.roots_legendre(n_theta)
    return (nodes[::-1] - nodes) / 2, (weights + weights[::-1]) / 2


def directions(n_theta: int, n_phi: int) -> Reals:
    """The unit vectors of the angular grid, as (θ, φ, xyz)."""
    cos = quadrature(n_theta)[0][:, None]
    sin, phi = np.sqrt(1 - cos**2), 2 * np.pi * np.arange(n_phi) / n_phi
    return np.stack(np.broadcast_arrays(sin * np.cos(phi), sin * np.sin(phi), cos), axis=-1)


@functools.lru_cache(maxsize=128)
def legendre_matrix(n_theta: int, m: int) -> Reals:
    """The orthogonal matrix whose row j samples ℓ = |m| + j, weights included.

    Lanczos on diag(cos θ) gives the true harmonics below ℓ = n_theta, and completes them above.
    Parity is imposed, because rounding would erode it.
    """
    cos, weights = quadrature(n_theta)
    log_start = abs(m) * np.log1p(-(cos**2)) / 2
    row = np.sqrt(weights) * np.exp(np.maximum(log_start - log_start.max(), -300))  # a zero would end the recursion
    rows = np.zeros((n_theta, n_theta))
    for j in range(n_theta):
        for _ in range(3):
            row = row - rows[:j].T @ (rows[:j] @ row)
            row = row + (-1) ** j * row[::-1]
            row /= np.linalg.norm(row)
        rows[j], row = row, cos * row
    return rows


def spherical_harmonics(ell: Indices, m: Indices, unit_vectors: Reals) -> Complexes:
    """Y_ℓm as (direction, channel)."""
    x, y, z = np.reshape(unit_vectors, (-1, 3)).T
    theta, phi = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    table = scipy.special.sph_legendre_p_all(int(ell.max()), int(abs(m).max()), theta)[0]
    return table[ell, abs(m)].T * (-1.0) ** m * np.exp(1j * np.outer(phi, m))


class Links(NamedTuple):
    """The nonzero ⟨channel| n |other⟩ of the unit vector n, channel by channel."""

    start: Indices  # channel c has the links start[c] : start[c + 1]
    other: Indices
    lower_ell: Indices
    raises: Indices  # 1 where the channel's ℓ is the higher one
    elements: Complexes  # (link, xyz)


def dipole_links(ell: Indices, m: Indices) -> Links:
    position = {channel: index for index, channel in enumerate(zip(ell.tolist(), m.tolist(), strict=True))}
    found: list[list[tuple[int, int, int, Complexes]]] = [[] for _ in ell]
    for (low, order), source in position.items():
        for change in (0, 1, -1):
            target = position.get((low + 1, order + change))
            if target is None:
                continue
            mu, scale = abs(order), (2 * low + 1) * (2 * low + 3)
            if change == 0:
                element = np.array([0, 0, 1 + 0j]) * np.sqrt(((low + 1) ** 2 - mu**2) / scale)
            else:
                outward = 1 if abs(order + change) > mu else -1
                size = outward * np.sqrt((low + outward * mu + 1) * (low + outward * mu + 2) / scale)
                element = np.array([0.5, -0.5j * change, 0]) * size
            found[target].append((source, low, 1, element))
            found[source].append((target, low, 0, element.conj()))
    flat = [link for links in found for link in links]
    other, lower_ell, raises = (np.array([link[column] for link in flat], np.int64) for column in range(3))
    elements = np.array([link[3] for link in flat], complex).reshape(-1, 3)
    return Links(np.cumsum([0, *map(len, found)]), other, lower_ell, raises, elements)


def dipole_matrices(ell: Indices, m: Indices) -> Complexes:
    """The dense (xyz, channel, channel) form of `dipole_links`."""
    links = dipole_links(ell, m)
    dense = np.zeros((3, len(ell), len(ell)), complex)
    dense[:, np.repeat(np.arange(len(ell)), np.diff(links.start)), links.other] = links.elements.T
    return dense
