"""A CUDA stream, with all that its kernels need beside the state."""

import contextlib
import functools
import gc
import itertools
import weakref
from collections.abc import Iterator
from typing import Any

import cupy
import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.backends.cuda.source import COMPILER_OPTIONS, THREADS, WARP, kernel_source
from dsbt_mpi.backends.cuda.turns import wait_for
from dsbt_mpi.backends.interface import Later
from dsbt_mpi.simd import aligned_zeros

DeviceArray = Any

_MOST_BLOCKS = 2**16  # fills any device; the threads of a larger task loop
_OPEN_ANSWERS = 3  # two that are read later, and one that is read at once
_LEAST_ANSWER = 2**13  # numbers. Pinned memory is slow to get, so it should seldom grow.
_COMPLEX_BYTES = 16

# Holds the `with` block of the stream in use. CuPy's own `use` would not last: whenever any `with` of a stream ends,
# as one does within CuPy's `get`, CuPy goes back to the stream of the enclosing block, or else to its default.
_stream_in_use = contextlib.ExitStack()


@functools.cache
def compile_kernels() -> Any:
    """CuPy keeps the machine code on disk."""
    module = cupy.RawModule(code=kernel_source(), options=COMPILER_OPTIONS)
    module.compile()
    return module


@functools.cache
def _kernel(name: str) -> Any:
    return compile_kernels().get_function(name)


@functools.cache
def shared_room(name: str) -> int:
    """The bytes of shared memory that a block of this kernel can ask for."""
    kernel = _kernel(name)
    room = cupy.cuda.Device().attributes["MaxSharedMemoryPerBlockOptin"] - kernel.shared_size_bytes
    kernel.max_dynamic_shared_size_bytes = room
    return room


