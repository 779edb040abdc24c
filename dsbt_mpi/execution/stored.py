"""What an output folder holds of a study's jobs."""

import contextlib
import dataclasses
import logging
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from dsbt_mpi.config.run_file import RunFile, checked, to_toml
from dsbt_mpi.errors import Damaged, InputError
from dsbt_mpi.execution.folder import Folder
from dsbt_mpi.execution.job import Job
from dsbt_mpi.execution.records import Record, read_record
from dsbt_mpi.execution.schema import from_header
from dsbt_mpi.results import durable

log = logging.getLogger("dsbt_mpi")

_KEPT_BYTES = 2**24  # of outcomes, so that the small ones of a delay scan are read only once


class Survey(NamedTuple):
    finished: set[str]
    started: dict[str, float]  # the work done on each job that has a checkpoint
    warnings: list[str]


def outcome_path(folder: Folder, job: Job, present: set[Path]) -> Path:
    """Under today's name, unless the folder holds it only under that of an earlier release."""
    path, former = (folder.outcome(job.name, analysis) for analysis in (job.analysis, job.former_analysis))
    return former if former in present and path not in present else path


def survey(folder: Folder, jobs: list[Job]) -> Survey:
    # One listing, and no question after each file: NFS would remember every "absent" for a while.
    present = folder.listed_parts()
    found = Survey(set(), {}, [])
    for job in jobs:
        if (path := outcome_path(folder, job, present)) in present:
            try:
                read_part(path, job)
                found.finished.add(job.name)
                folder.drop_checkpoints(job.name, job.keep_state)
                continue
            except Damaged as damage:
                found.warnings.append(f"{path.name} is damaged ({damage}), and is computed again")
                log.warning(found.warnings[-1])
        for path in filter(present.__contains__, reversed(folder.checkpoints(job.name))):
            with contextlib.suppress(Damaged):
                stored = from_header(read_part(path, job).header)
                found.started[job.name] = dataclasses.replace(job, numerics=stored.numerics).work(stored.state.tick)
    return found


def read_part(path: Path, job: Job) -> Record:
    """A checkpoint or an outcome. One that was written for another job, and renamed since, counts as damaged."""
    record = read_record(path)
    header = record.header
    if "job" in header:
        analyses = (job.analysis, job.former_analysis)
        belongs = header["job"] == job.name and header.get("analysis", job.analysis) in analyses
    else:
        belongs = _is_of_run(header, job.case.run)
    if not belongs:
        raise Damaged("it belongs to another run or delay")
    return record


def _is_of_run(header: dict[str, Any], run: RunFile) -> bool:
    """The parts of earlier releases do not name their job, only its run file."""

    def propagated(each: RunFile) -> dict[str, Any]:
        return {key: value for key, value in each.physics().items() if not key.startswith(("scan.", "spectrum."))}

    if header["run"] == to_toml(run.tables):
        return True
    try:
        return propagated(checked(tomllib.loads(header["run"]), run.folder)) == propagated(run)
    except (InputError, tomllib.TOMLDecodeError):  # say, a table that has moved since
        return True


class StoredOutcomes(Mapping[str, Record]):
    """By the job's name. Each is read when it is asked for, so that a long scan needs no more memory than a short."""

    def __init__(self, folder: Folder, jobs: list[Job]) -> None:
        present = folder.listed_parts()
        self._paths = {job.name: outcome_path(folder, job, present) for job in jobs}
        self._kept: dict[str, Record] = {}
        self._kept_bytes = 0

    def __getitem__(self, name: str) -> Record:
        if name not in self._kept:
            if self._kept_bytes > _KEPT_BYTES:
                self._kept.clear()
                self._kept_bytes = 0
            durable.wait_for(self._paths[name])
            self._kept[name] = read_record(self._paths[name])
            for array in self._kept[name].arrays.values():
                array.flags.writeable = False  # several reports may share it
                self._kept_bytes += array.nbytes
        return self._kept[name]

    def __contains__(self, name: object) -> bool:
        return name in self._paths

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)
