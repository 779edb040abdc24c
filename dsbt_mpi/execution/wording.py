"""What a run says about its grid in the log."""

from dsbt_mpi.config.run_file import RunFile
from dsbt_mpi.execution.study import Study


def describe_choices(run: RunFile, study: Study, finished: int = 0, started: int = 0) -> str:
    job = study.main_job
    numerics = job.numerics
    method = numerics.method
    pulses = job.case.light.pulses
    lines = [f"{name}: {note}" for name, pulse in pulses.items() for note in pulse.preparation.notes]
    for table, keys in numerics.as_keys(job.case.target).items():
        if table != "method":
            given = run.tables.get(table, {})
            parts = [f"{key} = {value:.5g}{'' if key in given else ' (chosen)'}" for key, value in keys.items()]
            lines.append(f"{table}: {', '.join(parts)}")
    if numerics.clock.steps:
        growth = "grows with the wave packet" if numerics.boxes[-1].first != numerics.boxes[-1].largest else "is fixed"
        lines.append(f"{method.scheme} scheme, {method.gauge} gauge, {numerics.clock.steps} steps; the grid {growth}")
    if numerics.is_nested:
        radii = ", ".join(f"{box.largest.radius:.4g}" for box in numerics.boxes)
        steps = ", ".join(f"{box.stride * numerics.clock.step:.3g}" for box in numerics.boxes)
        lines.append(f"{len(numerics.boxes)} nested boxes, of radii {radii} and time steps {steps}")
    if len(study.jobs) > 1 or finished or started:
        resumed = f", {started} resumed from a checkpoint" if started else ""
        lines.append(f"{len(study.jobs)} to compute in all: {finished} finished before{resumed}")
    return "\n".join(lines)
