"""The lowest bound states of a target."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dsbt_mpi.autogrid.angles import azimuths
from dsbt_mpi.autogrid.box import radial_points
from dsbt_mpi.config.case import read_cases
from dsbt_mpi.config.run_file import RunFile
from dsbt_mpi.errors import InputError
from dsbt_mpi.execution.job import Job
from dsbt_mpi.execution.records import Record
from dsbt_mpi.experiments.reporting import base_report
from dsbt_mpi.experiments.study import Outcomes, Planning, Study
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.operator import Hamiltonian
from dsbt_mpi.results.result import Report
from dsbt_mpi.solvers.bound_states import BoundState, lowest_states
from dsbt_mpi.solvers.eigenstates import GUARDS, SUBSPACE, Eigensolver, davidson, imaginary_time

_UNUSED = ("pulses", "time", "absorber", "spectrum", "output")
_DENSITY_POINTS = 2000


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
        dataclasses.replace(case, run=run), family, numerics, functools.partial(_solve, only_m), "states"
    )
    vectors = (2 * SUBSPACE + 4) * (count + GUARDS) + 16
    job = dataclasses.replace(job, stationary_copies=vectors / (n_theta if target.is_central else 1))
    return Study([job], lambda outcomes: _report(job, unused, outcomes))


def _solve(only_m: int | None, job: Job, space: Space, stop_if_asked: Callable[[], None]) -> Record:
    keys, tau = job.case.run.keys.states, 1 / space.basis.top_energy  # the step that gives the paper's tables
    solver: Eigensolver = davidson if keys.method == "davidson" else functools.partial(imaginary_time, tau=tau)

    def solve(hamiltonian: Hamiltonian, count: int) -> Any:
        stop_if_asked()
        return solver(hamiltonian, count)

    states = lowest_states(job.model, space, keys.count, only_m, solve)
    bound = [state for state in states if state.energy < 0 or job.model.target.confines]
    densities = np.array([_radial_density(state) for state in bound]).reshape(len(bound), space.basis.size)
    warnings = [f"only {len(bound)} of the {keys.count} states asked for are bound on this grid"] * (
        len(bound) < keys.count
    )
    if (densities[:, -max(2, space.basis.size // 20) :].sum(axis=1) * space.basis.step > 1e-6).any():
        warnings.append(
            "the highest states reach the edge of the box, which shifts their energies: enlarge grid.radius"
        )
    kept = slice(None, None, math.ceil(space.basis.size / _DENSITY_POINTS))
    arrays = {
        "level_energy": np.array([state.energy for state in bound]),
        "radius": space.basis.r[kept],
        "radial_density": densities[:, kept],
    }
    return Record({"warnings": warnings, "states": [_label(job, state) for state in bound]}, arrays)


def _radial_density(state: BoundState) -> np.ndarray:
    basis = state.space.basis
    return state.space.team.sum((abs(state.psi[:, : basis.size]) ** 2).sum(axis=0)) / basis.step


def _label(job: Job, state: BoundState) -> dict[str, object]:
    """How a run file would ask for the state, and a symmetric molecule's parity."""
    target, (rung, ell, m) = job.model.target, state.level
    if target.central and target.is_central:
        n = rung - target.central.nodes(0, ell)
        return {"state": f"{n}{'spdfghik'[ell] if ell < 8 else f'(l={ell})'}", "m": m}
    label: dict[str, object] = {"state": str(rung + 1)} | ({"m": m} if target.is_axial else {})
    if target.has_parity:
        odd = state.space.team.sum(float((abs(state.psi[state.space.ell % 2 == 1]) ** 2).sum()))
        label["parity"] = "gu"[odd > 0.5]
    return label


def _report(job: Job, unused: list[str], outcomes: Outcomes) -> Report:
    report, (header, arrays) = base_report([job], outcomes), outcomes[job.name]
    energies = arrays["level_energy"].tolist()
    report.arrays = dict(arrays)
    report.summary |= {"energies": energies, "states": header["states"]}
    report.headlines = {f"energy_{index + 1}": energy for index, energy in enumerate(energies)}
    report.warnings += [f"states has no use for {', '.join(unused)}"] * bool(unused)
    return report
