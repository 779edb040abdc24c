"""Hermitian operators that step ℓ by one: ⟨ℓ+1, m′| M |ℓ, m⟩ = unit · g_ℓ(x) · ⟨ℓ+1, m′| v·n |ℓ, m⟩.

The position, the momentum and their corrections all have this form, in r or in k.
"""

import math

import numpy as np

from dsbt_mpi.arrays import Complexes, Indices, Reals
from dsbt_mpi.jit import inlined, kernel
from dsbt_mpi.simd import (
    address,
    aligned_zeros,
    load,
    load_both,
    load_tile,
    shifted,
    splat,
    store_both,
    store_tile,
)
from dsbt_mpi.transforms.harmonics import Links

_TOLERANCE = 1e-12  # the first dropped term of an exponential; the norm feels only the one after it


class Ladder:
    """Acts on a block that holds every channel. `profiles` is g as (ℓ, column), for a multiple of 4 columns.

    The ladder keeps that array, and reorders it.
    """

    def __init__(self, links: Links, profiles: Reals, unit: complex) -> None:
        for row in profiles:
            row[1::4], row[2::4] = row[2::4].copy(), row[1::4].copy()  # the lane order of a tile
        tiles = profiles.reshape(len(profiles), profiles.shape[1] // 4, 4)
        elements = links.elements * np.where(links.raises, unit, np.conj(unit))[:, None]
        channels, count = len(links.start) - 1, len(links.other)
        self._plan = (
            tiles,
            np.maximum(profiles.max(axis=0, initial=0), -profiles.min(axis=0, initial=0)).reshape(-1, 4).max(axis=1),
            links.start,
            links.other,
            links.lower_ell,
            elements,
            np.zeros(channels + 1 + 2 * count, np.int64),
            aligned_zeros((24 * channels + 2 * count,)),
        )

    def apply(self, block: Complexes, vectors: Reals, index: int) -> None:
        """block ← M·block, for v = vectors[index]."""
        _act(block, vectors, index, 1.0, False, *self._plan)

    def exponentiate(self, block: Complexes, vectors: Reals, index: int, duration: float) -> None:
        """block ← exp(−i·duration·M)·block by a Taylor series, which unlike a product of rotations favours no axis."""
        _act(block, vectors, index, duration, True, *self._plan)


@inlined
def _taylor_order(bound: float) -> int:
    order, dropped = 2, bound**3 / 6
    while dropped > _TOLERANCE and order < 200:
        dropped *= bound * bound / ((order + 2) * (order + 3))
        order += 2
    return order


@kernel(
    "void(c16[:, ::1], f8[:, ::1], i8, f8, b1, f8[:, :, ::1], f8[::1], i8[::1], i8[::1], i8[::1], c16[:, ::1],"
    " i8[::1], f8[::1])"
)
def _act(block: Complexes, vectors: Reals, index: int, duration: float, exponential: bool, tiles: Reals, peaks: Reals,
         start: Indices, other: Indices, lower_ell: Indices, elements: Complexes, chosen: Indices,
         scratch: Reals) -> None:  # fmt: skip
    channels, gap = len(start) - 1, 2 * block.shape[1]
    width = 4 * len(peaks)
    vx, vy, vz = vectors[index, 0], vectors[index, 1], vectors[index, 2]
    initial = address(scratch)
    weights, used = shifted(initial, 24 * channels), 0
    for channel in range(channels):  # a field along an axis or in a plane leaves most links idle
        for link in range(start[channel], start[channel + 1]):
            weight = vx * elements[link, 0] + vy * elements[link, 1] + vz * elements[link, 2]
            if weight != 0:
                weight *= -1j * duration if exponential else 1.0
                weights[2 * used], weights[2 * used + 1] = weight.real, weight.imag
                chosen[channels + 2 * used], chosen[channels + 2 * used + 1] = 8 * other[link], width * lower_ell[link]
                used += 1
        chosen[channel] = used
    reach = abs(duration) * math.sqrt(vx * vx + vy * vy + vz * vz)
    keep = splat(1.0 if exponential else 0.0)
    for tile in range(len(peaks)):
        x, profile = shifted(address(block), 8 * tile), shifted(address(tiles), 4 * tile)
        for channel in range(channels):
            real, imag = load_tile(x, channel * gap)
            store_both(initial, 8 * channel, real, imag)
        source = initial
        for order in range(_taylor_order(reach * peaks[tile]) if exponential else 1, 0, -1):  # Horner's rule
            target, share, link = shifted(initial, 8 * channels * (1 + order % 2)), splat(1.0 / order), 0
            for channel in range(channels):
                real = imag = splat(0.0)
                while link < chosen[np.uint64(channel)]:
                    sr, si = load_both(source, chosen[np.uint64(channels + 2 * link)])
                    g = load(profile, chosen[np.uint64(channels + 2 * link + 1)])
                    wr, wi = splat(weights[2 * link]), splat(weights[2 * link + 1])
                    real, imag = real + g * (wr * sr - wi * si), imag + g * (wr * si + wi * sr)
                    link += 1
                xr, xi = load_both(initial, 8 * channel)
                real, imag = xr * keep + real * share, xi * keep + imag * share
                if order == 1:
                    store_tile(x, channel * gap, real, imag)
                else:
                    store_both(target, 8 * channel, real, imag)
            source = target
