"""Long computations that cannot be split, and whose results many ranks need. Each is done once, by whoever comes first.

They pass through files in a folder that all ranks see, so that no rank has to answer another.
"""

import contextlib
import math
import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

Arrays = tuple[np.ndarray, ...]

_PATIENCE = 3  # times a chore's expected seconds: a rank waits so long for another's result, and then does it itself
_LOOK_SECONDS = 0.02


class Chore(NamedTuple):
    name: str  # it stands for the result: a digest of all that goes into it
    seconds: float  # expected, on the default machine
    compute: Callable[[], Arrays]


class Chores:
    """One rank's part in them. Without a folder it does all itself."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._finished = 0.0
        self._in_hand = (0.0, math.inf)  # its expected seconds, and when it began
        self.abandoned = False

    def results(self, chores: Sequence[Chore]) -> dict[str, Arrays]:
        """By name. It calls no MPI, so it may run in a thread."""
        found = {chore.name: self._compute(chore) for chore in chores if self._take(chore)}
        for chore in chores:
            if chore.name not in found:
                found[chore.name] = self._await(chore) or self._compute(chore)
        return found

    def done(self, pace: float) -> float:
        """The expected seconds of what this rank has computed, if each of them takes `pace` seconds here."""
        seconds, began = self._in_hand
        return self._finished + min(max(time.monotonic() - began, 0) / pace, 0.9 * seconds)

    def _take(self, chore: Chore) -> bool:
        try:
            if self._folder:
                (self._folder / chore.name).touch(exist_ok=False)
        except OSError as error:
            return not isinstance(error, FileExistsError)
        return True

    def _compute(self, chore: Chore) -> Arrays:
        if self.abandoned:
            return ()
        self._in_hand = chore.seconds, time.monotonic()
        arrays = chore.compute()
        self._in_hand = 0.0, math.inf
        self._finished += chore.seconds
        if self._folder:
            partial = self._folder / f"{chore.name}.{os.getpid()}{time.time_ns()}"
            try:
                with open(partial, "wb") as file:
                    np.savez(file, *arrays)
                os.replace(partial, self._folder / f"{chore.name}.npz")
            except OSError:  # say, a full disk: the others then do it themselves
                with contextlib.suppress(OSError):
                    partial.unlink()
        return arrays

    def _await(self, chore: Chore) -> Arrays:
        """Nothing, if the rank that took it is too slow."""
        assert self._folder is not None
        path = self._folder / f"{chore.name}.npz"
        deadline = time.monotonic() + _PATIENCE * chore.seconds
        with contextlib.suppress(OSError):
            while path.name not in os.listdir(self._folder):  # NFS would remember that the file itself is absent
                if self.abandoned or time.monotonic() > deadline:
                    return ()
                time.sleep(_LOOK_SECONDS)
            with np.load(path) as stored:
                return tuple(stored.values())
        return ()
