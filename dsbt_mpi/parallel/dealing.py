"""Who owns what: sharing rows and columns out among ranks."""

from collections.abc import Sequence

import numpy as np

from dsbt_mpi.arrays import Indices


def deal(costs: Sequence[float], takers: int) -> list[list[int]]:
    """Give each item, dearest first, to the taker with the least load."""
    dealt: list[list[int]] = [[] for _ in range(takers)]
    loads = np.zeros(takers)
    for item in sorted(range(len(costs)), key=lambda item: -costs[item]):
        taker = int(loads.argmin())
        dealt[taker].append(item)
        loads[taker] += costs[item]
    return [sorted(items) for items in dealt]


def _there_and_back(turn: Indices, ranks: int) -> Indices:
    """0, 1, …, ranks − 1, ranks − 1, …, 1, 0, 0, 1, …: even shares of a cost that grows with the turn."""
    phase = turn % (2 * ranks)
    return np.minimum(phase, 2 * ranks - 1 - phase)


def owner_of_ell(ell: Indices, ranks: int, axial: bool) -> Indices:
    """The rank along a. It does not depend on the set of channels, so a channel stays put when a grid grows.

    The radial kernel takes two channels of one parity at a time. With a single m those are ℓ and ℓ + 2.
    """
    turn = 2 * (ell // 4) + ell % 2 if axial else ell
    return _there_and_back(turn, ranks)


def owner_of_m(m: Indices, ranks: int) -> Indices:
    """The rank along b. ±m stay together: they share a Legendre matrix, and a mirror's half unfolds in place."""
    return _there_and_back(abs(m), ranks)


def cut(whole: range, pieces: int, grain: int = 1) -> list[range]:
    """Consecutive, nearly equal pieces, cut at multiples of `grain`."""
    grains = -(-len(whole) // grain)
    edges = [grains * piece // pieces * grain for piece in range(pieces + 1)]
    return [whole[edges[piece] : edges[piece + 1]] for piece in range(pieces)]


def padded(columns: int) -> int:
    """An odd number of cache lines to a row, so that a column's entries do not evict each other."""
    return 4 * (-(-columns // 4) | 1)
