"""What a run says about itself in the log."""

from typing import Any

from dsbt_mpi.config.run_file import RunFile
from dsbt_mpi.execution.job import Job
from dsbt_mpi.results.report import Report


def describe_choices(run: RunFile, jobs: list[Job], finished: int = 0, started: int = 0) -> str:
    job = max((job for job in jobs if not job.refinement), key=lambda job: job.numerics.basis.points)
    numerics, lines = job.numerics, []
    for table, keys in numerics.as_keys(job.case.target).items():
        if table != "method":
            given = run.tables.get(table, {})
            parts = [f"{key} = {value:.5g}{'' if key in given else ' (chosen)'}" for key, value in keys.items()]
            lines.append(f"{table}: {', '.join(parts)}")
    if numerics.clock.steps:
        growth = "grows with the wave packet" if numerics.first_basis != numerics.basis else "is fixed"
        lines.append(
            f"{numerics.scheme} scheme, {numerics.gauge} gauge, {numerics.clock.steps} steps; the grid {growth}"
        )
    if len(jobs) > 1 or finished or started:
        lines.append(
            f"{len(jobs)} to compute in all: {finished} finished before"
            + f", {started} resumed from a checkpoint" * bool(started)
        )
    return "\n".join(lines)


def describe_report(report: Report) -> str:
    if report.cases:
        key, values = report.summary["scan"]["key"], report.summary["scan"]["values"]
        parts = [describe_report(case).replace("\n", "\n  ") for case in report.cases]
        return "\n".join(f"{key} = {value}:\n  {part}" for value, part in zip(values, parts, strict=True))
    summary = report.summary
    fits: dict[str, Any] = {"streaking_delay_as": summary.get("streaking_delay_error_as")}
    fits |= {f"sideband_{band['order']}_delay_as": band["delay_error_as"] for band in summary.get("sidebands", [])}
    lines = []
    for name, value in report.headlines.items():
        line = f"{name} = {value:.{5 if name.endswith('_as') else 8}g}"
        if fits.get(name) is not None:
            line += f" ± {fits[name]:.2g} (fit)"
        if verdict := summary.get("convergence", {}).get(name):
            line += f" ± {verdict['error']:.2g} (grid; limited by the {verdict['limited_by'].replace('_', ' ')})"
        lines.append(line)
    return "\n".join(lines) or "done"
