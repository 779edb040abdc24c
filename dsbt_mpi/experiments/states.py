"""The lowest bound states of a target."""

import dataclasses
import functools
import math
from typing import Any

from dsbt_mpi.autogrid.angles import azimuths
from dsbt_mpi.autogrid.box import radial_points
from dsbt_mpi.config.case import read_cases
from dsbt_mpi.config.run_file import RunFile
from dsbt_mpi.errors import InputError
from dsbt_mpi.experiments.states_report import report_states, solve_states
from dsbt_mpi.experiments.study import Planning, Study
from dsbt_mpi.solvers.eigenstates import GUARDS, SUBSPACE

_UNUSED = ("pulses", "time", "absorber", "spectrum", "output")


def plan_states(run: RunFile, planning: Planning) -> Study:
    unused = [f"[{table}]" for table in _UNUSED if run.tables.get(table)]
    unused += [f"scan.{key}" for key in ("delays", "orientations") if key in run.tables.get("scan", {})]
    unused += ["target.state"] * bool(run.keys.target.state)
    only_m, count, grid = run.keys.target.m, run.keys.states.count, run.keys.grid
    idle = dict.fromkeys((*_UNUSED, "scan", "target.state", "target.m", "grid.n_phi", "grid.m_max"))
    case = read_cases(run.changed(idle | {"time.start": 0, "time.stop": 1}), planning.potential, with_light=False)[0]
    target, family = case.target, planning.family(dataclasses.replace(case, run=run, label=""))
    numerics = planning.numerics(case, family, scanning=False)
    if not target.is_axial and (only_m is not None or grid.n_phi == 1):
        raise InputError("target.m and grid.n_phi = 1 are unused: this target has no axis of symmetry")
    only_m = 0 if only_m is None and (grid.n_phi == 1 or grid.m_max == 0) else only_m
    # The shell n that holds the last state, as in a hydrogen-like ion.
    shells = (3 * count) ** (1 / 3) if only_m is None else abs(only_m) + math.sqrt(2 * count)
    shells += 2 * bool(target.central and target.central.semilocal)
    radius = 2 * target.extent + 10 + (2 * shells**2 + 11 * shells) / max(target.tail_charge, 0.7)
    size = radial_points(grid.radius or (12.8 + shells if target.confines else radius), numerics.step)
    n_theta = grid.n_theta or max(numerics.n_theta, 4 * math.ceil(shells / 2 + 1))
    n_phi = 1 if target.is_axial else azimuths(dataclasses.replace(case, run=run), 2 * n_theta)
    shape: dict[str, Any] = {"size": size, "n_theta": n_theta, "n_phi": n_phi}
    numerics = dataclasses.replace(
        numerics, **shape, **{f"first_{key}": value for key, value in shape.items()}, m=0, last=0
    )
    job = planning.job(
        dataclasses.replace(case, run=run), family, numerics, functools.partial(solve_states, only_m), "states"
    )
    vectors = (2 * SUBSPACE + 4) * (count + GUARDS) + 16
    job = dataclasses.replace(job, stationary_copies=vectors / (n_theta if target.is_central else 1))
    return Study([job], lambda outcomes: report_states(job, unused, outcomes))
