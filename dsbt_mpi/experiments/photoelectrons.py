"""The photoelectrons of one final state, in energy and angle."""

import math

import numpy as np

from dsbt_mpi import limits
from dsbt_mpi.arrays import Complexes, Reals
from dsbt_mpi.config.case import Case
from dsbt_mpi.execution.job import FinalState
from dsbt_mpi.grid.space import Space
from dsbt_mpi.observables.expectations import along, legendre_moments
from dsbt_mpi.observables.light_spectra import field_spectrum
from dsbt_mpi.solvers.scattering import project
from dsbt_mpi.units import HARTREE_EV

PLANE_ANGLES = 360
_RESOLVED = 0.68  # of the grid's highest momentum
_STORED_AMPLITUDES = 1_000_000


def plane_axes(case: Case) -> Reals:
    """In the lab: the first pulse's polarisation, and the next direction that the run singles out."""
    vectors = [
        part @ case.frame for pulse in case.light.pulses.values() for part in (pulse.jones.real, -pulse.jones.imag)
    ]
    if case.target.nuclei and not case.run.keys.scan.orientations:
        vectors.append(case.frame[2])
    axes: list[Reals] = []
    for vector in (*vectors, np.eye(3)[2], np.eye(3)[0], np.eye(3)[1]):
        rest = vector - sum(axis * (axis @ vector) for axis in axes)
        if len(axes) < 2 and np.linalg.norm(rest) > 1e-6:
            axes.append(rest / np.linalg.norm(rest))
    return np.array(axes)


def intensity(case: Case, space: Space, rows: Complexes, lab_directions: Reals) -> Reals:
    """|Σ rows·Y_ℓm|² as (direction, column)."""
    total = np.zeros((len(lab_directions), rows.shape[1]))
    for directions in case.on_grid(lab_directions):
        for first in range(0, len(directions), 96):
            total[first : first + 96] += abs(along(space, rows, directions[first : first + 96])) ** 2
    return total / len(case.copies)


def in_plane(case: Case, space: Space, rows: Complexes, count: int) -> Reals:
    angles = 2 * np.pi * np.arange(count) / count
    return intensity(case, space, rows, np.stack([np.cos(angles), np.sin(angles)], axis=1) @ plane_axes(case))


def photoelectrons(final: FinalState, warnings: list[str]) -> dict[str, np.ndarray]:
    """The spectra, and as "free" the probability in the continuum of what is left in the box."""
    job, space, psi = final.job, final.space, final.psi
    numerics, keys, clock = job.numerics, job.case.run.keys.spectrum, job.numerics.clock
    top = min(1.1 * numerics.speed + 0.8, _RESOLVED * np.pi / numerics.step)
    flight = 60 + numerics.speed * max(clock.time(clock.last) - numerics.birth, 0)
    k = _momenta(top, None, min(flight, numerics.basis.radius))
    amplitudes = project(job.model, space, psi, k)
    # dP/dk starts as a multiple of k, for which the trapezoidal rule needs this end weight.
    density = space.team.sum((abs(amplitudes) ** 2).sum(axis=0))
    arrays = {"free": (density.sum() + density[0] / 12) * k[0] + _faster_than(space, psi, k[-1] + k[0] / 2)}
    if not keys.enabled or job.case.ends_in_steady_light:
        return arrays
    samples, end = final.tally.samples, clock.time(clock.last)
    flux = len(samples.get("surface", ())) > 6
    if not flux and job.model.absorber and 1 - samples["watch_norm"][-1] > 1e-3 * arrays["free"]:
        warnings.append(
            "the spectrum is left out, because electrons were absorbed: t-SURFF needs the velocity gauge, "
            "and an absorber that starts beyond their quiver"
        )
        return arrays
    if (
        abs(np.stack([job.case.light.vector_potential(np.array([end])), job.case.light.field(np.array([end]))])).max()
        > 1e-6
    ):
        warnings.append("the field is still on at the end, so ionization and the spectra are not yet the detector's")
    if flux or keys.max_energy or keys.points:
        k = _momenta(_highest_momentum(final, top, flux, warnings), keys.points, flight)
    if flux:
        full = space.resized(n_theta=numerics.n_theta, n_phi=numerics.n_phi)
        times, values = np.array(samples["surface_time"]), np.array(samples["surface"])
        space, psi = full, full.adopt(psi, space)
        amplitudes = job.surface.amplitudes(job.model, space, psi, k, job.case.light, times, values, end)
    elif keys.max_energy or keys.points:
        amplitudes = project(job.model, space, psi, k)
    return arrays | _spectra(final, space, amplitudes, k)


