"""What a drawn run should give."""

from typing import Any, NamedTuple

import numpy as np

import dsbt_mpi
from validation import oracles
from validation.audit.draws import Draw
from validation.runs import IONS, modelled_seconds

ONE_FINE_BOX = {"method.boxes": 1, "method.gauge": "length", "method.accuracy": "fine", "output.observables": False}
_NO_ABSORBER = {"absorber.enabled": False}
_MOLECULES = {"H2+": (1, 1), "HeH2+": (2, 1)}


class Reference(NamedTuple):
    summaries: list[dict[str, Any]]  # one for each value of a scanned key
    results: list[dsbt_mpi.Result]  # likewise, or none with a closed form


def charge_of(target: dict[str, Any]) -> float:
    """The unit of charge: lengths go as its inverse."""
    if "nuclei" in target:
        return target["nuclei"][0]["charge"]
    if target.get("name") in IONS:
        return IONS.index(target["name"]) + 1
    return max(_MOLECULES.get(target.get("name", ""), [1]))


def expected_seconds(drawn: Draw) -> float:
    """Of the reference."""
    if drawn.expected or drawn.kind in ("closed form", "levels"):
        return 0.0
    return modelled_seconds(drawn.command, drawn.run, _changes(drawn))


def reference(drawn: Draw) -> Reference:
    if drawn.expected:
        return Reference([drawn.expected], [])
    if drawn.kind == "closed form":
        return Reference([_one_photon(drawn.run)], [])
    if drawn.kind == "levels":
        return Reference([_levels(drawn.run)], [])
    result = getattr(dsbt_mpi, drawn.command)(drawn.run, _changes(drawn))
    cases = result.cases or [result]
    return Reference([case.summary for case in cases], cases)


def _changes(drawn: Draw) -> dict[str, Any]:
    return ONE_FINE_BOX | _NO_ABSORBER if drawn.command == "propagate" else ONE_FINE_BOX


def _one_photon(run: dict[str, Any]) -> dict[str, Any]:
    """A hydrogen-like ion is hydrogen in other units. About the axis of a turning field β₂ is −1."""
    charge = charge_of(run["target"])
    pulse = run["pulses"]["xuv"]
    omega = pulse["photon_energy"] / charge**2
    return {
        "initial_energy": -(charge**2) / 2,
        "cross_section_Mb": oracles.hydrogen_cross_section(omega) / charge**2,
        "wigner_delay_as": oracles.hydrogen_wigner_delay(omega) / charge**2,
        "beta": -1.0 if pulse.get("ellipticity") else 2.0,
    }


def _levels(run: dict[str, Any]) -> dict[str, Any]:
    target = run["target"]
    count = run["states"]["count"]
    if "distance" in target:
        energies = oracles.two_centre_levels(_MOLECULES[target["name"]], target["distance"], target["m"])
    else:
        shells = [n for n in range(1, 6) for ell in range(target["m"], n)]
        energies = -0.5 * (charge_of(target) / np.array(shells)) ** 2
    return {"energies": energies[:count].tolist()}
