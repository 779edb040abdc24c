"""The Fourier-to-Bessel step (FtB): from sine (even ℓ) or cosine (odd ℓ) coefficients to Bessel coefficients.

FtB is an orthogonal matrix, the product of ⌈ℓ/2⌉ sweeps of plane rotations. Let p = 1 for even ℓ and 0 for odd, so
that slot i has the momentum nπ/R with n = i + p. Sweep j has d = 2j + p. It takes slot j as its carry c, turns it
against each later slot x_i in order, and leaves it in slot j:

    (x_i, c) ← (cos·x_i − sin·c, cos·c + sin·x_i)
    cos² = (2n − d)(2n − d − 1) / ((2n + d)(2n + d + 1))
    sin² = 4n(2d + 1) / ((2n + d)(2n + d + 1))

The inverse makes the same rotations in the opposite order, with −sin. The paper's recurrence over powers gives the
same matrix, but loses all its digits by ℓ = 40.
"""

import math

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.jit import helper, inlined, kernel
from dsbt_mpi.simd import Pointer, Vector, address, load, shifted, splat, store, where_positive

_BATCH = 128  # rotations whose angles are worked out at a time; a full table would be as large as a state
ANGLE_ROOM = 4 * _BATCH  # doubles for a batch of cosines and one of sines, for each of two sweeps
_TABLE_MARGIN = 8  # angles are worked out four at a time, and perhaps for an idle sweep, so past the last one needed


def rotation_tables(size: int, highest_ell: int) -> Reals:
    """The factors G, H, Q of all the rotations, as (ℓ mod 2, factor, index).

    Sweep j turns slot i by cos = G[i − j]·H[i + j] and sin = √(2d + 1)·Q[i]·H[i + j].
    """
    index = np.arange(size + highest_ell // 2 + _TABLE_MARGIN, dtype=float)

    def root(x: Reals) -> Reals:
        return np.sqrt(np.maximum(x * (x - 1), 1))

    def factors(p: int) -> list[Reals]:
        return [root(2 * index + p), 1 / root(2 * index + 3 * p + 1), 2 * np.sqrt(index + p)]

    return np.array([factors(p=1), factors(p=0)])


@inlined
def _fill_angles(angles: Pointer, tables: Reals, odd: int, sweep: int, first: int, count: int, sign: float) -> None:
    """For `count` slots from `first`: the cosines at angles[0:], and the sines at angles[_BATCH:]."""
    width = tables.shape[2]
    factors = shifted(address(tables), 3 * width * odd + first)
    scale = splat(sign * math.sqrt(4 * sweep + 3 - 2 * odd))  # ±√(2d + 1)
    for i in range(0, count, 4):
        h = load(factors, width + i + sweep)
        store(angles, i, load(factors, i - sweep) * h)
        store(angles, _BATCH + i, load(factors, 2 * width + i) * scale * h)


@inlined
def _rotate(value: Vector, carry: Vector, angles: Pointer, i: int) -> tuple[Vector, Vector]:
    cos, sin = splat(angles[i]), splat(angles[_BATCH + i])
    return cos * value - sin * carry, cos * carry + sin * value


@inlined
def _turn_next_slot(x: Pointer, j: int, carry: Vector, live: Vector, angles: Pointer) -> Vector:
    """Sweep j's rotation of slot j + 1, the only slot that sweep j + 1 does not turn too. Returns the carry."""
    value = load(x, 4 * j + 4)
    turned, carry = _rotate(value, carry, angles, 0)
    store(x, 4 * j + 4, where_positive(live, turned, value))
    return carry


@helper
def ftb(x: Pointer, size: int, odd: int, sweeps: Vector, fewest: int, most: int, tables: Reals, angles: Pointer,
        inverse: bool) -> None:  # fmt: skip
    """FtB, without its sign (−1)^⌈ℓ/2⌉, in place on `x`, which is (slot, 4 real lanes).

    The lanes share the parity of ℓ. Each has its own number ⌈ℓ/2⌉ of `sweeps`, between `fewest` and `most`.
    `angles` is ANGLE_ROOM doubles of scratch. A pass through the slots makes sweeps j and j + 1 together, so that
    one's carry is worked on while the other's is in the pipeline.
    """
    passes = (most + 1) // 2
    sign = -1.0 if inverse else 1.0
    direction = -1 if inverse else 1
    angles_a = angles
    angles_b = shifted(angles, 2 * _BATCH)
    for done in range(passes):
        j = 2 * (passes - 1 - done if inverse else done)
        a, b = (j + 1, j) if inverse else (j, j + 1)  # a slot meets sweep a, and then sweep b
        live_a = sweeps - splat(float(a))  # positive in the lanes that make this sweep
        live_b = sweeps - splat(float(b))

        carry_a = load(x, 4 * a)
        if not inverse:
            _fill_angles(angles, tables, odd, j, j + 1, 1, sign)
            carry_a = _turn_next_slot(x, j, carry_a, live_a, angles)
        carry_b = load(x, 4 * b)

        shared_slots = size - j - 2  # from j + 2 on, both sweeps turn them
        for offset in range(0, shared_slots, _BATCH):
            count = min(_BATCH, shared_slots - offset)
            first = size - offset - count if inverse else j + 2 + offset
            _fill_angles(angles_a, tables, odd, a, first, count, sign)
            _fill_angles(angles_b, tables, odd, b, first, count, sign)
            slots = shifted(x, 4 * first)
            i = count - 1 if inverse else 0
            if j + 2 <= fewest:  # every lane makes both sweeps
                for _ in range(count):
                    value, carry_a = _rotate(load(slots, 4 * i), carry_a, angles_a, i)
                    value, carry_b = _rotate(value, carry_b, angles_b, i)
                    store(slots, 4 * i, value)
                    i += direction
            else:
                for _ in range(count):
                    value = load(slots, 4 * i)
                    turned, carry_a = _rotate(value, carry_a, angles_a, i)
                    value = where_positive(live_a, turned, value)
                    turned, carry_b = _rotate(value, carry_b, angles_b, i)
                    store(slots, 4 * i, where_positive(live_b, turned, value))
                    i += direction

        store(x, 4 * a, where_positive(live_a, carry_a, load(x, 4 * a)))
        if inverse:
            _fill_angles(angles, tables, odd, j, j + 1, 1, sign)
            carry_b = _turn_next_slot(x, j, carry_b, live_b, angles)
        store(x, 4 * b, where_positive(live_b, carry_b, load(x, 4 * b)))


@kernel("void(f8[:, :, ::1], i8, f8[:, :, ::1], f8[::1], b1)")
def ftb_rows(rows: Reals, ell: int, tables: Reals, scratch: Reals, inverse: bool) -> None:
    """FtB, with its sign (−1)^⌈ℓ/2⌉, in place along the middle axis of (row, slot, real or imaginary part).

    `scratch` has 4·size + ANGLE_ROOM doubles.
    """
    count, size, parts = rows.shape
    sweeps = (ell + 1) // 2
    sign = 1.0 - 2 * (sweeps % 2)
    x = address(scratch)
    angles = shifted(x, 4 * size)
    for first in range(0, count * parts, 4):
        lanes = min(4, count * parts - first)
        for lane in range(lanes):
            row, part = divmod(first + lane, parts)
            for i in range(size):
                scratch[4 * i + lane] = sign * rows[row, i, part]
        ftb(x, size, ell % 2, splat(float(sweeps)), sweeps, sweeps, tables, angles, inverse)
        for lane in range(lanes):
            row, part = divmod(first + lane, parts)
            for i in range(size):
                rows[row, i, part] = scratch[4 * i + lane]
