"""Small dense operations on the first points of a few channels."""

import numpy as np

from dsbt_mpi.arrays import Complexes, Indices, Reals
from dsbt_mpi.jit import inlined, kernel
from dsbt_mpi.simd import (
    address,
    lane_sum,
    load,
    load_both,
    load_tile,
    shifted,
    splat,
    store_both,
    store_tile,
)


@kernel("void(c16[:, ::1], i8[:, ::1], c16[:, ::1], b1)")
def exchange_heads(state: Complexes, pairs: Indices, heads: Complexes, back: bool) -> None:
    """Copy the start of row pairs[:, 0] of the state to row pairs[:, 1] of `heads`, whose other rows
    become zero; or copy them back."""
    if not back:
        for row in range(len(heads)):
            for column in range(heads.shape[1]):
                heads[row, column] = 0
    for pair in range(len(pairs)):
        for column in range(heads.shape[1]):
            if back:
                state[pairs[pair, 0], column] = heads[pairs[pair, 1], column]
            else:
                heads[pairs[pair, 1], column] = state[pairs[pair, 0], column]


@inlined
def _couple(heads: Complexes, vectors: Reals, index: int, scalar: Reals, tensor: Reals, entries: Indices,
            elements: Complexes, work: Complexes) -> None:  # fmt: skip
    """exp(−i·(scalar(r)·v² + tensor(r)·Σ v_a v_b Q_ab)) by a Taylor series; Q is given by its nonzero entries."""
    channels, gap = len(heads), 2 * heads.shape[1]
    term = address(work)
    fresh, weights = shifted(term, 8 * channels), 8 * channels
    square = vectors[index, 0] ** 2 + vectors[index, 1] ** 2 + vectors[index, 2] ** 2
    for entry in range(len(entries)):
        total = 0j
        for a in range(3):
            for b in range(3):
                total += vectors[index, a] * vectors[index, b] * elements[entry, 3 * a + b]
        work[weights + entry] = -1j * total
    for first in range(0, tensor.shape[0], 4):
        x, largest = shifted(address(heads), 2 * first), 0.0
        for column in range(first, first + 4):
            largest = max(largest, abs(tensor[column]))
            for channel in range(channels):
                angle = scalar[channel, column] * square
                if angle != 0:
                    heads[channel, column] *= (1 - 0.5j * angle) / (1 + 0.5j * angle)
        for channel in range(channels):
            real, imag = load_tile(x, channel * gap)
            store_both(term, 8 * channel, real, imag)
        for column in range(4):
            work[weights + len(entries) + column] = tensor[first + column]
        profile, _ = load_tile(address(work), 2 * (weights + len(entries)))
        order, dropped = 1, largest * square
        while dropped > 1e-15 and order < 100:
            for channel in range(channels):
                store_both(fresh, 8 * channel, splat(0.0), splat(0.0))
            for entry in range(len(entries)):
                wr, wi = splat(work[weights + entry].real), splat(work[weights + entry].imag)
                sr, si = load_both(term, 8 * entries[entry, 1])
                real, imag = load_both(fresh, 8 * entries[entry, 0])
                store_both(fresh, 8 * entries[entry, 0], real + wr * sr - wi * si, imag + wr * si + wi * sr)
            share = profile * splat(1.0 / order)
            for channel in range(channels):
                real, imag = load_both(fresh, 8 * channel)
                store_both(term, 8 * channel, real * share, imag * share)
                xr, xi = load_tile(x, channel * gap)
                store_tile(x, channel * gap, xr + real * share, xi + imag * share)
            order += 1
            dropped *= largest * square / order


@kernel(
    "void(c16[:, ::1], f8[:, ::1], i8, c16[:, :, ::1], i8[::1], f8[:, ::1], f8[::1], i8[:, ::1], c16[:, ::1], c16[::1])"
)
def correct_heads(heads: Complexes, vectors: Reals, index: int, transposed: Complexes, ells: Indices, scalar: Reals,
                  tensor: Reals, entries: Indices, elements: Complexes, work: Complexes) -> None:  # fmt: skip
    """Multiply each row by the matrix of its ℓ, if it has one, between two couplings quadratic in vectors[index]."""
    width = heads.shape[1]
    for half in range(2):
        _couple(heads, vectors, index, scalar, tensor, entries, elements, work)
        if half == 1:
            return
        for row in range(len(heads)):
            if ells[row] >= len(transposed):
                continue
            for column in range(width):
                work[column] = heads[row, column]
            for first in range(0, width, 4):
                matrix = shifted(address(transposed), 2 * (ells[row] * width * width + first))
                rr = ii = ri = ir = splat(0.0)
                for column in range(width):
                    mr, mi = load_tile(matrix, 2 * column * width)
                    xr, xi = splat(work[np.uint64(column)].real), splat(work[np.uint64(column)].imag)
                    rr, ii, ri, ir = rr + mr * xr, ii + mi * xi, ri + mr * xi, ir + mi * xr
                store_tile(address(heads), 2 * (row * width + first), rr - ii, ri + ir)


@kernel("void(c16[:, ::1], i8, i8, i8, f8[:, ::1])")
def weigh_rows(state: Complexes, size: int, middle: int, band: int, weights: Reals) -> None:
    """For each row: the probability before and from column `middle`; the same two of its average (1, 2, 1)/4,
    which is blind to the shortest wavelength; and that of the average from column `band`, which is past `middle`.
    All three numbers are even."""
    for row in range(len(state)):
        x = shifted(address(state), 2 * row * state.shape[1])
        for part in range(3):
            start, stop = (0, middle) if part == 0 else (middle, band) if part == 1 else (band, size)
            plain = smooth = splat(0.0)
            for column in range(start, stop, 2):
                value = load(x, 2 * column)
                plain = plain + value * value
                if 0 < column < size - 2:
                    value = value + value + load(x, 2 * column - 2) + load(x, 2 * column + 2)
                    smooth = smooth + value * value
            total, blind = lane_sum(plain), lane_sum(smooth) / 16
            if part < 2:
                weights[row, part], weights[row, 2 + part] = total, blind
            else:
                weights[row, 1] += total
                weights[row, 3] += blind
                weights[row, 4] = blind
