"""The Fourier-to-Bessel step (FtB) as sweeps of plane rotations. docs/method.md has the formulas.

The paper's recurrence over powers gives the same matrix, but loses all its digits by ℓ = 40.
"""

import math

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.jit import helper, inlined, kernel
from dsbt_mpi.simd import Pointer, Vector, address, load, shifted, splat, store, where_positive

_BATCH = 128  # rotations whose angles are worked out at a time; a full table would be as large as a state
ANGLE_ROOM = 4 * _BATCH


def rotation_tables(size: int, highest_ell: int) -> Reals:
    """Rows G, H, Q for even and odd ℓ. Stage j turns slot i by cos = G[i−j]·H[i+j], sin = √(2d+1)·Q[i]·H[i+j]."""
    index = np.arange(size + highest_ell // 2 + 8, dtype=float)

    def g(x: Reals) -> Reals:
        return np.sqrt(np.maximum(x * (x - 1), 1))

    return np.array([[g(2 * index + p), 1 / g(2 * index + 3 * p + 1), 2 * np.sqrt(index + p)] for p in (1, 0)])


@inlined
def _fill_angles(angles: Pointer, tables: Reals, odd: int, stage: int, first: int, count: int, sign: float) -> None:
    width = tables.shape[2]
    rows = shifted(address(tables), 3 * width * odd + first)
    scale = splat(sign * math.sqrt(4 * stage + 3 - 2 * odd))
    for i in range(0, count, 4):
        inverse = load(rows, width + i + stage)
        store(angles, i, load(rows, i - stage) * inverse)
        store(angles, _BATCH + i, load(rows, 2 * width + i) * scale * inverse)


@inlined
def _rotate(value: Vector, carry: Vector, angles: Pointer, i: int) -> tuple[Vector, Vector]:
    cos, sin = splat(angles[i]), splat(angles[_BATCH + i])
    return cos * value - sin * carry, cos * carry + sin * value


@inlined
def _turn_first(x: Pointer, j: int, carry: Vector, live: Vector, angles: Pointer) -> Vector:
    value = load(x, 4 * j + 4)
    turned, carry = _rotate(value, carry, angles, 0)
    store(x, 4 * j + 4, where_positive(live, turned, value))
    return carry


@helper
def ftb(x: Pointer, size: int, odd: int, stages: Vector, fewest: int, most: int, tables: Reals, angles: Pointer,
        inverse: bool) -> None:  # fmt: skip
    """FtB of four real lanes in place. Each lane has its own number ⌈ℓ/2⌉ of stages, between `fewest` and `most`.

    A pass runs two stages, so that one's carry is worked on while the other's is in the pipeline.
    """
    passes, sign = (most + 1) // 2, -1.0 if inverse else 1.0
    later = shifted(angles, 2 * _BATCH)
    for done in range(passes):
        j = 2 * (passes - 1 - done if inverse else done)
        a, b = (j + 1, j) if inverse else (j, j + 1)  # the order in which a slot meets the two stages
        live_a, live_b = stages - splat(float(a)), stages - splat(float(b))
        carry_a = load(x, 4 * a)
        if not inverse:
            _fill_angles(angles, tables, odd, j, j + 1, 1, sign)
            carry_a = _turn_first(x, j, carry_a, live_a, angles)
        carry_b = load(x, 4 * b)
        for offset in range(0, size - j - 2, _BATCH):
            count = min(_BATCH, size - j - 2 - offset)
            first = size - offset - count if inverse else j + 2 + offset
            _fill_angles(angles, tables, odd, a, first, count, sign)
            _fill_angles(later, tables, odd, b, first, count, sign)
            slots, i, direction = shifted(x, 4 * first), count - 1 if inverse else 0, -1 if inverse else 1
            if j + 2 <= fewest:
                for _ in range(count):
                    value, carry_a = _rotate(load(slots, 4 * i), carry_a, angles, i)
                    value, carry_b = _rotate(value, carry_b, later, i)
                    store(slots, 4 * i, value)
                    i += direction
            else:
                for _ in range(count):
                    value = load(slots, 4 * i)
                    turned, carry_a = _rotate(value, carry_a, angles, i)
                    value = where_positive(live_a, turned, value)
                    turned, carry_b = _rotate(value, carry_b, later, i)
                    store(slots, 4 * i, where_positive(live_b, turned, value))
                    i += direction
        store(x, 4 * a, where_positive(live_a, carry_a, load(x, 4 * a)))
        if inverse:
            _fill_angles(angles, tables, odd, j, j + 1, 1, sign)
            carry_b = _turn_first(x, j, carry_b, live_b, angles)
        store(x, 4 * b, where_positive(live_b, carry_b, load(x, 4 * b)))


@kernel("void(f8[:, :, ::1], i8, f8[:, :, ::1], f8[::1], b1)")
def ftb_rows(rows: Reals, ell: int, tables: Reals, scratch: Reals, inverse: bool) -> None:
    """FtB, with its sign (−1)^⌈ℓ/2⌉, along the middle axis of (row, slot, real or imaginary part)."""
    count, size, parts = rows.shape
    stages = (ell + 1) // 2
    sign, x = 1.0 - 2 * (stages % 2), address(scratch)
    for first in range(0, count * parts, 4):
        lanes = min(4, count * parts - first)
        for lane in range(lanes):
            row, part = divmod(first + lane, parts)
            for i in range(size):
                scratch[4 * i + lane] = sign * rows[row, i, part]
        ftb(x, size, ell % 2, splat(float(stages)), stages, stages, tables, shifted(x, 4 * size), inverse)
        for lane in range(lanes):
            row, part = divmod(first + lane, parts)
            for i in range(size):
                rows[row, i, part] = scratch[4 * i + lane]
