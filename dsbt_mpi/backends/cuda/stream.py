"""A CUDA stream, with all that its kernels need beside the state."""

import functools
import weakref
from collections.abc import Callable, Hashable
from typing import Any

import cupy
import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.backends.cuda.source import THREADS, WARP, kernel_source

DeviceArray = Any

_MOST_BLOCKS = 2**16  # fills any device; the threads of a larger task loop
_MOST_GRAPHS = 64  # a stepper needs a few at a time, so by then most are stale


@functools.cache
def compile_kernels() -> Any:
    """CuPy keeps the machine code on disk."""
    module = cupy.RawModule(code=kernel_source(), options=("--std=c++17",))
    module.compile()
    return module


@functools.cache
def _kernel(name: str) -> Any:
    return compile_kernels().get_function(name)


def threads_for(tasks: int, most: int = THREADS) -> int:
    """Whole warps."""
    return min(WARP * -(-max(tasks, 1) // WARP), most)


def upload(array: Any, dtype: Any = None) -> DeviceArray:
    return cupy.asarray(np.ascontiguousarray(array, dtype))


class Stream:
    """Its work is done in order, and beside that of other streams. It must be the one in `use`."""

    def __init__(self) -> None:
        self._stream = cupy.cuda.Stream(non_blocking=True)
        self.use()
        self._scratch = cupy.empty(0, complex)
        self._copies: dict[int, DeviceArray] = {}
        self._shift = cupy.zeros(1, np.int64)
        self._captured: list[Any] | None = None

    def use(self) -> None:
        self._stream.use()

    def wait(self) -> None:
        self._stream.synchronize()

    def launch(self, name: str, blocks: int, threads: int, *arguments: Any) -> None:
        """An int is the kernel's `Index`, and a float its double. Arrays must be contiguous."""
        if self._captured is not None:
            self._captured.append(arguments)
        if blocks:
            _kernel(name)((blocks,), (threads,), arguments)

    def spread(self, name: str, tasks: int, *arguments: Any) -> None:
        """Launch a kernel whose threads each take one of so many tasks."""
        self.launch(name, min(-(-tasks // THREADS), _MOST_BLOCKS), THREADS, *arguments)

    def scratch(self, points: int) -> DeviceArray:
        """At least so many complex numbers, which the next operation may overwrite."""
        if self._scratch.size < points:
            self._scratch = None  # the old goes before the new comes
            self._scratch = cupy.empty(points, complex)
        return self._scratch

    def copy_of(self, table: np.ndarray) -> DeviceArray:
        """Of a host array that does not change. It is kept for as long as that lives."""
        key = id(table)
        if key not in self._copies:
            self._copies[key] = upload(table)
            weakref.finalize(table, self._copies.pop, key)
        return self._copies[key]

    def vector(self, vectors: Reals, index: int) -> tuple[DeviceArray, int, DeviceArray]:
        """The arguments of the kernels' `vector_at`."""
        if not 0 <= index < len(vectors):
            raise IndexError(f"no row {index} among {len(vectors)} vectors")
        return self.copy_of(vectors), int(index), self._shift

    def capture(self, work: Callable[[], None]) -> Callable[[int], None]:
        """Record the work without doing it. The result does it, with the vectors of so many rows later."""
        no_shift = self._shift
        self._shift = shift = cupy.zeros(1, np.int64)
        arguments: list[Any] = []
        self._captured = arguments
        self._stream.begin_capture()
        try:
            work()
        finally:
            graph = self._stream.end_capture()
            self._shift = no_shift
            self._captured = None

        def replay(rows_later: int, kept: object = arguments) -> None:  # the graph holds only their addresses
            shift.fill(rows_later)
            graph.launch(self._stream)

        return replay


class GraphReplayer:
    """The first time work is done as it is, which builds its tables. From the second on it is one CUDA graph."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._graphs: dict[Hashable, tuple[Callable[[int], None], int] | None] = {}
        self._operands: list[weakref.ref[Any]] = []

    def __call__(self, work: Callable[[], None], kind: Hashable, row: int, *operands: object) -> None:
        same = len(operands) == len(self._operands) and all(
            old() is new for old, new in zip(self._operands, operands, strict=True)
        )
        if not same or len(self._graphs) > _MOST_GRAPHS:
            self._graphs.clear()
            self._operands = [weakref.ref(operand) for operand in operands]
        if kind not in self._graphs:
            self._graphs[kind] = None
            work()
            return
        replay, first_row = self._graphs[kind] = self._graphs[kind] or (self._stream.capture(work), row)
        replay(row - first_row)
