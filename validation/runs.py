"""Runs that several cases and tests share."""

from typing import Any

import numpy as np

import dsbt_mpi
from validation import DRIVERS

HYDROGEN = {"name": "H"}
IONS = ("H", "He+", "Li2+", "Be3+", "B4+", "C5+", "N6+", "O7+", "F8+", "Ne9+")
W1 = DRIVERS / "w1.toml"
W2 = DRIVERS / "w2.toml"
STREAK = DRIVERS / "hydrogen-streak.toml"


def weak_pulse(target: dict[str, Any], photon_ev: float, cycles: float = 10) -> dict[str, Any]:
    """A run in which one-photon theory holds."""
    pulse = {
        "photon_energy": f"{photon_ev} eV",
        "intensity": "1e10 W/cm^2",
        "envelope": "cos2",
        "duration": f"{cycles} cycles",
    }
    return {"target": target, "pulses": {"xuv": pulse}}


def w1_values(changes: dict[str, Any] | None = None, direction: Any = (0, 0, 1)) -> tuple[np.ndarray, float]:
    """The five values of the reference, in its order, and the norm. Both pulses are polarised along `direction`."""
    turned = {f"pulses.{name}.polarization": direction for name in ("xuv", "ir")}
    summary = dsbt_mpi.propagate(W1, turned | {"spectrum.enabled": False} | (changes or {})).summary
    along = np.dot(summary["position"], direction) / np.linalg.norm(direction)
    values = np.array([1 - summary["survival"], *summary["populations_by_l"][1:4], along])
    return values, summary["norm"]
