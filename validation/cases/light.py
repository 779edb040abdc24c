"""Shaped pulses, the harmonics' timing and polarisation, and the attoclock."""

import math
import tempfile
from pathlib import Path

import numpy as np
from scipy.optimize import brentq, minimize_scalar

import dsbt_mpi
from validation import DRIVERS, oracles
from validation.rows import Row, Rows, absolute_error, relative_error
from validation.runs import HYDROGEN

HYDROGEN_BINDING = 0.5
YUKAWA_CHARGE = 1.90831  # −Z·exp(−r)/r then binds by 0.5, which a row checks
HYDROGEN_OFFSET_DEG = 13.7
RETURN_ENERGIES = (1.6, 2.0, 2.4)  # in U_p: clear of the bound states below, and of the cut-off, where both ridges meet
RETURN_LIMIT = 0.04  # cycles. The two returns lie 0.2 to 0.3 apart, and the Coulomb tail makes both a little early


def _classical_returns(energy: float) -> list[float]:
    """The phases of the short and the long return with this energy, in U_p, in the field cos φ."""

    def return_phase(birth: float) -> float:
        def position(phase: float) -> float:
            return math.cos(phase) - math.cos(birth) + (phase - birth) * math.sin(birth)

        return brentq(position, math.pi - birth, 2 * math.pi + birth)

    def excess(birth: float) -> float:
        return 2 * (math.sin(return_phase(birth)) - math.sin(birth)) ** 2 - energy

    cut_off = minimize_scalar(lambda birth: -excess(birth), bounds=(0.1, 1), method="bounded").x
    return [return_phase(brentq(excess, *births)) for births in ((cut_off, 1.5), (1e-3, cut_off))]


def trajectories() -> Rows:
    """The ridges of the time–frequency map, for the first electrons that leave on the pulse's plateau."""
    wavelength_nm = 1600
    intensity = 1e14
    omega = oracles.HARTREE_NM / wavelength_nm
    ponderomotive = intensity / oracles.INTENSITY / (4 * omega**2)
    # The field is cos ωt from −0.55 to 0.55 cycles, so the electrons leave after its crest at ωt = −π.
    pulse = {
        "photon_energy": omega,
        "intensity": f"{intensity} W/cm^2",
        "envelope": "flat_top",
        "duration": "2.7 cycles",
        "ramp": "0.8 cycles",
        "cep": "90 deg",
    }
    asked = {"output.observables": True, "spectrum.enabled": False, "harmonics.time_frequency": True}
    result = dsbt_mpi.propagate({"target": HYDROGEN, "pulses": {"ir": pulse}}, asked)
    cycles = result["gabor_time"] * omega / (2 * np.pi) + 0.5
    found = []
    expected = []
    for energy in RETURN_ENERGIES:
        photon = HYDROGEN_BINDING + energy * ponderomotive
        power = np.log([np.interp(photon, result["gabor_energy"], row) for row in result["gabor_power"]])
        found.append([_ridge(cycles, power, *half) for half in ((0.3, 0.7), (0.7, 1.0))])
        expected.append(np.divide(_classical_returns(energy), 2 * np.pi))
    for column, name in enumerate(("short", "long")):
        error = absolute_error(np.array(found)[:, column], np.array(expected)[:, column])
        yield Row(
            f"emission times of the {name} trajectories at {wavelength_nm} nm",
            "classical returns",
            error,
            RETURN_LIMIT,
            "cycles",
        )


def _ridge(times: np.ndarray, values: np.ndarray, start: float, stop: float) -> float:
    """The time of the highest maximum between the two, by a parabola. NaN if there is none."""
    inner = np.flatnonzero((times > start) & (times < stop))
    maxima = [index for index in inner if values[index - 1] < values[index] > values[index + 1]]
    if not maxima:
        return math.nan
    near = max(maxima, key=values.__getitem__) + np.arange(-1, 2)
    curvature, slope, _ = np.polyfit(times[near], values[near], 2)
    return -slope / curvature / 2


def bicircular() -> Rows:
    """Harmonic 3n + 1 takes one photon more of the fundamental than of the second harmonic, and 3n − 1 one fewer."""
    result = dsbt_mpi.propagate(DRIVERS / "bicircular.toml")
    for rest, name, helicity in ((1, "3n + 1", 1), (2, "3n − 1", -1)):
        own = [order for order in range(13, 21) if order % 3 == rest]
        error = absolute_error(result["peak_helicity"][np.subtract(own, 1)], helicity)
        quantity = f"helicity of the bicircular harmonics {name}: {', '.join(map(str, own))}"
        yield Row(quantity, f"{helicity:+d}".replace("-", "−"), error, 0.15, "absolute")


def offset_angle() -> Rows:
    """Without a Coulomb tail the electron ends along −A of the moment at which it left."""
    hydrogen = dsbt_mpi.propagate(DRIVERS / "attoclock.toml").summary["offset_angle_deg"]
    error = absolute_error(hydrogen, HYDROGEN_OFFSET_DEG)
    yield Row(f"`attoclock`, offset angle: {hydrogen:.2f}°", f"{HYDROGEN_OFFSET_DEG}°", error, 0.3, "degrees")
    with tempfile.TemporaryDirectory() as folder:
        r = np.geomspace(0.002, 40, 1500)
        table = Path(folder) / "yukawa.txt"
        np.savetxt(table, np.stack([r, -YUKAWA_CHARGE * np.exp(-r) / r], axis=1))
        summary = dsbt_mpi.propagate(DRIVERS / "attoclock.toml", {"target.table": str(table)}).summary
    error = absolute_error(summary["initial_energy"], -HYDROGEN_BINDING)
    yield Row("a Yukawa potential's binding energy", "hydrogen's", error, 1e-4, "hartree")
    yield Row("its offset angle in the pulse of `attoclock`", "zero", abs(summary["offset_angle_deg"]), 1.5, "degrees")


def dispersion() -> Rows:
    """The light that a run has propagated. In circular light |A| is the envelope, and A's direction the phase."""
    omega, field, fwhm, gdd = 1.0, 1e-3, 12.0, 100.0
    pulse = {"photon_energy": omega, "peak_field": field, "envelope": "gaussian", "fwhm": fwhm, "gdd": gdd}
    pulse |= {"ellipticity": 1, "propagation": "z"}
    result = dsbt_mpi.propagate({"target": HYDROGEN, "pulses": {"xuv": pulse}})
    t = result["field_time"]
    potential = result["vector_potential"] @ [1, 1j, 0]
    power = abs(potential) ** 2
    strong = power > 0.01 * power.max()
    stretch = 4 * math.log(2) * gdd / fwhm**2

    length = math.sqrt(8 * math.log(2) * np.average(t * t, weights=power))
    error = relative_error(length, fwhm * math.hypot(1, stretch))
    yield Row("a Gaussian with GDD, its length", "closed form", error, 1e-4)
    chirp = 2 * np.polyfit(t[strong], np.unwrap(np.angle(potential[strong])), 2)[0]
    yield Row("its chirp", "closed form", relative_error(chirp, stretch**2 / (1 + stretch**2) / gdd), 1e-4)
    energy = np.trapezoid((result["field"] ** 2).sum(axis=1), t)
    before = field**2 * fwhm * math.sqrt(math.pi / (4 * math.log(2))) * (1 + 2 * math.log(2) / (omega * fwhm) ** 2)
    yield Row("its energy", "that without GDD", relative_error(energy, before), 1e-5)
    error = relative_error(result.summary["cross_section_Mb"], oracles.hydrogen_cross_section(omega))
    yield Row("hydrogen's cross section in it", "closed form", error, 1e-3)
