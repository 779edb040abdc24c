"""The pools, which keep the blocks that arrays have given up. Unlike CuPy's they never split a block."""

import gc
import weakref
from collections import Counter


class OutOfMemoryError(MemoryError):
    pass


class MemoryPool:
    """A free block serves only the stream that had it. The pool lets such blocks go when it reaches its limit."""

    def __init__(self):
        self._free = Counter()  # by stream and size
        self._used = self._total = self._limit = 0
        self.peak = 0  # of the total, for the tests to look at

    def allocate(self, owner, size, stream=None):
        """A block, for as long as its owner lives."""
        if self._free[stream, size]:
            self._free[stream, size] -= 1
        else:
            self._make_room(size)
            self._total += size
            self.peak = max(self.peak, self._total)
        self._used += size
        weakref.finalize(owner, self._give_back, stream, size)

    def _make_room(self, size):
        def fits():
            return not self._limit or self._total + size <= self._limit

        if not fits():
            self.free_all_blocks()
        if not fits():
            gc.collect()
            self.free_all_blocks()
        if not fits():
            raise OutOfMemoryError(size, self._total, self._limit)

    def _give_back(self, stream, size):
        self._used -= size
        self._free[stream, size] += 1

    def free_all_blocks(self):
        self._free.clear()
        self._total = self._used

    def n_free_blocks(self):
        return self._free.total()

    def used_bytes(self):
        return self._used

    def free_bytes(self):
        return self._total - self._used

    def total_bytes(self):
        return self._total

    def get_limit(self):
        return self._limit

    def set_limit(self, size):
        """Zero means none."""
        assert type(size) is int and size >= 0
        self._limit = size


device_pool = MemoryPool()
pinned_pool = MemoryPool()
