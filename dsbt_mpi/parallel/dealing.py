"""Who owns what: sharing rows and columns out among ranks."""

from collections.abc import Sequence

import numpy as np

from dsbt_mpi.arrays import Indices

FOURIER_COST = 8.0  # the FFT and the phases of one channel, in FtB stages


def deal(costs: Sequence[float], hands: int) -> list[list[int]]:
    """Give each item, dearest first, to the hand with the least load."""
    dealt: list[list[int]] = [[] for _ in range(hands)]
    loads = np.zeros(hands)
    for item in sorted(range(len(costs)), key=lambda item: -costs[item]):
        hand = int(loads.argmin())
        dealt[hand].append(item)
        loads[hand] += costs[item]
    return [sorted(items) for items in dealt]


def deal_degrees(n_theta: int, n_phi: int, hands: int) -> list[Indices]:
    """Deal out j = ℓ − |m| by the cost of its transform.

    The kernel takes two channels of one parity at a time. With a single m those are j and j + 2, which
    stay together unless that would leave ranks empty.
    """
    paired = n_phi == 1 and 2 * hands <= n_theta
    units = [[j, j + 2] for j in range(n_theta) if j % 4 < 2] if paired else [[j] for j in range(n_theta)]
    dealt = deal([FOURIER_COST + unit[-1] / 2 + n_phi / 8 for unit in units], hands)
    return [np.array(sorted(j for item in hand for j in units[item] if j < n_theta), np.int64) for hand in dealt]


def deal_orders(m_values: Indices, n_theta: int, hands: int) -> list[Indices]:
    """Deal out positions in `m_values` by the cost of their transforms."""
    return [np.array(hand, np.int64) for hand in deal(list(FOURIER_COST + abs(m_values) / 2 + n_theta / 4), hands)]


def cut(whole: range, hands: int, grain: int = 1) -> list[range]:
    """Consecutive, nearly equal pieces, cut at multiples of `grain`."""
    grains = -(-len(whole) // grain)
    return [whole[grains * hand // hands * grain : grains * (hand + 1) // hands * grain] for hand in range(hands)]


def padded(columns: int) -> int:
    """An odd number of cache lines to a row, so that a column's entries do not evict each other."""
    return 4 * (-(-columns // 4) | 1)
