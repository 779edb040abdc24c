"""Devices, streams and graphs. EMULATED_GPUS lists the free bytes of each device."""

import os
from collections import Counter
from types import SimpleNamespace

import numpy as np

from cupy.cuda import compiler, memory

__all__ = ["compiler", "memory"]

counts = Counter()  # of what has been done, for the tests to look at

_FAULTS = {100: "cudaErrorNoDevice", 214: "cudaErrorECCUncorrectable", 700: "cudaErrorIllegalAddress"}


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        super().__init__(_FAULTS[status])


class Stream:
    """As in CuPy, the end of a `with` goes back to the stream of the `with` around it, and forgets any `use`."""

    def __init__(self, non_blocking=False):
        self.recorded = None
        self.is_settled = False  # the device has been waited for since its last use, so others may read its arrays

    def use(self):
        global _current
        self.is_settled = False
        _current = self

    def __enter__(self):
        _entered.append(self)
        self.use()
        return self

    def __exit__(self, *_):
        _entered.pop()
        _entered[-1].use()

    def synchronize(self):
        assert self.recorded is None, "a wait while a graph is captured"

    def begin_capture(self):
        """Work on any other stream is done at once, and a graph may be empty. CUDA objects to neither."""
        self.recorded = []

    def end_capture(self):
        graph = Graph(self, self.recorded)
        self.recorded = None
        return graph


class Event:
    def __init__(self, disable_timing):
        self._looks = 0

    def record(self, stream):
        assert stream.recorded is None, "an event while a graph is captured"
        self._looks = 0

    def synchronize(self):
        pass

    @property
    def done(self):
        """Not at the first look, so that others get their turn."""
        self._looks += 1
        return self._looks > 1


class Graph:
    def __init__(self, stream, recorded):
        self._stream = stream
        self._recorded = recorded

    def launch(self, stream):
        assert stream is self._stream, "this graph has another stream's arrays"
        counts["replays"] += 1
        for work in self._recorded:
            work()


_current = Stream.null = Stream()
_entered = [Stream.null]


def get_current_stream():
    return _current


def enqueue(work):
    if _current.recorded is None:
        work()
    else:
        _current.recorded.append(work)


def refuse_in_capture(what):
    assert _current.recorded is None, f"{what} while a graph is captured"


def _free_bytes():
    return [int(float(size)) for size in os.environ.get("EMULATED_GPUS", "8e10").split()]


def _device_count():
    if not _free_bytes():
        raise CUDARuntimeError(100)
    return len(_free_bytes())


class Device:
    def __init__(self, number=0):
        self.attributes = {"MaxSharedMemoryPerBlockOptin": 227 * 1024}
        self.pci_bus_id = f"0000:{number:02}:00.0"
        self.mem_info = (_free_bytes()[number],) * 2

    def use(self):
        pass

    def synchronize(self):
        refuse_in_capture("a wait")
        _current.is_settled = True


class _Pinned(bytearray):
    @property
    def ptr(self):
        return np.frombuffer(self).ctypes.data


def alloc_pinned_memory(size):
    block = _Pinned(size)
    memory.pinned_pool.allocate(block, size)
    return block


runtime = SimpleNamespace(
    CUDARuntimeError=CUDARuntimeError,
    getDeviceCount=_device_count,
    getDeviceProperties=lambda number: {"name": f"emulated GPU {number}".encode()},
)
