"""--converge: the same study on finer grids, and the error bars that follow."""

import dataclasses
from typing import Any

from dsbt_mpi.autogrid.refinement import Refinement
from dsbt_mpi.config.run_file import RunFile
from dsbt_mpi.execution.study import Outcomes, Study
from dsbt_mpi.experiments.planning import Planner, Planning
from dsbt_mpi.results.report import Report

_DOUBT = 0.35  # in each part's estimate, so that parts which cancel still leave an error


def converged(plan: Planner) -> Planner:
    def planner(run: RunFile, planning: Planning) -> Study:
        studies = {each: plan(run, dataclasses.replace(planning, refinement=each)) for each in Refinement}
        aspects: list[Refinement] = [each for each in Refinement if each is not Refinement.NONE]
        if not studies[Refinement.NONE].jobs[0].numerics.clock.steps:
            studies[Refinement.TIME_STEP] = studies[Refinement.NONE]
            aspects.remove(Refinement.TIME_STEP)

        def report(outcomes: Outcomes) -> Report:
            reports = {each: study.report(outcomes) for each, study in studies.items()}
            main = reports[Refinement.NONE]
            in_all = [name for name in main.headlines if all(name in other.headlines for other in reports.values())]
            _add_verdicts(main, {name: _verdict(name, reports, aspects) for name in in_all})
            return main

        return Study(list({job.name: job for study in studies.values() for job in study.jobs}.values()), report)

    return planner


def _verdict(name: str, reports: dict[Refinement, Report], aspects: list[Refinement]) -> dict[str, Any]:
    """Richardson: a change that leaves the share q of the error is (1 − q) of it."""
    parts = {}
    for aspect in aspects:
        change = reports[aspect.base].headlines[name] - reports[aspect].headlines[name]
        parts[str(aspect)] = change / (1 - aspect.error_left)
    return {
        "value": reports[Refinement.NONE].headlines[name],
        "error": abs(sum(parts.values())) + _DOUBT * sum(map(abs, parts.values())),
        "limited_by": max(parts, key=lambda aspect: abs(parts[aspect])),
        "parts": parts,
    }


def _add_verdicts(report: Report, verdicts: dict[str, Any]) -> None:
    report.summary["convergence"] = verdicts
    if "streaking_delay_as" in verdicts:
        report.summary["discretization_error_as"] = verdicts["streaking_delay_as"]["error"]
    for sideband in report.summary.get("sidebands", []):
        verdict = verdicts.get(f"sideband_{sideband['order']}_delay_as", {})
        sideband["discretization_error_as"] = verdict.get("error")
