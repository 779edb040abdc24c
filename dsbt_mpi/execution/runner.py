"""Carrying a study out on all ranks: planning it, sharing its jobs among groups, and writing its results."""

import contextlib
import dataclasses
import logging
import time
from collections.abc import Iterator
from typing import Any

from dsbt_mpi.config.run_file import RunFile, to_toml
from dsbt_mpi.errors import Damaged, InputError, RunError, Stopped
from dsbt_mpi.execution.control import Control
from dsbt_mpi.execution.folder import Folder
from dsbt_mpi.execution.job import Job
from dsbt_mpi.execution.options import Options
from dsbt_mpi.execution.progress import Progress
from dsbt_mpi.execution.records import has_parallel_hdf5, read_record
from dsbt_mpi.execution.resources import Schedule, schedule
from dsbt_mpi.execution.wording import describe_choices, describe_report
from dsbt_mpi.execution.worker import GroupWorker
from dsbt_mpi.experiments.converge import converged
from dsbt_mpi.experiments.key_scan import refuse_too_many, scanned
from dsbt_mpi.experiments.propagate import plan_propagate
from dsbt_mpi.experiments.rabbitt import plan_rabbitt
from dsbt_mpi.experiments.states import plan_states
from dsbt_mpi.experiments.streak import plan_streak
from dsbt_mpi.experiments.study import NOT_PROPAGATED, Planner, Planning, Study
from dsbt_mpi.parallel.team import Team
from dsbt_mpi.physics.user_potential import Potential
from dsbt_mpi.plotting.pictures import draw_all
from dsbt_mpi.results.report import write_results
from dsbt_mpi.results.result import Result

log = logging.getLogger("dsbt_mpi")
PLANNERS: dict[str, Planner] = {
    "streak": plan_streak,
    "rabbitt": plan_rabbitt,
    "propagate": plan_propagate,
    "states": plan_states,
}


def plan(command: str, run: RunFile, converge: bool, planning: Planning) -> Study:
    if command != "states" and run.tables.get("states"):
        raise InputError(f"[states] is unused by {command}: remove it. The initial state is target.state")
    study = scanned(converged(PLANNERS[command]) if converge else PLANNERS[command])(run, planning)
    refuse_too_many(len(study.jobs))
    return study


def execute(command: str, run: RunFile, options: Options, world: Team, potential: Potential | None = None) -> None:
    """Collective. An exception that every rank raises is marked as shared."""
    folder, planning = Folder(options.out), Planning(potential)
    with world.sharing():
        study = plan(command, run, options.converge, planning)
    with world.sharing():
        schedule(study.jobs, world, options.groups)  # refuses what does not fit the memory
    with contextlib.ExitStack() as stack:
        physics = planning.physics(run)

        def claim() -> dict[str, Any]:
            stack.enter_context(folder.locked())
            return folder.claim(command, physics, _free_keys(run, study), options.overwrite)

        earlier = world.on_leader(claim)
        if any(earlier.get(family, choice) != choice for family, choice in _choices(study).items()):
            with world.sharing():
                study = plan(command, run, options.converge, Planning(potential, earlier))
        world.on_leader(lambda: folder.remember(command, physics, _choices(study) | earlier))
        finished, started, warnings = world.on_leader(lambda: _survey(folder, study.jobs))
        jobs = [job for job in study.jobs if job.name not in finished]
        if world.leads:
            log.info(describe_choices(run, study.jobs, len(finished), len(started)))
        if jobs:
            warnings += _carry_out(jobs, started, folder, options, world)
        world.on_leader(lambda: _publish(command, run, study, folder, options, world.size, warnings))


def _free_keys(run: RunFile, study: Study) -> tuple[str, ...]:
    """What may change between two runs in one folder."""
    reanalysable = NOT_PROPAGATED if study.jobs[0].keep_state else ("scan.",)
    return (*reanalysable, *filter(None, [run.keys.scan.key]))


def _choices(study: Study) -> dict[str, Any]:
    """Delays that are added later must get the same grid, whatever the release."""
    return {
        job.family: {"step": job.numerics.step, "tau": job.numerics.tau}
        for job in study.jobs
        if job.name.startswith("delay") and not job.refinement
    }


def _survey(folder: Folder, jobs: list[Job]) -> tuple[set[str], dict[str, float], list[str]]:
    """The finished jobs, the work already done on the others, and warnings."""
    finished, started, warnings = set(), {}, []
    for job in jobs:
        if (path := folder.outcome(job.name, job.analysis)).exists():
            try:
                read_record(path)
                finished.add(job.name)
                folder.drop_checkpoints(job.name, job.keep_state)
                continue
            except Damaged as damage:
                warnings.append(f"{path.name} is damaged ({damage}), and is computed again")
                log.warning(warnings[-1])
        for path in reversed(folder.checkpoints(job.name)):
            with contextlib.suppress(Damaged, FileNotFoundError):
                header = read_record(path).header
                started[job.name] = job.with_numerics(header["numerics"]).work(header["tally"]["tick"])
    return finished, started, warnings


def _carry_out(jobs: list[Job], started: dict[str, float], folder: Folder, options: Options, world: Team) -> list[str]:
    with world.sharing():
        layout = schedule(jobs, world, options.groups, started)
    if world.leads:
        log.info(layout.description)
        if max(layout.sizes) > 1 and not has_parallel_hdf5():
            log.info("h5py has no MPI here: checkpoints are written through each group's first rank")
    progress = Progress({job.name: job.work() for job in jobs}, started, world.leads)
    control, stopped = Control(world, options, progress, layout.leaders), False
    with _group(world, layout) as (team, mine):
        worker = GroupWorker(team, folder, control)
        try:
            for index, job in enumerate(mine):
                if index:
                    worker.stop_if_asked(job)
                worker.run(job, any(later.family == job.family for later in mine[index + 1 : index + 2]))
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
    yield team, layout.hands[group] if group < len(layout.hands) else []
    team.free()


def _publish(command: str, run: RunFile, study: Study, folder: Folder, options: Options, ranks: int,
             warnings: list[str]) -> None:  # fmt: skip
    try:
        report = study.report({job.name: read_record(folder.outcome(job.name, job.analysis)) for job in study.jobs})
    except Damaged as damage:
        raise RunError(f"a file in {folder.parts} was damaged during the run ({damage}): run again") from None
    report = dataclasses.replace(report, warnings=report.warnings + warnings)
    report.summary |= {"wall_seconds": time.monotonic() - options.began, "ranks": ranks, "warnings": report.warnings}
    write_results(folder.result, folder.summary, command, to_toml(run.with_choices(report.chosen)), report)
    if options.pictures:
        draw_all(Result(folder.result), folder.path, main_only=True)
    for warning in report.warnings[: len(report.warnings) - len(warnings)]:
        log.warning(warning)
    log.info(describe_report(report))
    log.info("results are in %s", folder.path)
