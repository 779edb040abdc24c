"""Each case runs the package, on automatic grids unless it says otherwise, and measures its errors."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

import dsbt_mpi
from validation import DRIVERS, REFERENCE, oracles, paper


class Row(NamedTuple):
    quantity: str
    against: str
    error: float
    limit: float
    unit: str = "relative"

    @property
    def passes(self) -> bool:
        return bool(self.error <= self.limit)


Rows = Iterator[Row]
CASES: dict[str, Callable[[], Rows]] = {}
SLOW: set[str] = set()
_HYDROGEN, _KNOWN = {"name": "H"}, "reference value"
W1, W2, STREAK = (DRIVERS / f"{name}.toml" for name in ("w1", "w2", "hydrogen-streak"))


def case(function: Callable[[], Rows]) -> Callable[[], Rows]:
    CASES[function.__name__] = function
    return function


def slow(function: Callable[[], Rows]) -> Callable[[], Rows]:
    """Left out of the tests."""
    SLOW.add(function.__name__)
    return case(function)


def off(values: Any, references: Any) -> float:
    return float(np.max(abs(np.divide(values, references) - 1)))


def apart(values: Any, references: Any) -> float:
    return float(np.max(abs(np.subtract(values, references))))


def weak_pulse(target: dict[str, Any], photon_ev: float, cycles: float = 10, **changes: Any) -> dict[str, Any]:
    pulse = {"photon_energy": f"{photon_ev} eV", "intensity": "1e10 W/cm^2", "envelope": "cos2"}
    return {"target": target, "pulses": {"xuv": pulse | {"duration": f"{cycles} cycles"} | changes}}


def w1_values(changes: dict[str, Any] | None = None, direction: Any = (0, 0, 1)) -> tuple[np.ndarray, float]:
    """The five values of the reference, in its order, and the norm."""
    turned = {f"pulses.{name}.polarization": direction for name in ("xuv", "ir")}
    summary = dsbt_mpi.propagate(W1, turned | {"spectrum.enabled": False} | (changes or {})).summary
    along = np.dot(summary["position"], direction) / np.linalg.norm(direction)
    return np.array([1 - summary["survival"], *summary["populations_by_l"][1:4], along]), summary["norm"]


@case
def w1() -> Rows:
    reference = list(REFERENCE["w1"].values())
    (automatic, norm), (fine, fine_norm) = w1_values(), w1_values({"grid.step": 0.2})
    yield Row("W1, 1 − survival", _KNOWN, off(automatic[0], reference[0]), 1e-3)
    yield Row("W1, all five values", _KNOWN, off(automatic, reference), 2e-3)
    yield Row("W1 at step 0.2, 1 − survival", _KNOWN, off(fine[0], reference[0]), 1e-4)
    yield Row("W1 at step 0.2, all five values", _KNOWN, off(fine, reference), 1e-3)
    yield Row("W1, the norm", "one", apart([norm, fine_norm], 1), 1e-10)


@case
def w2() -> Rows:
    summary, reference = dsbt_mpi.propagate(W2).summary, REFERENCE["w2"]
    yield Row("W2, 1 − survival", _KNOWN, off(1 - summary["survival"], reference["one_minus_survival"]), 3e-3)
    yield Row(
        "W2, population of n = 2", _KNOWN, off(summary["populations_by_n"]["2"], reference["population_n2"]), 3e-3
    )
    yield Row("W2, ionisation", _KNOWN, off(summary["ionization"], reference["ionization"]), 1e-2)


@case
def streaking() -> Rows:
    reference = REFERENCE["hydrogen_streaking"]
    for photon, delay in zip(reference["photon_eV"], reference["delay_as"], strict=True):
        summary = dsbt_mpi.streak(STREAK, {"pulses.xuv.photon_energy": f"{photon} eV"}).summary
        yield Row(
            f"hydrogen's streaking delay at {photon} eV", _KNOWN, apart(summary["streaking_delay_as"], delay), 0.2, "as"
        )
        if photon == 60:
            yield Row(
                "its mean momenta",
                _KNOWN,
                apart(summary["mean_momenta"], reference["mean_momenta_at_60_eV"]),
                3e-5,
                "a.u.",
            )


@case
def rabbitt() -> Rows:
    delays = [band["delay_as"] for band in dsbt_mpi.rabbitt(DRIVERS / "hydrogen-rabbitt.toml").summary["sidebands"]]
    yield Row(
        "RABBITT delays of sidebands 20 and 22",
        _KNOWN,
        apart(delays, REFERENCE["hydrogen_rabbitt"]["delay_as"]),
        0.5,
        "as",
    )


@case
def hydrogen_photoionisation() -> Rows:
    photons = np.array([15, 20, 27.2114, 40, 60, 90, 120])
    runs = [weak_pulse(_HYDROGEN, photon, 40 if photon < 18 else 12) for photon in photons]
    found = [dsbt_mpi.propagate(run).summary for run in runs]
    sigma, beta, delay = (
        [summary[key] for summary in found] for key in ("cross_section_Mb", "beta", "wigner_delay_as")
    )
    exact = [
        list(map(oracle, photons / oracles.EV))
        for oracle in (oracles.hydrogen_cross_section, oracles.hydrogen_wigner_delay)
    ]
    yield Row("hydrogen's cross section, 15–120 eV", "closed form", off(sigma, exact[0]), 2e-3)
    yield Row("its β", "2", off(beta, 2), 1e-4)
    yield Row("its Wigner delay", "Coulomb phase", apart(delay, exact[1]), 0.2, "as")


@case
def rates() -> Rows:
    static, waves = REFERENCE["hydrogen_static_rate"], REFERENCE["hydrogen_multiphoton_rate"]
    for field, rate in zip(static["field"], static["rate"], strict=True):
        found = dsbt_mpi.propagate(DRIVERS / "static-rate.toml", {"pulses.dc.peak_field": field}).summary
        yield Row(f"rate in a static field of {field}", _KNOWN, off(found["ionization_rate"], rate), 1e-2)
    for omega, rate in zip(waves["omega"], waves["rate"], strict=True):
        pulse = {
            "photon_energy": omega,
            "peak_field": 0.025 * 2**0.5,
            "envelope": "flat_top",
            "ramp": 300,
            "duration": 3000,
        }
        found = dsbt_mpi.propagate({"target": _HYDROGEN, "pulses": {"wave": pulse}, "time": {"stop": 400}}).summary
        yield Row(f"multiphoton rate at ω = {omega}", _KNOWN, off(found["ionization_rate"], rate), 1e-2)


@case
def molecular_levels() -> Rows:
    energies = np.array(dsbt_mpi.states({"target": {"name": "H2+"}, "states": {"count": 20}}).summary["energies"])
    levels = [level for name in ("sigma_g", "sigma_u", "pi_u", "pi_g") for level in REFERENCE["h2plus"][name]]
    yield Row("eight levels of H₂⁺", _KNOWN, max(abs(energies - level).min() for level in levels), 1e-4, "hartree")
    for name, charges, distances in (("H2+", (1, 1), (1, 1.5, 3, 4, 5, 6)), ("HeH2+", (2, 1), (1, 2, 4))):
        errors = []
        for distance in distances:
            for m, count in ((0, 3), (1, 1)):
                run = {"target": {"name": name, "distance": distance, "m": m}, "states": {"count": count}}
                exact = oracles.two_centre_levels(charges, distance, m)[:count]
                errors.append(apart(dsbt_mpi.states(run).summary["energies"], exact))
        quantity = f"three σ levels and a π of {name} at distances {distances[0]}–{distances[-1]}"
        yield Row(quantity, "spheroidal solution", max(errors), 3e-4, "hartree")


@case
def molecular_cross_sections() -> Rows:
    reference = REFERENCE["h2plus_cross_section"]
    along, across = np.array(reference["parallel_Mb"]), np.array(reference["perpendicular_Mb"])
    for angle, exact in ((0, along), (60, (along + 3 * across) / 4), (90, across)):
        runs = [weak_pulse({"name": "H2+", "angle": f"{angle} deg"}, photon) for photon in reference["photon_eV"]]
        found = [dsbt_mpi.propagate(run).summary["cross_section_Mb"] for run in runs]
        yield Row(f"cross sections of H₂⁺ at {angle}° to the field", _KNOWN, off(found, exact), 1e-2)


@case
def invariances() -> Rows:
    grid = {"grid.n_theta": 12, "grid.radius": 204.8, "method.adaptive": False, "absorber.enabled": False}
    upright = w1_values(grid)[0]
    turned = [w1_values(grid | {"grid.n_phi": 24}, direction)[0] for direction in ((1, 0, 0), (2, -1, 2))]
    yield Row("W1 in 3D with the field along x, and askew", "the field along z", off(turned, upright), 1e-6)
    fine = {"grid.step": 0.125, "grid.n_theta": 16}
    gauges = [w1_values(fine | {"method.gauge": gauge})[0] for gauge in ("length", "velocity")]
    yield Row("W1 at step 0.125 in the length gauge", "the velocity gauge", off(*gauges), 1e-4)


@slow
def propagators() -> Rows:
    grid = {"grid.step": 0.25, "grid.radius": 204.8, "method.adaptive": False, "absorber.enabled": False}
    ways = ({"time.step": 0.03}, {"time.step": 0.12, "method.propagator": "lanczos"})
    split, lanczos = (w1_values(grid | way)[0] for way in ways)
    yield Row("W1 at step 0.25 by Lanczos", "the split operator", off(lanczos, split), 1e-4)


@slow
def surface_flux() -> Rows:
    momenta = {"spectrum.points": 1000, "spectrum.max_energy": 2.4}
    small = dsbt_mpi.propagate(W2, momenta)["energy_spectrum"]
    large = dsbt_mpi.propagate(W2, momenta | {"absorber.enabled": False, "method.tolerance": 1e-9})
    spectrum, photons = large["energy_spectrum"], (large["energy"] / 0.05695).astype(int)
    peaks = [np.flatnonzero(photons == n)[spectrum[photons == n].argmax()] for n in range(photons.max())]
    peaks = [peak for peak in peaks if spectrum[peak] > 1e-4 * spectrum.max()]
    quantity = f"t-SURFF's {len(peaks)} ATI peaks over four decades in W2"
    yield Row(quantity, "projection in a large box", off(small[peaks], spectrum[peaks]), 2e-2)


@slow
def harmonics() -> Rows:
    result = dsbt_mpi.propagate(DRIVERS / "harmonics.toml")
    orders = np.arange(11, 52, 2)
    near = abs(result["harmonic_order"] - orders[:, None]) < 1
    acceleration, dipole = near @ result["harmonics_acceleration"], near @ result["harmonics_dipole"]
    plateau = np.median(acceleration[orders < 32])
    cutoff = orders[acceleration > plateau / 3].max()
    yield Row(
        f"harmonic cut-off at 2e14 W/cm²: order {cutoff}", "I_p + 3.17 U_p, order 33", apart(cutoff, 33), 2, "orders"
    )
    yield Row(
        "harmonics 11–39 from the dipole", "those from the acceleration", off(dipole[:15], acceleration[:15]), 5e-2
    )


@case
def noble_gases() -> Rows:
    photons = np.array([25.5, 30, 35, 45, 60, 80, 100])
    for atom, binding in REFERENCE["model_atoms"]["binding_eV"].items():
        velocity, length = (
            [
                dsbt_mpi.propagate(weak_pulse({"name": atom}, photon, 20), {"method.gauge": gauge}).summary
                for photon in photons
            ]
            for gauge in ("velocity", "length")
        )
        found, other = ([summary["cross_section_Mb"] for summary in gauge] for gauge in (velocity, length))
        yield Row(
            f"{atom}, binding energy (fitted)",
            _KNOWN,
            apart(-velocity[0]["initial_energy"] * oracles.EV, binding),
            0.01,
            "eV",
        )
        yield Row(
            f"{atom}, cross section, 25–100 eV",
            "radial integrals",
            off(found, oracles.model_cross_section(atom, photons / oracles.EV)),
            5e-2,
        )
        yield Row(f"{atom}, the same in the length gauge", "the velocity gauge", off(other, found), 1e-2)
    result = dsbt_mpi.propagate(DRIVERS / "argon-cooper.toml")
    lit = np.flatnonzero(np.isfinite(result["cross_section"]) & (abs(result["photon_energy"] * oracles.EV - 40) < 10))
    least = lit[(result["partial_wave"][2] / result["spectrum"])[lit].argmin()]
    around = slice(least - 2, least + 3)
    parabola = np.polyfit(
        result["photon_energy"][around] * oracles.EV, (result["partial_wave"][2] / result["spectrum"])[around], 2
    )
    zero = REFERENCE["model_atoms"]["argon_cooper_zero_photon_eV"]
    yield Row("Ar, Cooper zero of the d wave", _KNOWN, apart(-parabola[1] / (2 * parabola[0]), zero), 0.5, "eV")


@slow
def error_bars() -> Rows:
    finer = {"grid.step": 0.13, "method.tolerance": 1e-10}
    studies = (
        ("W1", dsbt_mpi.propagate, W1, "one_minus_survival", finer | {"grid.n_theta": 12}),
        (
            "W2",
            dsbt_mpi.propagate,
            W2,
            "one_minus_survival",
            {"grid.step": 0.16, "method.tolerance": 1e-6, "spectrum.enabled": False},
        ),
        ("the cross section at 60 eV", dsbt_mpi.propagate, weak_pulse(_HYDROGEN, 60), "cross_section_Mb", finer),
        ("the streaking delay", dsbt_mpi.streak, STREAK, "streaking_delay_as", finer | {"grid.step": 0.16}),
    )
    for name, command, run, key, changes in studies:
        verdict = command(run, converge=True).summary["convergence"][key]
        distance = apart(verdict["value"], command(run, changes).summary[key])
        yield Row(
            f"--converge on {name}: distance to a much finer run",
            "its error bar",
            distance / verdict["error"],
            1,
            "ratio",
        )
        yield Row("and the error bar", "that distance", verdict["error"] / distance, 10, "ratio")


@case
def paper_tables() -> Rows:
    for number, nucleus in ((1, "bare"), (2, "effective")):
        errors = []
        for step, printed in REFERENCE["paper"][f"table{number}"].items():
            expected = [*REFERENCE[f"table{number}_eigenvalues"][f"step {step}"], *printed[3:]]
            errors.append(apart(paper.hydrogen_levels(float(step), {"scheme": "paper", "nucleus": nucleus}), expected))
        yield Row(
            f"the paper's Table {number}, by its scheme", "printed p and d, reference s", max(errors), 1e-6, "hartree"
        )
    errors = [
        apart(paper.h2plus_levels(int(n), "paper"), printed) for n, printed in REFERENCE["paper"]["table3"].items()
    ]
    yield Row("the paper's Table 3, by its scheme", "printed values", max(errors), 1e-4, "hartree")


@case
def oscillator() -> Rows:
    def error(radius: float, **method: str) -> float:
        return paper.oscillator_errors(1, radius, {"gauge": "length"} | method).max()

    small, large = (error(radius, scheme="paper", momenta="uniform") for radius in (25.6, 51.2))
    roots = error(25.6, scheme="paper")
    yield Row("driven oscillator, paper's scheme: gain from doubling R", "the R⁻² law", off(small / large, 4), 0.05)
    yield Row("its gain from the corrected momenta", "4.5", apart(small / roots, 4.5), 0.5, "ratio")
    yield Row("the default's error", "the paper's with corrected momenta", error(25.6) / roots, 1e-2, "ratio")
