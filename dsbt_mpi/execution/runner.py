"""Carrying a study out on all ranks: sharing its jobs among groups, and writing its results."""

import contextlib
import dataclasses
import functools
import logging
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from dsbt_mpi.accuracy import Refinement
from dsbt_mpi.config.run_file import to_toml
from dsbt_mpi.errors import Damaged, InputError, RunError, Stopped
from dsbt_mpi.execution.checksums import Checksums
from dsbt_mpi.execution.control import Control
from dsbt_mpi.execution.folder import FORMAT_1_RULES, REMEDIES, Folder
from dsbt_mpi.execution.job import Job
from dsbt_mpi.execution.options import Options
from dsbt_mpi.execution.progress import Progress
from dsbt_mpi.execution.records import has_parallel_hdf5, read_record
from dsbt_mpi.execution.resources import Schedule, schedule
from dsbt_mpi.execution.schema import from_header
from dsbt_mpi.execution.study import Choices, Request, Study
from dsbt_mpi.execution.wording import describe_choices
from dsbt_mpi.execution.worker import GroupWorker
from dsbt_mpi.parallel.team import Team
from dsbt_mpi.plotting.pictures import draw_all
from dsbt_mpi.results.report import Report, write_results
from dsbt_mpi.results.result import Result

log = logging.getLogger("dsbt_mpi")


class _Survey(NamedTuple):
    """What the folder holds already."""

    finished: set[str]
    started: dict[str, float]  # the work done on each job that has a checkpoint
    warnings: list[str]


def execute(request: Request, options: Options, world: Team) -> None:
    """Collective. An exception that every rank raises is marked as shared."""
    folder = Folder(options.out)
    with world.sharing():
        study = request.plan({})
    with world.sharing():
        schedule(study.jobs, world, options.groups)  # refuses what does not fit the memory
    with contextlib.ExitStack() as stack:

        def claim() -> dict[str, Any]:
            checksums = Checksums(request.potential, study.jobs)
            stack.enter_context(folder.locked())
            earlier = folder.claim(request.command, request.physics, _free_keys(request, study), options.overwrite)
            return checksums.added_to(earlier, folder.path)

        earlier = world.on_leader(claim)
        differs = any(earlier.get(family, choice) != choice for family, choice in _choices(study).items())
        choices = _choices(study) | earlier
        if differs or FORMAT_1_RULES in earlier or REMEDIES in earlier:
            with world.sharing():
                study = request.plan(earlier)
        warnings: list[str] = []
        while True:
            world.on_leader(functools.partial(folder.remember, request.command, request.physics, choices))
            warnings += _complete(request, study, folder, options, world)
            report, retry = _judge(study, folder, world)
            choices = choices | {REMEDIES: choices.get(REMEDIES, {}) | retry}
            refined = _refined_study(request, choices, options, world) if retry else None
            if refined is None:
                break
            world.on_leader(functools.partial(_supersede, study, refined, report, folder))
            study = refined
        world.on_leader(lambda: _publish(request, report, folder, options, world.size, warnings))


def _complete(request: Request, study: Study, folder: Folder, options: Options, world: Team) -> list[str]:
    """Carry out the jobs that the folder does not hold yet. Returns the warnings that were logged."""
    finished, started, warnings = world.on_leader(lambda: _survey(folder, study.jobs))
    if world.leads:
        log.info(describe_choices(request.run, study, len(finished), len(started)))
    if jobs := [job for job in study.jobs if job.name not in finished]:
        warnings += _carry_out(jobs, started, folder, options, world)
    return warnings


def _judge(study: Study, folder: Folder, world: Team) -> tuple[Report, dict[str, list[Refinement]]]:
    """The report, which only the leader has in full, and the remedies that it asks for."""
    report = Report()

    def make() -> dict[str, list[Refinement]]:
        nonlocal report
        try:
            report = study.report({job.name: read_record(folder.outcome(job.name, job.analysis)) for job in study.jobs})
        except Damaged as damage:
            raise RunError(f"a file in {folder.parts} was damaged during the run ({damage}): run again") from None
        return report.retry

    retry = world.on_leader(make)
    return report, retry


