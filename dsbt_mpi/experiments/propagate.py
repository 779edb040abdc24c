"""One propagation under any pulses, and its report."""

from dsbt_mpi.config.case import read_cases
from dsbt_mpi.config.run_file import RunFile
from dsbt_mpi.errors import InputError
from dsbt_mpi.experiments.final_state import measure
from dsbt_mpi.experiments.propagate_report import report_propagation
from dsbt_mpi.experiments.study import Planning, Study


def plan_propagate(run: RunFile, planning: Planning) -> Study:
    if run.keys.scan.delays:
        raise InputError('scan.delays is for streak and rabbitt: remove it, or scan with key = "pulses.xuv.center"')
    jobs = []
    for case in read_cases(run, planning.potential):
        family = planning.family(case)
        numerics = planning.numerics(case, family, scanning=False)
        jobs.append(planning.job(case, family, numerics, measure, "run", keep_state=not planning.refinement))
    return Study(jobs, lambda outcomes: report_propagation(jobs, outcomes))
