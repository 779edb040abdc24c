"""The Fourier-to-Bessel step (FtB): from sine (even ℓ) or cosine (odd ℓ) coefficients to Bessel coefficients.

FtB is an orthogonal matrix, the product of ⌈ℓ/2⌉ sweeps of plane rotations. Let p = 1 for even ℓ and 0 for odd, so
that slot i has the momentum nπ/R with n = i + p. Sweep j has d = 2j + p. It takes slot j as its carry c, turns it
against each later slot x_i in order, and leaves it in slot j:

    (x_i, c) ← (cos·x_i − sin·c, cos·c + sin·x_i)
    cos² = (2n − d)(2n − d − 1) / ((2n + d)(2n + d + 1))
    sin² = 4n(2d + 1) / ((2n + d)(2n + d + 1))

The inverse is the transpose. The paper's recurrence over powers gives the same matrix, but loses all its digits by
ℓ = 40.

Four sweeps pass through a batch of slots together, as fast rotations (Gentleman, J. Inst. Math. Appl. 12 (1973) 329).
The cosines are left out, and put back at the end: as a product D for each slot, and C for each carry. With their
values so far, a rotation is then only

    (x_i, c) ← (x_i − tan·(C/D)·c, c + tan·(D/C)·x_i).
"""

import math

import numpy as np

from dsbt_mpi.arrays import Indices, Reals
from dsbt_mpi.jit import helper, inlined, kernel
from dsbt_mpi.simd import (
    Pointer,
    Vector,
    address,
    load,
    low_and_high,
    multiply_add,
    quotient,
    shifted,
    splat,
    store,
    up_by_one,
    up_by_two,
    vector,
    where_positive,
)

GROUP = 12  # buffers that share the work of their angles; a table of all angles would be as large as a state
_BATCH = 64  # slots. Their C is above 1e-200 for any ℓ up to 30,000.
# A slot's record: the two factors of each sweep's rotation, and D before the first sweep and after each.
_OF_CARRY = 0
_OF_SLOT = 4
_SCALE = 8
_RECORD = 16
ANGLE_ROOM = _RECORD * _BATCH + 4  # doubles for a batch of records, and the four C
_TABLE_MARGIN = 8  # angles are worked out for four sweeps, some of which may be idle


