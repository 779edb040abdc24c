"""Overlaps of radial functions with Coulomb waves, for every ℓ and k at once.

Only the wave of ℓ = 0 is integrated, by its Taylor series from point to point. The others follow from

    R_(ℓ+1)·u_(ℓ+1) = (S_ℓ + S_(ℓ+1))·u_ℓ − R_ℓ·u_(ℓ−1),    S_ℓ = ℓ/kr + η/ℓ,    R_ℓ = √(1 + η²/ℓ²),    η = −Z/k,

at three operations for each. Under the barrier that is unstable for F, so F is set to zero from where it stops falling.
"""

import math

import numpy as np

from dsbt_mpi.arrays import Complexes, Indices, Reals
from dsbt_mpi.jit import helper, inlined, kernel
from dsbt_mpi.simd import (
    Pointer,
    Vector,
    address,
    aligned_zeros,
    load,
    load_both,
    shifted,
    splat,
    store,
    store_both,
    where_positive,
)
from dsbt_mpi.transforms.coulomb import coulomb_waves

BLOCK = 128  # radii at a time: their waves stay in the first cache, and their part of the state in the second
_ORIGIN_POINTS = 4  # F comes from its series about r = 0 there, where a step would be too near the singularity
_ORIGIN_TERMS = 60  # enough for kr = 3.5π, the most that a grid holds on those points
SERIES_TOLERANCE = 1e-16
LARGEST_G = 1e30  # a wave so far under its barrier has no phase shift, so its G is never used
# F has fallen by 1e-9 at ℓ = ℓ_t + 8·ℓ_t^⅓ + 8, beyond the turning ℓ_t, by Airy's law.
AIRY_WIDTHS = 8