def _highest_momentum(final: FinalState, automatic: float, flux: bool, warnings: list[str]) -> float:
    numerics, asked = final.job.numerics, final.job.case.run.keys.spectrum.max_energy
    resolved = _RESOLVED * np.pi / numerics.step
    if flux:  # the surface's stencil, and its sampling in time
        resolved = min(0.5 * np.pi / numerics.step, math.sqrt(2.2 / (numerics.surface_period * numerics.tau)))
    if asked and math.sqrt(2 * asked) > resolved:
        warnings.append(f"the spectrum ends at {resolved**2 / 2 * HARTREE_EV:.4g} eV, the most that this run resolves")
    return min(math.sqrt(2 * asked) if asked else max(numerics.speed, 1.0) if flux else automatic, resolved)


def _momenta(top: float, points: int | None, extent: float) -> Reals:
    """Fine enough for the fringes of a wave packet of this extent."""
    count = points or min(max(math.ceil(top * 1.3 * extent / np.pi), 200), limits.SPECTRUM_POINTS)
    return np.arange(1, count + 1) * top / count


def _faster_than(space: Space, psi: Complexes, momentum: float) -> float:
    """So far above the threshold free waves will do."""
    waves = space.copy(psi)
    space.radial.to_momentum(waves)
    fast = waves[:, int(momentum / space.basis.k[0]) :].view(float)
    return space.team.sum(float(np.vecdot(fast, fast).sum()))


def _spectra(final: FinalState, space: Space, amplitudes: Complexes, k: Reals) -> dict[str, np.ndarray]:
    case, basis, axes = final.job.case, space.basis, plane_axes(final.job.case)
    by_ell = np.zeros((basis.channel_ell.max() + 1, len(k)))
    np.add.at(by_ell, space.ell, abs(amplitudes) ** 2)
    elliptical = any(pulse.jones.imag.any() for pulse in case.light.pulses.values())
    upright = case.axial and abs(case.frame[2, 2]) == 1
    theta, phi = np.meshgrid(
        np.linspace(0, np.pi, 181 if upright else 37), np.arange(1 if upright else 72) * np.pi / 36, indexing="ij"
    )
    sphere = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)
    arrays = {
        "momentum": k,
        "partial_wave": space.team.sum(by_ell),
        "legendre_moments": legendre_moments(
            space, amplitudes, case.frame @ (np.cross(*axes) if elliptical else axes[0])
        ),
        "plane_distribution": in_plane(case, space, amplitudes, PLANE_ANGLES),
        "distribution": intensity(case, space, amplitudes, sphere.reshape(-1, 3)).reshape(*theta.shape, -1),
        "detector_spectrum": intensity(case, space, amplitudes, case.detector[None])[0],
    }
    if case.weight == 1 and len(case.copies) == 1 and basis.n_theta * basis.n_phi * len(k) <= _STORED_AMPLITUDES:
        whole = space.by_channel(amplitudes)
        arrays |= {"amplitude_real": whole.real, "amplitude_imag": whole.imag}
        arrays |= {"channel_ell": basis.channel_ell.astype(float), "channel_m": basis.channel_m.astype(float)}
    return arrays | _one_photon(final, space, amplitudes, k)


def _one_photon(final: FinalState, space: Space, amplitudes: Complexes, k: Reals) -> dict[str, np.ndarray]:
    """For one pulse above threshold: its power spectrum, and the slope of the dipole's phase along the detector."""
    case, clock, binding = final.job.case, final.job.numerics.clock, -final.initial.energy
    start, stop, lines = clock.time(clock.first), clock.time(clock.last), case.light.lines
    whole = start - 1e-6 <= case.light.support[0] and case.light.support[1] <= stop + 1e-6
    if len(case.light.pulses) != 1 or not lines or lines[0].omega <= binding or not whole or case.target.varying:
        return {}
    (pulse,) = case.light.pulses.values()
    omegas = np.append(k * k / 2 + binding, [line.omega for line in lines])
    field = field_spectrum(case.light, start, stop, omegas) @ pulse.jones
    power = abs(field) ** 2 / np.vdot(pulse.jones, pulse.jones).real
    field, power = field[: len(k)], np.where(power > 0.01 * power.max(), power, 0)[: len(k)]  # zero where it is dark
    dipoles = (
        along(space, amplitudes, np.array(case.on_grid(case.detector))) * np.exp(0.5j * k * k * stop) * field.conj()
    )
    turns = np.angle(dipoles[:, 1:] * dipoles[:, :-1].conj()) / k[0]
    turns[:, 1:-1] -= np.diff(turns, 2) / 6  # the mean of two neighbours is then of fourth order
    slopes = np.pad((turns[:, 1:] + turns[:, :-1]) / 2, ((0, 0), (1, 1)), mode="edge") / k
    weights = abs(dipoles) ** 2
    return {"field_power": power, "wigner_weight": weights.mean(axis=0), "wigner_sum": (weights * slopes).mean(axis=0)}
