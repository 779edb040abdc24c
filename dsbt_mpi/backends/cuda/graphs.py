"""Steps as CUDA graphs, which spare the core the work of each launch."""

import math
import weakref
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from dsbt_mpi.backends.cuda.source import WARP
from dsbt_mpi.backends.cuda.stream import Graph, Stream

_GRAPH_STEPS = 8  # a longer graph takes longer to capture than it saves before its grid grows


class GraphReplayer:
    """The first time work is done as it is, which builds its tables. From the second on it is a graph."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._graphs: dict[Hashable, Graph] = {}
        self._done: dict[Hashable, set[int]] = {}  # of each kind, the places in the period that have their tables
        self._operands: list[weakref.ref[Any]] = []
        # The row at which the next graph starts, on the device and here. Each graph moves it on by itself.
        self._shift = stream.zeros(1, np.int64)
        self._row = 0

    def __call__(self, work: Callable[[int], None], rows: range, period: int, kind: Hashable, *operands: Any) -> None:
        if [id(old()) for old in self._operands] != [id(new) for new in operands]:
            self._graphs.clear()
            self._done.clear()
            self._operands = [weakref.ref(operand) for operand in operands]
        done = self._done.setdefault(kind, set())
        length = math.lcm(period, _GRAPH_STEPS)
        row = rows.start
        while row < rows.stop:
            count = length if len(done) == period and row + length <= rows.stop else 1
            if row % period in done:
                self._replay((kind, row % period, count), work, range(row, row + count))
            else:
                work(row)
                done.add(row % period)
            row += count

    def _replay(self, key: Hashable, work: Callable[[int], None], rows: range) -> None:
        if key not in self._graphs:
            with self._stream.capturing(self._shift, rows.start) as graph:
                for row in rows:
                    work(row)
                if not graph.arguments:  # CUDA would replay it without complaint, and the steps would be skipped
                    raise RuntimeError("a graph of steps was captured with no work in it")
                self._move_shift(len(rows))
            self._graphs[key] = graph
        if self._row != rows.start:
            self._move_shift(rows.start - self._row)
        self._stream.replay(self._graphs[key])
        self._row = rows.stop

    def _move_shift(self, rows: int) -> None:
        self._stream.launch("move_shift", 1, WARP, self._shift, int(rows))