class OverlapSums:
    """Σ_r u_ℓ(k, r)·rows[:, r] over the points r = (i + ½)·step, from the point `first` on.

    With `first` = 0 the wave u is F. Otherwise it is G, and `first` is at least the fifth point.
    """

    def __init__(self, ells: Indices, step: float, charge: float, k: Reals, first: int = 0) -> None:
        known = first_waves(step, charge, k, first)
        tiles = -(-len(k) // 4)
        padding = (0, 4 * tiles - len(k))
        known = np.pad(known, ((0, 0), (0, 0), padding), mode="edge").reshape(len(known), 2, tiles, 4)
        by_tile = np.ascontiguousarray(known.transpose(2, 0, 1, 3))
        self._plan = *rows_by_ell(ells), step, charge, np.pad(k, padding, mode="edge"), first, by_tile, not first
        self._sums = aligned_zeros((tiles, len(ells), 2, 4))
        self._momenta = len(k)
        self._next_point = first

    def add(self, rows: Complexes, stop: int, origin: int = 0) -> "OverlapSums":
        """The next points, up to `stop`. The rows start with the point `origin`."""
        if len(rows):
            _accumulate(self._sums, rows, origin, self._next_point, stop, *self._plan, aligned_zeros((9 * BLOCK + 16,)))
        self._next_point = stop
        return self

    def overlaps(self) -> Complexes:
        """As (row, k)."""
        tiles, rows = self._sums.shape[:2]
        overlaps = np.empty((rows, 4 * tiles), complex)
        overlaps.view(float).reshape(rows, tiles, 4, 2)[:] = self._sums.transpose(1, 0, 3, 2)
        return overlaps[:, : self._momenta]


def first_waves(step: float, charge: float, k: Reals, first: int) -> Reals:
    """The wave of ℓ = 0 and its slope on the points that its integration starts from, as (r, 2, k)."""
    if not first:
        return _regular_near_origin(charge, k, (np.arange(_ORIGIN_POINTS)[:, None] + 0.5) * step)
    r = (first + 0.5) * step
    s_wave, p_wave = coulomb_waves(charge, k, r, 1).real
    return np.array([[s_wave, (1 / r - charge) * s_wave - np.hypot(k, charge) * p_wave]])


def rows_by_ell(ells: Indices) -> tuple[Indices, Indices]:
    """`order` and `starts`: the rows of ℓ are order[starts[ℓ] : starts[ℓ + 1]]."""
    order = np.argsort(ells, kind="stable")
    return order, np.searchsorted(ells[order], np.arange(ells.max(initial=-1) + 2))


def _regular_near_origin(charge: float, k: Reals, r: Reals) -> Reals:
    """F₀ and its slope as (r, 2, k). F₀ = C·k·Σ aₙ·rⁿ with a₁ = 1 and n(n − 1)·aₙ = −2Z·aₙ₋₁ − k²·aₙ₋₂."""
    before = np.zeros((len(r), len(k)))
    term = before + r
    value = term.copy()
    slope = term.copy()
    for n in range(2, _ORIGIN_TERMS):
        before, term = term, -(2 * charge * r * term + (k * r) ** 2 * before) / (n * (n - 1))
        value += term
        slope += n * term
    gamow = np.sqrt(2 * np.pi * charge / k / -np.expm1(-2 * np.pi * charge / k)) if charge else 1.0
    return np.stack([value, slope / r], axis=1) * gamow * k


@inlined
def _taylor_step(value: Vector, slope: Vector, r: float, h: float, charge: float, k_squared: Vector,
                 terms: int) -> tuple[Vector, Vector]:  # fmt: skip
    """u and u′ at r + h. In r·u″ + (k²r + 2Z)·u = 0 the terms tₙ = u⁽ⁿ⁾hⁿ/n! obey, with q = h/r,
    (n + 2)(n + 1)·tₙ₊₂ = −(n + 1)·n·q·tₙ₊₁ − h²(k² + 2Z/r)·tₙ − q·h²k²·tₙ₋₁."""
    q = h / r
    local = (k_squared + splat(2 * charge / r)) * splat(h * h)
    drift = k_squared * splat(q * h * h)
    earlier, current, later = splat(0.0), value, slope * splat(h)
    value = current + later
    slope = later
    for n in range(terms):
        inverse = 1.0 / ((n + 2) * (n + 1))
        fresh = (local * current + drift * earlier) * splat(-inverse) - later * splat((n + 1) * n * inverse * q)
        earlier, current, later = current, later, fresh
        value = value + fresh
        slope = slope + fresh * splat(n + 2.0)
    return value, slope * splat(1 / h)


@helper
def _terms_needed(r: float, h: float, charge: float, k: float) -> int:
    """Until both the wave's own series and that of the singularity at r = 0 have died away."""
    phase = h * math.sqrt(k * k + 2 * charge / r)
    terms = 2
    size = phase * phase / 2
    while size > SERIES_TOLERANCE:
        terms += 1
        size *= max(phase / terms, h / r)
    return terms


@inlined
def _fill_waves(older: Pointer, newer: Pointer, inverse_r: Pointer, known: Reals, state: Pointer, first: int,
                start: int, count: int, step: float, charge: float, k: Pointer) -> None:  # fmt: skip
    """The waves of ℓ = 0 and 1 on a block. `state` holds u₀ and its slope on the point before, and is carried on."""
    momenta = load(k, 0)
    for lane in range(4):
        inverse_r[BLOCK + lane] = 1 / math.hypot(k[lane], charge)
    p_scale = load(inverse_r, BLOCK)
    value, slope = load_both(state, 0)
    terms = 0
    for i in range(count):
        point = start + i
        if point - first < len(known):
            value, slope = load_both(address(known), 8 * (point - first))
        else:
            r = (point - 0.5) * step
            if terms == 0:  # the block's first step needs the most
                terms = _terms_needed(r, step, charge, max(k[0], k[3]))
            value, slope = _taylor_step(value, slope, r, step, charge, momenta * momenta, terms)
        store(older, 4 * i, value)
        store(newer, 4 * i, (value * splat(inverse_r[i] - charge) - slope) * p_scale)
    store_both(state, 0, value, slope)


@inlined
def _add_row(total: Pointer, wave: Pointer, row: Pointer, count: int) -> None:
    """Four sums of each part run side by side, so that none waits for its last addition."""
    real_a, imag_a = load_both(total, 0)
    real_b = imag_b = real_c = imag_c = real_d = imag_d = splat(0.0)
    for i in range(0, count - 3, 4):
        a, b = load_both(wave, 4 * i)
        c, d = load_both(wave, 4 * i + 8)
        real_a, imag_a = real_a + a * splat(row[2 * i]), imag_a + a * splat(row[2 * i + 1])
        real_b, imag_b = real_b + b * splat(row[2 * i + 2]), imag_b + b * splat(row[2 * i + 3])
        real_c, imag_c = real_c + c * splat(row[2 * i + 4]), imag_c + c * splat(row[2 * i + 5])
        real_d, imag_d = real_d + d * splat(row[2 * i + 6]), imag_d + d * splat(row[2 * i + 7])
    for i in range(count - count % 4, count):
        a = load(wave, 4 * i)
        real_a, imag_a = real_a + a * splat(row[2 * i]), imag_a + a * splat(row[2 * i + 1])
    store_both(total, 0, (real_a + real_b) + (real_c + real_d), (imag_a + imag_b) + (imag_c + imag_d))


@inlined
def _raise_ell(older: Pointer, newer: Pointer, inverse_r: Pointer, count: int, ell: int, charge: float, k: Pointer,
               regular: bool) -> None:  # fmt: skip
    """older ← u_(ℓ+1), from older = u_(ℓ−1) and newer = u_ℓ."""
    work = shifted(inverse_r, BLOCK)
    for lane in range(4):
        upper = 1 / math.sqrt(k[lane] ** 2 + (charge / (ell + 1)) ** 2)
        work[lane] = upper
        work[4 + lane] = upper * math.sqrt(k[lane] ** 2 + (charge / ell) ** 2)
    upper_lanes, back = load_both(work, 0)
    by_radius = upper_lanes * splat(2.0 * ell + 1)
    constant = upper_lanes * splat(-charge * (1 / ell + 1 / (ell + 1)))
    barrier = ell * (ell + 1.0)
    if min(k[0], k[3]) ** 2 + (2 * charge - barrier * inverse_r[0]) * inverse_r[0] > 0:  # no lane is under it
        for i in range(count):
            factor = constant + by_radius * splat(inverse_r[i])
            store(older, 4 * i, factor * load(newer, 4 * i) - back * load(older, 4 * i))
        return
    zero = splat(0.0)
    k_squared = load(k, 0) * load(k, 0)
    for i in range(count):
        now = load(newer, 4 * i)
        fresh = (constant + by_radius * splat(inverse_r[i])) * now - back * load(older, 4 * i)
        if regular:  # under the barrier F falls with ℓ, and stays positive
            sound = where_positive(now - fresh, fresh, zero)
        else:
            sound = where_positive(splat(LARGEST_G) - fresh, now, zero)
        allowed = k_squared + splat((2 * charge - barrier * inverse_r[i]) * inverse_r[i])
        store(older, 4 * i, where_positive(allowed, fresh, where_positive(sound, fresh, zero)))


@kernel(
    "void(f8[:, :, :, ::1], c16[:, ::1], i8, i8, i8, i8[::1], i8[::1], f8, f8, f8[::1], i8, f8[:, :, :, ::1], b1,"
    " f8[::1])"
)
def _accumulate(sums: Reals, rows: Complexes, origin: int, begin: int, stop: int, order: Indices, starts: Indices,
                step: float, charge: float, k: Reals, first: int, known: Reals, regular: bool,
                scratch: Reals) -> None:  # fmt: skip
    """`sums` is (tile of k, row, real or imaginary, lane)."""
    inverse_r = shifted(address(scratch), 8 * BLOCK)
    for start in range(begin, stop, BLOCK):
        count = min(BLOCK, stop - start)
        for i in range(count):
            inverse_r[i] = 1 / ((start + i + 0.5) * step)
        outermost = (start + count) * step
        for tile in range(len(sums)):
            lanes = shifted(address(k), 4 * tile)
            older = address(scratch)
            newer = shifted(older, 4 * BLOCK)
            # The last known point is not needed again after the first block, so it carries the state.
            state = shifted(address(known), 8 * (known.shape[1] * (tile + 1) - 1))
            _fill_waves(older, newer, inverse_r, known[tile], state, first, start, count, step, charge, lanes)
            turning = math.sqrt((max(lanes[0], lanes[3]) * outermost) ** 2 + 2 * charge * outermost)
            highest = min(len(starts) - 2, int(turning + AIRY_WIDTHS * (turning ** (1 / 3) + 1)))
            for ell in range(highest + 1):  # `older` is u_ℓ, and `newer` u_(ℓ+1)
                for place in range(starts[ell], starts[ell + 1]):
                    row = order[place]
                    total = shifted(address(sums), 8 * (tile * len(rows) + row))
                    _add_row(total, older, shifted(address(rows), 2 * (row * rows.shape[1] + start - origin)), count)
                if ell + 1 < highest:
                    _raise_ell(older, newer, inverse_r, count, ell + 1, charge, lanes, regular)
                older, newer = newer, older
