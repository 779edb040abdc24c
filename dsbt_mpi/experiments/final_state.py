"""What is measured on the final state of `propagate`. Every array is linear in probability, so jobs can be averaged."""

import dataclasses
import math
from typing import Any

import numpy as np

from dsbt_mpi.execution.job import FinalState
from dsbt_mpi.execution.records import Record
from dsbt_mpi.experiments.photoelectrons import in_plane, photoelectrons, plane_axes
from dsbt_mpi.hamiltonian.operator import Hamiltonian
from dsbt_mpi.observables.expectations import Observables
from dsbt_mpi.solvers.box_states import obstacle
from dsbt_mpi.solvers.continuum_weight import continuum_weight
from dsbt_mpi.solvers.eigenstates import davidson
from dsbt_mpi.solvers.scattering import BoundPart, remove_bound

_MAP_RADII = 600
_AXIS_RADII = 16_384
# Arrays that all members of an average have in common.
SHARED = ("initial_energy", "momentum", "radius", "map_radius", "plane_axes", "bound_energy", "time", "watch_time")


def measure(final: FinalState) -> Record:
    job, space, psi = final.job, final.space, final.psi
    case, model, warnings = job.case, job.model, []
    observables = Observables(model, space)
    populations = observables.populations(psi, job.numerics.basis)
    arrays: dict[str, Any] = {
        "initial_energy": final.initial.energy,
        "norm": populations.sum(),
        "absorbed": max(1 - float(populations.sum()), 0.0) * (model.absorber is not None),
        "ell_population": populations,
        "position": case.in_lab(observables.position(psi)) + case.centre * populations.sum(),
        "angular_momentum": case.in_lab_axial(observables.angular_momentum(psi)),
        "plane_axes": plane_axes(case),
    }
    del observables
    arrays |= _density(final) | _history(final)
    survival = abs(final.remove_initial_state()) ** 2
    arrays |= {"survival": survival, "one_minus_survival": space.norm(psi) ** 2 + arrays["absorbed"]}
    reason = obstacle(model, space.basis)
    if model.target.confines:
        arrays["ionization"] = 0.0
    elif reason:
        warnings.append(f"there is no photoelectron spectrum: {reason}")
        free, doubtful = _free_by_moments(final)
        arrays["ionization"] = free + arrays["absorbed"]
        if doubtful > max(0.01 * arrays["ionization"], 1e-10):
            warnings.append(
                f"ionization is uncertain by {doubtful:.1e}, which lies too near threshold to be told apart"
            )
    else:
        arrays |= _bound_arrays(final, remove_bound(model, space, psi), survival)
        arrays |= photoelectrons(final, warnings)
        arrays["ionization"] = arrays.pop("free") + arrays["absorbed"]
    return Record({"warnings": warnings}, {name: np.asarray(value) for name, value in arrays.items()})


def _free_by_moments(final: FinalState) -> tuple[float, float]:
    initial, model = final.initial, dataclasses.replace(final.job.model, absorber=None)
    if final.space.norm(final.psi) < 1e-6:
        return 0.0, 0.0
    ground = initial.energy
    if initial.level.rung or initial.level.m or initial.level.ell:
        ground = davidson(Hamiltonian(model, initial.space.resized(m=0)), 1, 1e-3)[0][0]
    return continuum_weight(Hamiltonian(model, final.space), final.psi, round(ground, 2))


def _density(final: FinalState) -> dict[str, np.ndarray]:
    """|ψ|² in the plane of polarisation and along its first axis, on every so-manieth point of the grid."""
    case, space, arrays = final.job.case, final.space, dict[str, np.ndarray]()
    members = case.weight < 1  # their grids grow apart, but their largest is the same
    size = final.job.numerics.size if members else space.basis.size
    for radii, name, count, angles in (
        ("radius", "axis_density", _AXIS_RADII, 1),
        ("map_radius", "density", _MAP_RADII, 180),
    ):
        columns = slice(0, space.basis.size, math.ceil(size / count))
        r = space.basis.r[columns]
        arrays |= {radii: r, name: in_plane(case, space, final.psi[:, columns], angles) / (r * r * space.basis.step)}
    return arrays | {"axis_density": arrays["axis_density"][0]}


def _history(final: FinalState) -> dict[str, np.ndarray]:
    case, history = final.job.case, {}
    for name, samples in final.tally.samples.items():
        if not name.startswith("surface"):
            history[name] = np.array(samples)
    if "time" in history:
        history |= {name: case.in_lab(history[name]) for name in ("acceleration_in_time", "escape_in_time")}
        history["position_in_time"] = case.in_lab(history["position_in_time"]) + np.outer(
            history["norm_in_time"], case.centre
        )
    return history


def _bound_arrays(final: FinalState, bound: BoundPart, survival: float) -> dict[str, np.ndarray]:
    """By (ℓ, rung) for an atom, and by (|m|, rung) for a molecule."""
    level, central = final.initial.level, final.job.model.target.is_central
    rows: dict[int, list[tuple[float, float]]] = {}
    for label, energy, population in zip(*bound, strict=True):
        rows.setdefault(label[0], []).append((energy, population))
    table = np.zeros((2, max(rows, default=0) + 1, max(map(len, rows.values()), default=1)))
    for row, levels in rows.items():
        table[:, row, : len(levels)] = np.transpose(sorted(levels))
    home = level.ell if central else abs(level.m)
    if level.rung < len(rows.get(home, [])):
        table[1, home, level.rung] += survival
    return {"bound_energy": table[0], "bound_population": table[1]}