def threads_for(tasks: int, most: int = THREADS) -> int:
    """Whole warps."""
    return min(WARP * -(-max(tasks, 1) // WARP), most)


class Graph:
    """Launches that have been captured."""

    def __init__(self) -> None:
        self.arguments: list[Any] = []  # kept alive, since the graph holds only their addresses
        self.captured: Any = None  # CuPy's graph


class _Answer:
    """Pinned memory of the host, which a kernel writes to. That spares a copy."""

    def __init__(self) -> None:
        self.numbers = np.empty(0)
        self.written = cupy.cuda.Event(disable_timing=True)

    def room_for(self, count: int) -> np.uintp:
        """Its address."""
        if self.numbers.size < count:
            room = max(2 * count, _LEAST_ANSWER)
            pinned = cupy.cuda.alloc_pinned_memory(8 * room)
            self.numbers = np.frombuffer(pinned, float, room)
            self._address = np.uintp(pinned.ptr)
        return self._address


class Stream:
    """Its work is done in order, and beside that of other streams.

    Each method makes it CuPy's current stream and leaves it so, for the arithmetic on its arrays that follows.
    """

    def __init__(self) -> None:
        self._stream = cupy.cuda.Stream(non_blocking=True)
        self._graph: Graph | None = None
        self._scratch = self.empty(0, complex)
        self._answers = itertools.cycle([_Answer() for _ in range(_OPEN_ANSWERS)])
        self._copies: dict[int, DeviceArray] = {}
        self._shift = self.zeros(1, np.int64)
        self._first_row = 0

    def use(self) -> None:
        """Make it CuPy's current stream."""
        if cupy.cuda.get_current_stream() is self._stream:
            return
        if self._graph:
            raise RuntimeError("another stream took over while a graph was captured, so the graph may lack work")
        _stream_in_use.close()
        _stream_in_use.enter_context(self._stream)

    def wait(self) -> None:
        self._stream.synchronize()

    def zeros(self, shape: int | tuple[int, ...], dtype: type) -> DeviceArray:
        self.use()
        return cupy.zeros(shape, dtype)

    def empty(self, shape: int | tuple[int, ...], dtype: type) -> DeviceArray:
        self.use()
        return cupy.empty(shape, dtype)

    def upload(self, array: Any, dtype: Any = None) -> DeviceArray:
        """An array that is on the device already is left as it is."""
        self.use()
        if isinstance(array, cupy.ndarray):
            return array
        return cupy.asarray(np.ascontiguousarray(array, dtype))

    def download(self, array: DeviceArray) -> np.ndarray:
        """A copy on the host, once the work before it is done."""
        self.use()
        return cupy.ascontiguousarray(array).get(out=aligned_zeros(array.shape, array.dtype))

    def launch(self, name: str, blocks: int, threads: int, *arguments: Any, shared_bytes: int = 0) -> None:
        """An int is the kernel's `Index`, and a float its double. Arrays must be contiguous."""
        self.use()
        if not blocks:
            return
        if self._graph:
            self._graph.arguments.append(arguments)
        _kernel(name)((blocks,), (threads,), arguments, shared_mem=shared_bytes)

    def launch_with_memory(self, name: str, blocks: int, threads: int, memory: int, *arguments: Any) -> None:
        """Launch a kernel that starts with the arguments of `with_memory`. A block gets so many complex numbers."""
        if memory * _COMPLEX_BYTES <= shared_room(name):
            self.launch(name, blocks, threads, None, 0, *arguments, shared_bytes=memory * _COMPLEX_BYTES)
        else:
            self.launch(name, blocks, threads, self.scratch(blocks * memory), memory, *arguments)

    def spread(self, name: str, tasks: int, *arguments: Any) -> None:
        """Launch a kernel whose threads each take one of so many tasks."""
        self.launch(name, min(-(-tasks // THREADS), _MOST_BLOCKS), THREADS, *arguments)

    def ask(self, name: str, blocks: int, threads: int, count: int, *arguments: Any) -> Later[Reals]:
        """The `count` numbers that each block writes to the kernel's last argument, which is the host's memory."""
        answer = next(self._answers)
        self.launch(name, blocks, threads, *arguments, answer.room_for(blocks * count))
        answer.written.record(self._stream)

        def read() -> Reals:
            wait_for(answer.written)
            self.use()
            return answer.numbers[: blocks * count].reshape(blocks, count).copy()

        return read

    def scratch(self, points: int) -> DeviceArray:
        """At least so many complex numbers, which the next operation may overwrite."""
        if self._scratch.size < points:
            self._scratch = None  # the old goes before the new comes
            self._scratch = self.empty(points, complex)
        return self._scratch

    def copy_of(self, table: Any) -> DeviceArray:
        """Of an array that does not change. A host array's copy is kept for as long as that lives."""
        if not isinstance(table, np.ndarray):
            return table
        key = id(table)
        if key not in self._copies:
            self._copies[key] = self.upload(table)
            weakref.finalize(table, self._copies.pop, key)
        return self._copies[key]

    def vector(self, vectors: Reals, index: int) -> tuple[DeviceArray, int, DeviceArray]:
        """The arguments of the kernels' `Vector`."""
        if not 0 <= index < len(vectors):
            raise IndexError(f"no row {index} among {len(vectors)} vectors")
        return self.copy_of(vectors), int(index - self._first_row), self._shift

    @contextlib.contextmanager
    def capturing(self, shift: DeviceArray, first_row: int) -> Iterator[Graph]:
        """The work within is not done, but put in a graph. That takes the vectors' row `shift` for `first_row`."""
        self.use()
        no_shift = self._shift
        self._shift = shift
        self._first_row = first_row
        self._graph = graph = Graph()
        collects = gc.isenabled()
        gc.disable()  # the end of an old plan of cuFFT waits for the device, which would spoil the capture
        self._stream.begin_capture()
        try:
            yield graph
            self.use()
        finally:
            if collects:
                gc.enable()
            self._shift = no_shift
            self._first_row = 0
            self._graph = None
            graph.captured = self._stream.end_capture()

    def replay(self, graph: Graph) -> None:
        self.use()
        graph.captured.launch(self._stream)


@contextlib.contextmanager
def for_all_streams() -> Iterator[Stream]:
    """Arrays that are made within are ready afterwards, and any stream may read them."""
    device = cupy.cuda.Device()
    device.synchronize()  # CuPy may hand out again the memory of earlier ones, which some stream could still be reading
    yield _common_stream()
    device.synchronize()


_common_stream = functools.cache(Stream)


@contextlib.contextmanager
def keeping_callers_stream() -> Iterator[None]:
    """Afterwards the stream that the caller had made current is so again."""
    _stream_in_use.close()
    callers = cupy.cuda.get_current_stream()
    try:
        yield
    finally:
        _stream_in_use.close()
        callers.use()