def _refined_study(request: Request, choices: Choices, options: Options, world: Team) -> Study | None:
    """None if it would pass a limit or not fit the memory. The results in hand then stand, with their warnings."""
    try:
        with world.sharing():
            study = request.plan(choices)
        with world.sharing():
            schedule(study.jobs, world, options.groups)
    except InputError:
        return None
    return study


def _supersede(old: Study, new: Study, report: Report, folder: Folder) -> None:
    asked = sorted({each.replace("_", " ") for remedies in report.retry.values() for each in remedies})
    log.info("the run's own checks ask for more, so it is repeated with a refinement of the %s", " and ".join(asked))
    for name in {job.name for job in old.jobs} - {job.name for job in new.jobs}:
        folder.drop_checkpoints(name, keep_newest=False)


def _free_keys(request: Request, study: Study) -> tuple[str, ...]:
    """What may change between two runs in one folder. Another analysis needs the final states."""
    free = request.analysis_keys if study.jobs[0].keep_state else ("scan.",)
    scanned = request.run.keys.scan.key
    return (*free, scanned) if scanned else free


def _choices(study: Study) -> dict[str, Any]:
    """Jobs that join a family later must get the same grid, whatever the release."""
    return {
        job.family: {"step": job.numerics.largest.step, "tau": job.numerics.clock.step}
        for job in study.jobs
        if job.needs.moving_pulse and not job.refinement
    }


def _survey(folder: Folder, jobs: list[Job]) -> _Survey:
    survey = _Survey(set(), {}, [])
    for job in jobs:
        if (path := folder.outcome(job.name, job.analysis)).exists():
            try:
                read_record(path)
                survey.finished.add(job.name)
                folder.drop_checkpoints(job.name, job.keep_state)
                continue
            except Damaged as damage:
                survey.warnings.append(f"{path.name} is damaged ({damage}), and is computed again")
                log.warning(survey.warnings[-1])
        for path in reversed(folder.checkpoints(job.name)):
            with contextlib.suppress(Damaged, FileNotFoundError):
                stored = from_header(read_record(path).header)
                survey.started[job.name] = dataclasses.replace(job, numerics=stored.numerics).work(stored.state.tick)
    return survey


def _carry_out(jobs: list[Job], started: dict[str, float], folder: Folder, options: Options, world: Team) -> list[str]:
    """Returns the groups' warnings."""
    with world.sharing():
        layout = schedule(jobs, world, options.groups, started)
    if world.leads:
        log.info(layout.description)
        if max(layout.sizes) > 1 and not has_parallel_hdf5():
            log.info("h5py has no MPI here: checkpoints are written through each group's first rank")
    progress = Progress({job.name: job.work() for job in jobs}, started, world.leads)
    control = Control(world, options, progress, layout.leaders)
    stopped = False
    with _group(world, layout) as (team, queue):
        try:
            GroupWorker(team, folder, control).run_all(queue)
        except Stopped:
            stopped = True
        except (InputError, RunError) as error:
            error.shared = error.shared and team.size == world.size  # the other groups do not know
            raise
    control.close()
    everyone = world.collect((stopped, control.warnings))
    if any(stopped for stopped, _ in everyone):
        raise Stopped(f"stopped, with the work saved in {folder.path}: run the same command again to go on")
    return [warning for _, warnings in everyone for warning in warnings]


@contextlib.contextmanager
def _group(world: Team, layout: Schedule) -> Iterator[tuple[Team, list[Job]]]:
    group = layout.group_of(world.rank)
    team = world.split(group)
    yield team, layout.queues[group] if group < len(layout.queues) else []
    team.free()


def _publish(
    request: Request, report: Report, folder: Folder, options: Options, ranks: int, logged_warnings: list[str]
) -> None:
    new_warnings = report.warnings
    report = dataclasses.replace(report, warnings=new_warnings + logged_warnings)
    report.summary |= {"wall_seconds": time.monotonic() - options.began, "ranks": ranks, "warnings": report.warnings}
    resolved = to_toml(request.run.with_choices(report.chosen))
    write_results(folder.result, folder.summary, request.command, resolved, report)
    if options.pictures:
        draw_all(Result(folder.result), folder.path, main_only=True)
    for warning in new_warnings:
        log.warning(warning)
    log.info(request.describe(report))
    log.info("results are in %s", folder.path)
