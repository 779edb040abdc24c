"""The final populations of the low bound states."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.observables.core.observable import Array, Axis, Findings, Mean, Measured, PropagationObservable, Rule

if TYPE_CHECKING:
    from dsbt_mpi.observables.state.amplitudes import Amplitudes
    from dsbt_mpi.observables.state.setup import Setup


SYMMETRY = Axis("symmetry", "1", "ℓ for an atom, the size of m for a molecule", np.arange, grows=True)
RUNG = Axis("rung", "1", "number of the level within its symmetry, from 0", np.arange, grows=True)

_HIGHEST_SHELL = 4  # the box of the analysis holds no higher one whole


class BoundPopulation(PropagationObservable):
    """|⟨φₙ|ψ⟩|², summed over the degenerate m: as (ℓ, rung) for an atom, and as (|m|, rung) for a molecule."""

    arrays = (
        Array("bound_energy", (SYMMETRY, RUNG), "hartree", "energy of the level; 0 where there is none", Rule.FIRST),
        Array("bound_population", (SYMMETRY, RUNG), "1", "final population of the level"),
    )

    def project(self, amplitudes: Amplitudes) -> Measured:
        bound = amplitudes.bound
        if bound is None:
            return {}
        levels: dict[int, list[tuple[float, float]]] = {}
        for label, energy, population in zip(bound.labels, bound.energies, bound.populations, strict=True):
            levels.setdefault(label[0], []).append((energy, population))
        shape = (max(levels, default=0) + 1, max(map(len, levels.values()), default=1))
        energies = np.zeros(shape)
        populations = np.zeros(shape)
        for symmetry, found in levels.items():
            for rung, (energy, population) in enumerate(sorted(found)):
                energies[symmetry, rung] = energy
                populations[symmetry, rung] = population
        # The initial state was taken out before the others.
        for initial, population in zip(amplitudes.initial_levels, amplitudes.initial.populations, strict=True):
            symmetry = initial.ell if amplitudes.setup.spherical else abs(initial.m)
            if initial.rung < len(levels.get(symmetry, [])):
                populations[symmetry, initial.rung] += population
        return {"bound_energy": energies, "bound_population": populations}

    def report(self, setup: Setup, mean: Mean, findings: Findings) -> None:
        if setup.spherical and "bound_population" in mean:
            findings.summary["populations_by_n"] = _by_shell(setup, mean["bound_population"], mean["bound_energy"])
            findings.arrays |= _with_frozen_rungs(setup, mean["bound_population"], mean["bound_energy"])


def _with_frozen_rungs(setup: Setup, populations: Reals, energies: Reals) -> dict[str, Reals]:
    """The rungs of Ne and Ar count from the valence s level, and those of a user's potential from its lowest."""
    core = setup.model.target.central
    from dsbt_mpi.physics.soft_core import SoftCore  # drawing a result imports this file, and must not wait for scipy

    if not (isinstance(core, SoftCore) and core.former):
        return {}
    frozen = [max(core.former.nodes(0, ell) - core.nodes(0, ell), 0) for ell in range(len(energies))]
    rungs = energies.shape[1]
    whole = np.zeros((2, len(energies), rungs + max(frozen)))
    for ell, count in enumerate(frozen):
        whole[0, ell, :count] = [core.former.level(ell, rung) for rung in range(count)]
        whole[:, ell, count : count + rungs] = energies[ell], populations[ell]
    return {"bound_energy": whole[0], "bound_population": whole[1]}


def _by_shell(setup: Setup, populations: Reals, energies: Reals) -> dict[str, float]:
    """Up to the last n of which the analysis box holds every ℓ."""
    atom = setup.model.target.central
    assert atom is not None
    ells, rungs = populations.shape
    shells = {}
    for n in range(1, _HIGHEST_SHELL + 1):
        # A soft core has no states for its frozen shells, whose count of nodes is negative.
        places = [(ell, atom.nodes(n, ell)) for ell in range(min(n, ells)) if atom.nodes(n, ell) >= 0]
        if any(rung >= rungs or not energies[ell, rung] for ell, rung in places):
            break
        if places:
            shells[str(n)] = float(sum(populations[place] for place in places))
    return shells
