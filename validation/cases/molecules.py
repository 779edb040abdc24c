"""The levels and cross sections of molecular ions."""

from typing import Any

import numpy as np

import dsbt_mpi
from validation import REFERENCE, oracles
from validation.rows import KNOWN, PROMISED_LEVEL, PROMISED_POTENTIAL_CURVE, Row, Rows, absolute_error, relative_error
from validation.runs import weak_pulse

# The values of m, and the parity, behind each name in the reference.
SYMMETRIES = {"sigma_g": ((0,), "g"), "sigma_u": ((0,), "u"), "pi_u": ((-1, 1), "u"), "pi_g": ((-1, 1), "g")}


def levels() -> Rows:
    yield Row("eight levels of H₂⁺, by symmetry and rank", KNOWN, _h2plus_error(), PROMISED_LEVEL, "hartree")
    yield _potential_curves("H2+", (1, 1), (1, 1.5, 3, 4, 5, 6), PROMISED_POTENTIAL_CURVE)
    yield _potential_curves("HeH2+", (2, 1), (1, 2, 4), 1e-4)


def _h2plus_error() -> float:
    summary = dsbt_mpi.states({"target": {"name": "H2+"}, "states": {"count": 20}}).summary
    errors = []
    for name, (orders, parity) in SYMMETRIES.items():
        exact = REFERENCE["h2plus"][name]
        for m in orders:
            found = _energies_of_symmetry(summary, m, parity)
            errors += [abs(found[rank] - energy) for rank, energy in enumerate(exact)]
    return float(np.max(errors))


def _energies_of_symmetry(summary: dict[str, Any], m: int, parity: str) -> list[float]:
    states = zip(summary["states"], summary["energies"], strict=True)
    return [energy for label, energy in states if label["m"] == m and label["parity"] == parity]


def _potential_curves(name: str, charges: tuple[float, float], distances: tuple[float, ...], limit: float) -> Row:
    errors = []
    for distance in distances:
        for m, count in ((0, 3), (1, 1)):
            run = {"target": {"name": name, "distance": distance, "m": m}, "states": {"count": count}}
            exact = oracles.two_centre_levels(charges, distance, m)[:count]
            errors.append(absolute_error(dsbt_mpi.states(run).summary["energies"], exact))
    quantity = f"three σ levels and a π of {name} at distances {distances[0]}–{distances[-1]}"
    return Row(quantity, "spheroidal solution", float(np.max(errors)), limit, "hartree")


def cross_sections() -> Rows:
    """σ(θ) = σ∥ cos²θ + σ⊥ sin²θ."""
    reference = REFERENCE["h2plus_cross_section"]
    parallel = np.array(reference["parallel_Mb"])
    perpendicular = np.array(reference["perpendicular_Mb"])
    for degrees in (0, 60, 90):
        angle = np.radians(degrees)
        exact = parallel * np.cos(angle) ** 2 + perpendicular * np.sin(angle) ** 2
        target = {"name": "H2+", "angle": f"{degrees} deg"}
        runs = [weak_pulse(target, photon_ev) for photon_ev in reference["photon_eV"]]
        found = [dsbt_mpi.propagate(run).summary["cross_section_Mb"] for run in runs]
        yield Row(f"cross sections of H₂⁺ at {degrees}° to the field", KNOWN, relative_error(found, exact), 5e-3)
