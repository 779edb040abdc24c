"""When to save and when to stop, agreed between the ranks, and news of the progress."""

import math
import time

import numpy as np

from dsbt_mpi.execution.job import Job
from dsbt_mpi.execution.options import Options
from dsbt_mpi.execution.progress import Progress
from dsbt_mpi.parallel.mailbox import Mailbox
from dsbt_mpi.parallel.team import Team


class Control:
    """Opening and closing are collective over the world."""

    def __init__(self, world: Team, options: Options, progress: Progress, leaders: list[int]) -> None:
        self._world, self._options, self._progress, self._leaders = world, options, progress, leaders
        self._mailbox, self.warnings = Mailbox(world), list[str]()
        self._saved = self._polled = self._reported = time.monotonic()
        self._save_seconds, self._stopping = 0.0, False

    def poll(self, team: Team, job: Job, tick: int | None) -> tuple[bool, bool]:
        """Whether the group stops at this tick, and whether it saves."""
        now, options = time.monotonic(), self._options
        self.listen()
        # Room for one more stretch of steps and for the saving, which may not have been timed yet.
        margin = min(2 * (now - self._polled) + 2 * self._save_seconds + options.walltime / 50, options.walltime / 2)
        late = now - options.began > options.walltime - margin if math.isfinite(options.walltime) else False
        if team.leads and tick is not None and (now - self._reported > 0.3 or tick == job.numerics.last):
            self._mailbox.send((job.name, job.work(tick)), [0])
            self._reported = now
        self._polled = now
        stop, save = team.sum(np.array([self._stopping or late, now - self._saved >= options.checkpoint_every], int))
        return bool(stop), bool(save)

    def listen(self) -> None:
        """A signal may have reached only one rank, so it is passed on to every group."""
        if self._options.stop.is_set() and not self._stopping:
            self._stopping = True
            self._mailbox.send("stop", self._leaders)
        for note in self._mailbox.read():
            if note == "stop":
                self._stopping = True
            else:
                self._progress.update(*note)

    def saved(self, seconds: float) -> None:
        self._saved = self._polled = time.monotonic()
        self._save_seconds = max(self._save_seconds, seconds)

    def warn(self, team: Team, message: str) -> None:
        if team.leads:
            self._progress.warn(message)
            self.warnings.append(message)

    def close(self) -> None:
        self._world.wait(self.listen)
        self._mailbox.close()
        self._progress.close()
