"""--converge: the same study on finer grids, and the error bars that follow."""

import dataclasses

from dsbt_mpi.autogrid.refinement import REFINEMENTS
from dsbt_mpi.config.run_file import RunFile
from dsbt_mpi.experiments.study import Outcomes, Planner, Planning, Study
from dsbt_mpi.results.report import Report

_DOUBT = 0.35  # in each part's estimate, so that parts which cancel still leave an error


def converged(plan: Planner) -> Planner:
    def planner(run: RunFile, planning: Planning) -> Study:
        studies = {name: plan(run, dataclasses.replace(planning, refinement=name)) for name in ("", *REFINEMENTS)}
        stationary = not studies[""].jobs[0].numerics.clock.steps
        if stationary:
            studies["time_step"] = studies[""]

        def report(outcomes: Outcomes) -> Report:
            reports = {name: study.report(outcomes) for name, study in studies.items()}
            main, verdicts = reports[""], {}
            for name, value in main.headlines.items():
                if not all(name in other.headlines for other in reports.values()):
                    continue
                # Richardson: a change that leaves the share q of the error is (1 − q) of it.
                parts = {
                    aspect: (reports[base].headlines[name] - reports[aspect].headlines[name]) / (1 - left)
                    for aspect, (base, left) in REFINEMENTS.items()
                    if not (stationary and aspect == "time_step")
                }
                error = abs(sum(parts.values())) + _DOUBT * sum(map(abs, parts.values()))
                limit = max(parts, key=lambda aspect: abs(parts[aspect]))
                verdicts[name] = {"value": value, "error": error, "limited_by": limit, "parts": parts}
            main.summary["convergence"] = verdicts
            if "streaking_delay_as" in verdicts:
                main.summary["discretization_error_as"] = verdicts["streaking_delay_as"]["error"]
            for sideband in main.summary.get("sidebands", []):
                verdict = verdicts.get(f"sideband_{sideband['order']}_delay_as", {})
                sideband["discretization_error_as"] = verdict.get("error")
            return main

        return Study(list({job.name: job for study in studies.values() for job in study.jobs}.values()), report)

    return planner
