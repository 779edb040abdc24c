"""Dealing jobs out as groups come free."""

import os
from collections.abc import Iterator
from pathlib import Path

from dsbt_mpi.execution.job import Job
from dsbt_mpi.execution.resources import Schedule
from dsbt_mpi.parallel.team import Team
from dsbt_mpi.results import durable


def jobs_as_they_come(layout: Schedule, group: int, team: Team, tickets: Path | None) -> Iterator[Job]:
    """Collective over the group. First its own queue, and then what the others have not reached of theirs.

    A group takes a job by creating a file in the folder `tickets`. Only one can succeed, also on NFS, and no rank has
    to answer, so a slow or busy one holds nobody up. A single group needs no tickets.
    """
    if group >= len(layout.queues):
        return
    if tickets is None:
        yield from layout.queues[group]
        return
    places = _places_taken(layout, group, tickets)
    while place := team.on_leader(lambda: next(places, None)):
        queue, index = place
        yield layout.queues[queue][index]


def _places_taken(layout: Schedule, group: int, tickets: Path) -> Iterator[tuple[int, int]]:
    """The queue, and the index in it, of each job that this group gets."""
    for index in range(len(layout.queues[group])):
        if not _take(tickets, group, index):  # the others take from the end, so the rest has gone too
            break
        yield group, index

    # A group of another size would round differently, and a timing would then decide the last digits.
    left = {
        other: [job.work() for job in queue]
        for other, queue in enumerate(layout.queues)
        if other != group and layout.sizes[other] == layout.sizes[group]
    }
    taken: set[str] = set()

    def untaken(queue: int) -> list[int]:
        return [index for index in range(len(left[queue])) if _ticket(queue, index) not in taken]

    while left:
        taken.update(os.listdir(tickets))
        longest = max(left, key=lambda queue: sum(left[queue][index] for index in untaken(queue)))
        if not (indices := untaken(longest)):
            return
        taken.add(_ticket(longest, indices[-1]))
        if _take(tickets, longest, indices[-1]):
            yield longest, indices[-1]


def _ticket(queue: int, index: int) -> str:
    return f"{queue}-{index}"


def _take(tickets: Path, queue: int, index: int) -> bool:
    path = tickets / _ticket(queue, index)
    with durable.writing(path, path):
        try:
            path.touch(exist_ok=False)
        except FileExistsError:
            return False
    return True
