"""Sizes that the FFT is quick at."""

import functools


@functools.lru_cache(maxsize=1024)
def fast_size(at_least: int, factors: tuple[int, ...] = (2, 3, 5, 7)) -> int:
    """The first multiple of four from `at_least` on that has only these prime factors."""
    sizes = {4}
    for factor in factors:
        for size in sorted(sizes):
            while size < at_least:
                size *= factor
                sizes.add(size)
    return min(size for size in sizes if size >= at_least)
