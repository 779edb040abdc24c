"""Obeying a signal or the walltime outside the propagations: while a long study is planned, surveyed or reported."""

import time
from collections.abc import Callable

from dsbt_mpi.errors import Stopped
from dsbt_mpi.execution.options import Options

MayStop = Callable[[], None]  # raises Stopped if the run is to stop

GRACE_SECONDS = 2.0  # in which work that cannot be saved may still end, once the run is to stop
UNTIMED_SAVE_SHARE = 0.02  # of the walltime, kept for a save that has not been timed yet


def stopped(options: Options, advice: str = "") -> Stopped:
    """The exception that ends a run which is to stop, with how to go on."""
    if options.temporary:
        return Stopped("stopped, and nothing is kept: give `out` a folder, and the same call goes on from there")
    return Stopped(f"stopped, with the work saved in {options.out}: run the same command again to go on{advice}")


def stop_check(options: Options, gained: bool) -> MayStop:
    """For work that begins now and cannot be saved half-way: a function that raises Stopped if the run is to stop.

    `gained` says whether this run has stored any work. A walltime of zero asks for the least work that can be saved,
    so it does not break off a run that has not.
    """
    began = time.monotonic()
    deadline = options.began + (1 - UNTIMED_SAVE_SHARE) * options.walltime

    def may_stop() -> None:
        now = time.monotonic()
        late = now > deadline and (gained or options.walltime > 0)
        if now - began > GRACE_SECONDS and (late or options.stop.is_set()):
            in_vain = late and not gained
            raise stopped(options, ". Nothing was gained this time, so give it a longer walltime" if in_vain else "")

    return may_stop