def rotation_tables(size: int, highest_ell: int) -> Reals:
    """The factors G (backwards), H and Q of all the rotations, as (ℓ mod 2, factor, index).

    Sweep j turns slot i by cos = G[i − j]·H[i + j] and sin = √(2d + 1)·Q[i]·H[i + j].
    """
    index = np.arange(size + highest_ell // 2 + _TABLE_MARGIN, dtype=float)

    def root(x: Reals) -> Reals:
        return np.sqrt(np.maximum(x * (x - 1), 1))

    tables = np.empty((2, 3, len(index)))
    for table, p in zip(tables, (1, 0), strict=True):
        table[0] = root(2 * index + p)[::-1]
        table[1] = 1 / root(2 * index + 3 * p + 1)
        table[2] = 2 * np.sqrt(index + p)
    return tables


@inlined
def _root_of_degree(sweep: int, odd: int) -> float:
    """√(2d + 1)."""
    return math.sqrt(4 * sweep + 3 - 2 * odd)


@helper
def _fill_records(angles: Pointer, tables: Reals, odd: int, j: int, first: int, count: int) -> None:
    """For `count` slots from `first`. The lanes are the sweeps j to j + 3."""
    width = tables.shape[2]
    g = shifted(address(tables), 3 * width * odd + width - 1 - first + j)
    h = shifted(address(tables), 3 * width * odd + width + first + j)
    q = shifted(address(tables), 3 * width * odd + 2 * width + first)
    roots = vector(
        _root_of_degree(j, odd), _root_of_degree(j + 1, odd), _root_of_degree(j + 2, odd), _root_of_degree(j + 3, odd)
    )
    one = splat(1.0)
    carry_before = one
    for i in range(count):
        cos = load(g, -i) * load(h, i)
        sin = roots * splat(q[i]) * load(h, i)
        carry_after = carry_before * cos
        slot_after = cos * up_by_one(cos, one)
        slot_after = slot_after * up_by_two(slot_after, one)
        slot_before = up_by_one(slot_after, one)
        shared = quotient(sin, carry_after * slot_after)
        record = shifted(angles, _RECORD * i)
        store(record, _OF_CARRY, splat(0.0) - shared * carry_after * carry_before)
        store(record, _OF_SLOT, shared * slot_after * slot_before)
        record[_SCALE] = 1.0
        store(record, _SCALE + 1, slot_after)
        carry_before = carry_after
    store(angles, _RECORD * _BATCH, carry_before)


@inlined
def _live(low: int, high: int, sweep: int) -> Vector:
    """One in the lanes that make this sweep, and else zero."""
    return low_and_high(splat(1.0 if sweep < low else 0.0), splat(1.0 if sweep < high else 0.0))


@inlined
def _rotate(value: Vector, carry: Vector, record: Pointer, sweep: int, live: Vector, inverse: bool,
            masked: bool) -> tuple[Vector, Vector]:  # fmt: skip
    """In an idle lane the carry is zero, and stays so."""
    of_carry = splat(record[(_OF_SLOT if inverse else _OF_CARRY) + sweep])
    of_slot = splat(record[(_OF_CARRY if inverse else _OF_SLOT) + sweep])
    if masked:
        of_slot = of_slot * live
    return multiply_add(of_carry, carry, value), multiply_add(of_slot, value, carry)


@inlined
def _turn_batch(carries: Pointer, slots: Pointer, count: int, angles: Pointer, low: int, high: int, inverse: bool,
                masked: bool) -> None:  # fmt: skip
    """The lower and the upper two lanes make `low` and `high` of the four sweeps; all four unless `masked`."""
    live_a, live_b = _live(low, high, 0), _live(low, high, 1)
    live_c, live_d = _live(low, high, 2), _live(low, high, 3)
    a, b = load(carries, 0) * live_a, load(carries, 4) * live_b
    c, d = load(carries, 8) * live_c, load(carries, 12) * live_d
    products = shifted(angles, _RECORD * _BATCH)
    if inverse:
        a, b, c, d = a * splat(products[0]), b * splat(products[1]), c * splat(products[2]), d * splat(products[3])
    for done in range(count):
        i = count - 1 - done if inverse else done
        record = shifted(angles, _RECORD * i)
        scale = splat(record[_SCALE + 4])
        if masked:
            scale = low_and_high(splat(record[_SCALE + low]), splat(record[_SCALE + high]))
        value = load(slots, 4 * i)
        if inverse:
            value, d = _rotate(value * scale, d, record, 3, live_d, inverse, masked)
            value, c = _rotate(value, c, record, 2, live_c, inverse, masked)
            value, b = _rotate(value, b, record, 1, live_b, inverse, masked)
            value, a = _rotate(value, a, record, 0, live_a, inverse, masked)
        else:
            value, a = _rotate(value, a, record, 0, live_a, inverse, masked)
            value, b = _rotate(value, b, record, 1, live_b, inverse, masked)
            value, c = _rotate(value, c, record, 2, live_c, inverse, masked)
            value, d = _rotate(value, d, record, 3, live_d, inverse, masked)
            value = value * scale
        store(slots, 4 * i, value)
    if not inverse:
        a, b, c, d = a * splat(products[0]), b * splat(products[1]), c * splat(products[2]), d * splat(products[3])
    store(carries, 0, where_positive(live_a, a, load(carries, 0)))
    store(carries, 4, where_positive(live_b, b, load(carries, 4)))
    store(carries, 8, where_positive(live_c, c, load(carries, 8)))
    store(carries, 12, where_positive(live_d, d, load(carries, 12)))


@helper
def _turn(carries: Pointer, slots: Pointer, count: int, angles: Pointer, low: int, high: int, inverse: bool) -> None:
    """Each case gets a loop of its own."""
    if inverse and low == 4:
        _turn_batch(carries, slots, count, angles, 4, 4, True, False)
    elif inverse:
        _turn_batch(carries, slots, count, angles, low, high, True, True)
    elif low == 4:
        _turn_batch(carries, slots, count, angles, 4, 4, False, False)
    else:
        _turn_batch(carries, slots, count, angles, low, high, False, True)


@helper
def _turn_carries(x: Pointer, gap: int, size: int, odd: int, sweeps: Indices, tables: Reals, j: int,
                  inverse: bool) -> None:  # fmt: skip
    """The six rotations of sweeps j to j + 3 among their own four slots."""
    width = tables.shape[2]
    for done in range(16):
        sweep, slot = divmod(15 - done if inverse else done, 4)
        sweep += j
        slot += j
        if not sweep < slot < size:
            continue
        h = tables[odd, 1, slot + sweep]
        cos = splat(tables[odd, 0, width - 1 - slot + sweep] * h)
        sin = splat((-1 if inverse else 1) * _root_of_degree(sweep, odd) * tables[odd, 2, slot] * h)
        for buffer in range(len(sweeps)):
            lanes = shifted(x, gap * buffer)
            live = _live(sweeps[buffer, 0], sweeps[buffer, 1], sweep)
            value, carry = load(lanes, 4 * slot), load(lanes, 4 * sweep)
            store(lanes, 4 * slot, where_positive(live, multiply_add(cos, value, splat(0.0) - sin * carry), value))
            store(lanes, 4 * sweep, where_positive(live, multiply_add(cos, carry, sin * value), carry))


@helper
def ftb(x: Pointer, gap: int, size: int, odd: int, sweeps: Indices, tables: Reals, angles: Pointer,
        inverse: bool) -> None:  # fmt: skip
    """FtB, without its sign (−1)^⌈ℓ/2⌉, in place on buffers of (slot, 4 real lanes) that start `gap` doubles apart.

    All lanes share the parity of ℓ. `sweeps` has ⌈ℓ/2⌉ as (buffer, its lower or its upper two lanes), and is largest
    in the upper lanes of the first buffer. `angles` is ANGLE_ROOM doubles of scratch.
    """
    passes = (sweeps[0, 1] + 3) // 4
    for done in range(passes):
        j = 4 * (passes - 1 - done if inverse else done)
        if not inverse:
            _turn_carries(x, gap, size, odd, sweeps, tables, j, inverse)
        batches = (size - j - 4 + _BATCH - 1) // _BATCH
        for batch in range(batches):
            first = j + 4 + _BATCH * (batches - 1 - batch if inverse else batch)
            count = min(_BATCH, size - first)
            _fill_records(angles, tables, odd, j, first, count)
            for buffer in range(len(sweeps)):
                low = min(max(sweeps[buffer, 0] - j, 0), 4)
                high = min(sweeps[buffer, 1] - j, 4)
                if high > 0:
                    lanes = shifted(x, gap * buffer)
                    _turn(shifted(lanes, 4 * j), shifted(lanes, 4 * first), count, angles, low, high, inverse)
        if inverse:
            _turn_carries(x, gap, size, odd, sweeps, tables, j, inverse)


@kernel("void(f8[:, :, ::1], i8[:, ::1], i8, f8[:, :, ::1], f8[::1], b1)")
def ftb_rows(rows: Reals, sweeps: Indices, odd: int, tables: Reals, scratch: Reals, inverse: bool) -> None:
    """FtB, with its sign (−1)^⌈ℓ/2⌉, in place along the middle axis of (row, slot, real or imaginary part).

    `sweeps` is ⌈ℓ/2⌉ throughout. `scratch` has 4·size doubles for each of its lines, and ANGLE_ROOM more.
    """
    count, size, parts = rows.shape
    sign = 1.0 - 2 * (sweeps[0, 0] % 2)
    x = address(scratch)
    angles = shifted(x, 4 * size * len(sweeps))
    for first in range(0, count * parts, 4 * len(sweeps)):
        lanes = min(4 * len(sweeps), count * parts - first)
        for lane in range(lanes):
            row, part = divmod(first + lane, parts)
            for i in range(size):
                x[4 * (size * (lane // 4) + i) + lane % 4] = sign * rows[row, i, part]
        ftb(x, 4 * size, size, odd, sweeps[: (lanes + 3) // 4], tables, angles, inverse)
        for lane in range(lanes):
            row, part = divmod(first + lane, parts)
            for i in range(size):
                rows[row, i, part] = x[4 * (size * (lane // 4) + i) + lane % 4]
