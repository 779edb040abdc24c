"""Hydrogen in strong fields: the two workloads, ionisation rates and high harmonics."""

import math

import numpy as np

import dsbt_mpi
from validation import DRIVERS, REFERENCE, oracles
from validation.rows import KNOWN, Row, Rows, absolute_error, relative_error
from validation.runs import HYDROGEN, W2, w1_values

HYDROGEN_BINDING = 0.5
FIRST_PLATEAU_ORDER = 11  # the first harmonic clear of the bound states' resonances
CUT_OFF_SHARE = 1 / 3  # of the plateau's median
CUT_OFF_LIMIT = 1  # orders; the classical law lies 2.5 to 2.8 orders lower, and so would miss it
ORDERS_PAST_CUT_OFF = 3  # beyond them the dipole's second derivative sinks into its noise


def w1() -> Rows:
    reference = list(REFERENCE["w1"].values())
    automatic, _ = w1_values()
    fine, _ = w1_values({"grid.step": 0.2})
    yield Row("W1, 1 − survival", KNOWN, relative_error(automatic[0], reference[0]), 1e-3)
    yield Row("W1, all five values", KNOWN, relative_error(automatic, reference), 2e-3)
    yield Row("W1 at step 0.2, 1 − survival", KNOWN, relative_error(fine[0], reference[0]), 1e-4)
    yield Row("W1 at step 0.2, all five values", KNOWN, relative_error(fine, reference), 5e-4)
    norms = [w1_values(grid | {"method.boxes": 1})[1] for grid in ({}, {"grid.step": 0.2})]
    yield Row("W1 in one box, the norm", "one", absolute_error(norms, 1), 1e-10)


def w2() -> Rows:
    summary = dsbt_mpi.propagate(W2).summary
    reference = REFERENCE["w2"]
    error = relative_error(1 - summary["survival"], reference["one_minus_survival"])
    yield Row("W2, 1 − survival", KNOWN, error, 3e-3)
    error = relative_error(summary["populations_by_n"]["2"], reference["population_n2"])
    yield Row("W2, population of n = 2", KNOWN, error, 3e-3)
    error = relative_error(summary["ionization"], reference["ionization"])
    yield Row("W2, ionisation", KNOWN, error, 1e-2)


def rates() -> Rows:
    static = REFERENCE["hydrogen_static_rate"]
    for field, rate in zip(static["field"], static["rate"], strict=True):
        summary = dsbt_mpi.propagate(DRIVERS / "static-rate.toml", {"pulses.dc.peak_field": field}).summary
        yield Row(f"rate in a static field of {field}", KNOWN, relative_error(summary["ionization_rate"], rate), 1e-3)

    waves = REFERENCE["hydrogen_multiphoton_rate"]
    rms_field = 0.025
    for omega, rate in zip(waves["omega"], waves["rate"], strict=True):
        pulse = {
            "photon_energy": omega,
            "peak_field": rms_field * math.sqrt(2),
            "envelope": "flat_top",
            "ramp": 300,
            "duration": 3000,
        }
        summary = dsbt_mpi.propagate({"target": HYDROGEN, "pulses": {"wave": pulse}, "time": {"stop": 400}}).summary
        yield Row(f"multiphoton rate at ω = {omega}", KNOWN, relative_error(summary["ionization_rate"], rate), 5e-3)


def harmonics(wavelength_nm: float = 800) -> Rows:
    """The cut-off against the quantum law of Lewenstein et al., 1.32 I_p + 3.17 U_p, where U_p = F²/4ω²."""
    intensity = 2e14  # W/cm²
    light = {"pulses.ir.wavelength": f"{wavelength_nm} nm", "pulses.ir.intensity": f"{intensity} W/cm^2"}
    result = dsbt_mpi.propagate(DRIVERS / "harmonics.toml", light)

    omega = oracles.HARTREE_NM / wavelength_nm
    ponderomotive = intensity / oracles.INTENSITY / (4 * omega**2)
    classical_law = (HYDROGEN_BINDING + 3.17 * ponderomotive) / omega
    quantum_law = (1.32 * HYDROGEN_BINDING + 3.17 * ponderomotive) / omega

    orders = np.arange(FIRST_PLATEAU_ORDER, 2 * quantum_law, 2, dtype=int)
    in_harmonic = abs(result["harmonic_order"] - orders[:, None]) < 1  # (order, frequency)
    from_acceleration = in_harmonic @ result["harmonics_acceleration"]
    from_dipole = in_harmonic @ result["harmonics_dipole"]

    plateau = np.median(from_acceleration[orders < classical_law])
    cut_off = _last_crossing(orders, from_acceleration, CUT_OFF_SHARE * plateau)
    quantity = f"harmonic cut-off at {wavelength_nm} nm and 2e14 W/cm²: order {cut_off:.1f}"
    against = f"1.32 I_p + 3.17 U_p, order {quantum_law:.1f}"
    yield Row(quantity, against, absolute_error(cut_off, quantum_law), CUT_OFF_LIMIT, "orders")

    compared = orders < quantum_law + ORDERS_PAST_CUT_OFF
    quantity = f"harmonics {orders[0]}–{orders[compared][-1]} from the dipole"
    error = relative_error(from_dipole[compared], from_acceleration[compared])
    yield Row(quantity, "those from the acceleration", error, 5e-2)


def harmonics_short() -> Rows:
    return harmonics(wavelength_nm=700)


def _last_crossing(orders: np.ndarray, yields: np.ndarray, level: float) -> float:
    """The order at which the yield falls through `level` for good. It falls exponentially between harmonics."""
    last = np.flatnonzero(yields > level)[-1]
    share = math.log(yields[last] / level) / math.log(yields[last] / yields[last + 1])
    return float(orders[last] + share * (orders[last + 1] - orders[last]))
