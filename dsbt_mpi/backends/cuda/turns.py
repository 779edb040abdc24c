"""Several propagations on one core, which turns to the next whenever one has to wait for the GPU."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import greenlet

# A few milliseconds' worth. An event of a failed kernel is never done, and only waiting for it raises the error.
_MOST_LOOKS = 1000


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
    if isinstance(turn, _Turn) and turn.parent:
        for _ in range(_MOST_LOOKS):
            if event.done:
                return
            turn.parent.switch()
    event.synchronize()
