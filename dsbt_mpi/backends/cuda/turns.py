"""Several propagations on one core, which turns to the next whenever one has to wait for the GPU."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import greenlet


class _Turn(greenlet.greenlet):
    """A function that can be left in the middle. Unlike a thread it is never interrupted, and costs 1 µs to leave."""


def side_by_side(works: Sequence[Callable[[], None]]) -> None:
    if len(works) == 1:
        works[0]()
        return
    unfinished = deque(map(_Turn, works))
    while unfinished:
        turn = unfinished.popleft()
        turn.switch()
        if not turn.dead:
            unfinished.append(turn)


def wait_for(event: Any) -> None:
    """The others have their turns meanwhile, and may leave another stream in use."""
    turn = greenlet.getcurrent()
    if not isinstance(turn, _Turn) or turn.parent is None:
        event.synchronize()
        return
    while not event.done:
        turn.parent.switch()
