"""A scan over any key of the run file."""

import dataclasses
import functools
from typing import Any

import numpy as np

from dsbt_mpi import units
from dsbt_mpi.config.run_file import RunFile
from dsbt_mpi.errors import InputError
from dsbt_mpi.execution.study import Outcomes, Study
from dsbt_mpi.experiments.planning import ANALYSIS_KEYS, Planner, Planning, digest, refuse_too_many
from dsbt_mpi.results.report import Report, light_report


def scanned(plan: Planner) -> Planner:
    def planner(run: RunFile, planning: Planning) -> Study:
        key = run.keys.scan.key
        values = run.keys.scan.values
        if not key or not values:
            return plan(run, planning)
        if key.startswith("scan."):
            raise InputError(f"scan.key cannot be {key}: it names a key of another table")
        studies: list[Study] = []
        for value in values:
            tag = digest(value) if key.startswith(ANALYSIS_KEYS) else ""
            tagged = dataclasses.replace(planning, tag=tag, scanned_key=key)
            try:
                studies.append(plan(run.changed({"scan.key": None, "scan.values": None, key: value}), tagged))
            except InputError as fault:
                raise InputError(f"with {key} = {value}: {fault}") from None
            refuse_too_many(len(studies[0].jobs) * len(values))
        jobs = {job.name: job for study in studies for job in study.jobs}
        return Study(list(jobs.values()), lambda outcomes: _report(key, values, studies, outcomes))

    return planner


def _report(key: str, values: list[Any], studies: list[Study], outcomes: Outcomes) -> Report:
    cases = [light_report(functools.partial(study.report, outcomes), len(studies)) for study in studies]
    summary: dict[str, Any] = {"scan": {"key": key, "values": values}}
    for name in dict.fromkeys(name for case in cases for name in case.summary):
        summary[name] = [case.summary.get(name) for case in cases]
    numbers, unit = _coordinate(values)
    arrays = {"scan": numbers}
    for name in dict.fromkeys(name for case in cases for name in case.headlines):
        arrays[f"scan_{name}"] = np.array([case.headlines.get(name, np.nan) for case in cases])
    warnings = list(dict.fromkeys(warning for case in cases for warning in case.warnings))
    retry = {family: remedies for case in cases for family, remedies in case.retry.items()}
    return Report(summary, arrays, warnings, cases=cases, labels={"scan_key": key, "scan_unit": unit}, retry=retry)


def _coordinate(values: list[Any]) -> tuple[np.ndarray, str]:
    """The values as typed, if they are numbers in one unit; otherwise their positions."""
    try:
        numbers, named = zip(*(units.split_quantity(str(value)) for value in values), strict=True)
    except ValueError:
        named = ()
    return (np.array(numbers), named[0] or "au") if len(set(named)) == 1 else (np.arange(len(values)), "index")
