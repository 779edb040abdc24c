"""Ending every rank when one fails, with one message."""

import contextlib
import os
import sys
import time
import traceback
from collections.abc import Iterator
from typing import NoReturn

from dsbt_mpi.errors import Explained, exit_status
from dsbt_mpi.parallel.mailbox import Mailbox
from dsbt_mpi.parallel.team import Team


@contextlib.contextmanager
def watched(team: Team, always_abort: bool = False) -> Iterator[None]:
    """Collective. A failure that only some ranks know of ends the job, because the others would wait for ever.

    With `always_abort` so does that of a single rank, which spares it HDF5's clean-up of a broken file.
    """
    mailbox = Mailbox(team)
    try:
        yield
    except BaseException as error:
        if (team.size > 1 or always_abort) and not (isinstance(error, Explained) and error.shared):
            _abort(team, mailbox, error)
        mailbox.close()
        raise
    mailbox.close()


def _abort(team: Team, mailbox: Mailbox, error: BaseException) -> NoReturn:
    """Ranks that fail together tell each other, and only the lowest speaks."""
    mailbox.send("failed", range(team.rank + 1, team.size))
    for _ in range(0 if team.leads else 25):
        time.sleep(0.02)
        if list(mailbox.read()):
            time.sleep(5)
            break
    else:
        where = f" on rank {team.rank}" * (team.size > 1)
        text = str(error) if isinstance(error, Explained) else "".join(traceback.format_exception(error)).rstrip()
        print(f"error{where}: {text}", file=sys.stderr, flush=True)
    sys.stdout.flush()
    if team.size > 1:
        time.sleep(0.2)  # the launcher must pass the message on before it kills the job
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # MPI would add a line of its own
        team.comm.Abort(exit_status(error))
    os._exit(exit_status(error))
