"""Progress with the time remaining: a bar on a terminal, plain lines in a log."""

import logging
import sys
import time
from typing import Any

log = logging.getLogger("dsbt_mpi")


def duration_text(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.{2 if seconds < 1 else 1 if seconds < 10 else 0}f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


class Progress:
    """Counts work, which grows with the box, so the time remaining is no mere count of steps."""

    def __init__(self, work: dict[str, float], already: dict[str, float], shown: bool) -> None:
        self._done, self._total = dict(already), sum(work.values())
        self._sum = self._start = sum(already.values())
        self._began = self._printed = time.monotonic()
        self._bar: Any = None
        self._shown = shown and log.isEnabledFor(logging.INFO) and self._total > self._start
        if self._shown and sys.stderr.isatty():
            from tqdm import tqdm

            layout = "{percentage:3.0f}% |{bar}| {elapsed} gone, {remaining} left"
            self._bar = tqdm(total=self._total, initial=self._start, bar_format=layout, smoothing=0.05, leave=False)

    def update(self, job: str, done: float) -> None:
        gain, now = done - self._done.get(job, 0.0), time.monotonic()
        self._done[job], self._sum = done, self._sum + gain
        elapsed = now - self._began
        if self._bar is not None:
            self._bar.update(min(gain, self._total - self._bar.n))
        elif self._shown and self._sum > self._start and now - self._printed > min(max(0.25, elapsed / 2), 300):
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
