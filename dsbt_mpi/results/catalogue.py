"""Every array that a result may hold: its dimensions, its unit and its meaning."""

from typing import NamedTuple

import numpy as np

from dsbt_mpi import units


class Entry(NamedTuple):
    dims: str  # separated by spaces
    unit: str
    meaning: str


_TIME, _FIELD = "atomic_unit_of_time", "atomic_unit_of_electric_field"
_MOMENTUM = "hbar/bohr"
_PER_MOMENTUM, _DIFFERENTIAL = "bohr/hbar", "bohr/hbar/steradian"

CATALOGUE = {
    "xyz": Entry("xyz", "1", "lab axis: 0, 1, 2 for x, y, z"),
    "field_time": Entry("field_time", _TIME, "time"),
    "vector_potential": Entry("field_time xyz", "hbar/bohr/e", "A(t); in a delay scan at zero delay"),
    "field": Entry("field_time xyz", _FIELD, "F(t) = −dA/dt"),
    "delay": Entry("delay", _TIME, "XUV centre − IR centre"),
    "momentum": Entry("momentum", _MOMENTUM, "photoelectron momentum"),
    "energy": Entry("momentum", "hartree", "photoelectron energy"),
    "spectrogram": Entry("delay momentum", _DIFFERENTIAL, "dP/(dk dΩ) along the detector"),
    "integrated_spectrogram": Entry("delay momentum", _PER_MOMENTUM, "dP/dk"),
    "mean_momentum": Entry("delay", _MOMENTUM, "mean momentum of the one-photon peak"),
    "fit_delay": Entry("fit_delay", _TIME, "delay, finely sampled"),
    "fitted_momentum": Entry("fit_delay", _MOMENTUM, "the streaking fit"),
    "sideband": Entry("sideband", "1", "order of the sideband"),
    "sideband_signal": Entry(
        "delay sideband", "1", "probability within ω/2 of the sideband; per steradian with a detector"
    ),
    "fitted_sideband": Entry("fit_delay sideband", "1", "the RABBITT fit"),
    "ell": Entry("ell", "1", "angular momentum ℓ"),
    "ell_population": Entry("ell", "1", "final probability in each ℓ"),
    "symmetry": Entry("symmetry", "1", "ℓ for an atom, the size of m for a molecule"),
    "rung": Entry("rung", "1", "number of the level within its symmetry, from 0"),
    "bound_energy": Entry("symmetry rung", "hartree", "energy of the level; 0 where there is none"),
    "bound_population": Entry("symmetry rung", "1", "final population of the level"),
    "plane_axis": Entry("plane_axis", "1", "first or second axis of the plane"),
    "plane_axes": Entry("plane_axis xyz", "1", "the lab directions that span the plane of the maps"),
    "radius": Entry("radius", "bohr", "distance from the centre of charge"),
    "axis_density": Entry("radius", "bohr^-3", "final density along the plane's first axis"),
    "map_radius": Entry("map_radius", "bohr", "distance from the centre of charge"),
    "map_angle": Entry("map_angle", "radian", "from the plane's first axis towards its second"),
    "density": Entry("map_angle map_radius", "bohr^-3", "final density in the plane"),
    "spectrum": Entry("momentum", _PER_MOMENTUM, "dP/dk"),
    "energy_spectrum": Entry("momentum", "1/hartree", "dP/dE"),
    "detector_spectrum": Entry("momentum", _DIFFERENTIAL, "dP/(dk dΩ) along the detector"),
    "plane_angle": Entry("plane_angle", "radian", "from the plane's first axis towards its second"),
    "plane_distribution": Entry("plane_angle momentum", _DIFFERENTIAL, "dP/(dk dΩ) in the plane"),
    "theta": Entry("theta", "radian", "polar angle from the lab's z"),
    "phi": Entry("phi", "radian", "azimuth from the lab's x"),
    "distribution": Entry("theta phi momentum", _DIFFERENTIAL, "dP/(dk dΩ); divide by k² for dP/d³k"),
    "partial_wave": Entry("ell momentum", _PER_MOMENTUM, "dP/dk in each ℓ"),
    "channel": Entry("channel", "1", "index of the channel (ℓ, m)"),
    "channel_ell": Entry("channel", "1", "ℓ of the channel"),
    "channel_m": Entry("channel", "1", "m of the channel, about the grid's z"),
    "amplitude_real": Entry(
        "channel momentum", "(bohr/hbar)^0.5", "Re a at the final time; dP/(dk dΩ) is the squared modulus of Σ a·Y"
    ),
    "amplitude_imag": Entry("channel momentum", "(bohr/hbar)^0.5", "Im a"),
    "order": Entry("order", "1", "order n of the Legendre polynomial"),
    "beta": Entry("order momentum", "1", "βₙ about the polarisation, or about an elliptical pulse's propagation"),
    "photon_energy": Entry("momentum", "hartree", "photoelectron energy plus binding energy"),
    "cross_section": Entry("momentum", "megabarn", "one-photon cross section of the whole shell"),
    "wigner_delay": Entry("momentum", _TIME, "slope in energy of the dipole's phase along the detector"),
    "watch_time": Entry("watch_time", _TIME, "time"),
    "watch_norm": Entry("watch_time", "1", "probability not yet absorbed"),
    "time": Entry("time", _TIME, "time"),
    "norm_in_time": Entry("time", "1", "probability not yet absorbed"),
    "energy_in_time": Entry("time", "hartree", "⟨(p + A)²/2 + V⟩"),
    "survival_in_time": Entry("time", "1", "population of the field-free initial state, in the length gauge"),
    "ell_population_in_time": Entry("time ell", "1", "probability in each ℓ, in the run's gauge"),
    "position_in_time": Entry("time xyz", "bohr", "⟨r⟩; the dipole is its negative"),
    "acceleration_in_time": Entry("time xyz", "hartree/bohr/m_e", "⟨−∇V⟩ − F"),
    "harmonic_energy": Entry("harmonic_energy", "hartree", "energy of the emitted photon"),
    "harmonic_order": Entry("harmonic_energy", "1", "that, in photons of the slowest pulse"),
    "harmonics_acceleration": Entry("harmonic_energy", "hartree/m_e", "power spectrum of the acceleration"),
    "harmonics_dipole": Entry("harmonic_energy", "hartree/m_e", "the same from the second derivative of ⟨r⟩"),
    "level": Entry("level", "1", "number of the state, from 0"),
    "level_energy": Entry("level", "hartree", "energy of the bound state"),
    "radial_density": Entry("level radius", "1/bohr", "dP/dr"),
}

# What CSV files and pictures show in place of an atomic unit.
LAB_UNITS = {
    _TIME: ("fs", units.TIME_FS),
    "hartree": ("eV", units.HARTREE_EV),
    "1/hartree": ("1/eV", 1 / units.HARTREE_EV),
    "radian": ("deg", 180 / np.pi),
    _FIELD: ("V/nm", units.FIELD_V_M * 1e-9),
}


def implied_coordinate(name: str, size: int) -> np.ndarray:
    """The coordinates that follow from their length alone."""
    if name in ("plane_angle", "map_angle", "phi"):
        return 2 * np.pi * np.arange(size) / size
    return np.linspace(0, np.pi, size) if name == "theta" else np.arange(size) + (name == "order")
