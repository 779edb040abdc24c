"""Finding the bound states of a job, and reporting them."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dsbt_mpi.execution.job import Job
from dsbt_mpi.execution.records import Record
from dsbt_mpi.experiments.reporting import base_report
from dsbt_mpi.experiments.study import Outcomes
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.operator import Hamiltonian
from dsbt_mpi.results.result import Report
from dsbt_mpi.solvers.bound_states import BoundState, lowest_states
from dsbt_mpi.solvers.eigenstates import Eigensolver, davidson, imaginary_time

_DENSITY_POINTS = 2000


def solve_states(only_m: int | None, job: Job, space: Space, stop_if_asked: Callable[[], None]) -> Record:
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


def report_states(job: Job, unused: list[str], outcomes: Outcomes) -> Report:
    report, (header, arrays) = base_report([job], outcomes), outcomes[job.name]
    energies = arrays["level_energy"].tolist()
    report.arrays = dict(arrays)
    report.summary |= {"energies": energies, "states": header["states"]}
    report.headlines = {f"energy_{index + 1}": energy for index, energy in enumerate(energies)}
    report.warnings += [f"states has no use for {', '.join(unused)}"] * bool(unused)
    return report
