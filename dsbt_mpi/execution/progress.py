"""Progress with the time remaining: a bar on a terminal, plain lines in a log."""

import logging
import sys
import time
from typing import Any

log = logging.getLogger("dsbt_mpi")

# In a log the pause between lines is half the time gone, so that a long run writes few; but within these seconds.
_SHORTEST_PAUSE = 0.25
_LONGEST_PAUSE = 300
_RATE_SMOOTHING = 0.05  # the bar's rate is a mean over about twenty updates, which come in bursts from the groups


def duration_text(seconds: float) -> str:
    """To about two digits."""
    if seconds < 1:
        return f"{seconds:.2f} s"
    if seconds < 10:
        return f"{seconds:.1f} s"
    if seconds < 100:
        return f"{seconds:.0f} s"
    if seconds < 100 * 60:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"


class Progress:
    """Counts work, which grows with the box, so the time remaining is no mere count of steps."""

    def __init__(self, work: dict[str, float], already: dict[str, float], shown: bool) -> None:
        """`work` and `already` give, for each job, all its work and what an earlier run has done of it."""
        self._done = dict(already)
        self._total = sum(work.values())
        self._sum = self._start = sum(already.values())
        self._began = self._printed = time.monotonic()
        self._bar: Any = None
        self._shown = shown and log.isEnabledFor(logging.INFO) and self._total > self._start
        if self._shown and sys.stderr.isatty():
            from tqdm import tqdm

            layout = "{percentage:3.0f}% |{bar}| {elapsed} gone, {remaining} left"
            self._bar = tqdm(
                total=self._total, initial=self._start, bar_format=layout, smoothing=_RATE_SMOOTHING, leave=False
            )

    def update(self, job: str, done: float) -> None:
        gain = done - self._done.get(job, 0.0)
        self._done[job] = done
        self._sum += gain
        now = time.monotonic()
        elapsed = now - self._began
        pause = min(max(_SHORTEST_PAUSE, elapsed / 2), _LONGEST_PAUSE)
        if self._bar is not None:
            self._bar.update(min(gain, self._total - self._bar.n))
        elif self._shown and self._sum > self._start and now - self._printed > pause:
            left = elapsed * max(self._total - self._sum, 0) / (self._sum - self._start)
            log.info("%3.0f%% done, %s left", 100 * self._sum / self._total, duration_text(left))
            self._printed = now

    def warn(self, message: str) -> None:
        if self._bar is not None:
            self._bar.clear()
        log.warning(message)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
