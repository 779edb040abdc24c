"""The photoelectron spectrum against the delay."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.observables.core.axes import DELAY, ENERGY, INITIAL_ENERGY, MOMENTUM, PER_MOMENTUM, PER_MOMENTUM_AND_ANGLE
from dsbt_mpi.observables.core.drawing import DELAY_LABEL, ENERGY_LABEL, logarithm
from dsbt_mpi.observables.core.observable import Array, Findings, Mean, Measured, Picture, ScanObservable, Shown
from dsbt_mpi.observables.fields import sample_light
from dsbt_mpi.observables.streaking import draw_fit
from dsbt_mpi.units import HARTREE_EV, TIME_AS, TIME_FS

if TYPE_CHECKING:
    from dsbt_mpi.observables.state.amplitudes import ScanAmplitudes
    from dsbt_mpi.observables.state.setup import Scan


_SIDEBAND_DECADES = 6  # sidebands are far weaker than the harmonics between them
_FAINT = 1e-3  # of the peak: on a linear scale, energies with less are left out
_LONE_DELAY = 0.1  # fs: the half width that a scan of one delay is drawn with


def _draw(result: Shown, figure: Any) -> None:
    k = result["momentum"]
    if "sideband" in result:
        per_energy = result["integrated_spectrogram"].T / (k * HARTREE_EV)[:, None]
        rows = _bright_rows(per_energy, 10.0**-_SIDEBAND_DECADES)
        colours, limits = logarithm(per_energy[rows], _SIDEBAND_DECADES)
        label = "log₁₀ dP/dE (1/eV)"
    else:
        per_energy = result["spectrogram"].T / (k * HARTREE_EV)[:, None]
        rows = _bright_rows(per_energy, _FAINT)
        colours = per_energy[rows]
        limits = {"vmin": 0}
        label = "dP/(dE dΩ) (1/(eV sr))"
    half_cell = (k[1] - k[0]) / 2
    energy_edges = np.append(k[rows] - half_cell, k[rows][-1] + half_cell) ** 2 / 2 * HARTREE_EV
    figure.subplots_adjust(left=0.1, bottom=0.11, right=0.98, top=0.92)
    axes = figure.subplots()
    mesh = axes.pcolormesh(_edges(result["delay"] * TIME_FS), energy_edges, colours, cmap="magma", **limits)
    figure.colorbar(mesh, label=label)
    axes.set(xlabel=DELAY_LABEL, ylabel=ENERGY_LABEL)
    if "fitted_momentum" in result:
        draw_fit(result, axes)


def _bright_rows(values: Reals, share: float) -> slice:
    bright = np.flatnonzero(values.max(axis=1) >= values.max() * share)
    return slice(max(bright[0] - 1, 0), bright[-1] + 2)


def _edges(delays: Reals) -> Reals:
    if len(delays) == 1:
        return delays + np.array([-_LONE_DELAY, _LONE_DELAY])
    first = 1.5 * delays[0] - delays[1] / 2
    last = 1.5 * delays[-1] - delays[-2] / 2
    return np.concatenate([[first], (delays[1:] + delays[:-1]) / 2, [last]])


class Spectrogram(ScanObservable):
    """|Σ a_ℓm(k)·Y_ℓm(detector)|² and Σ|a_ℓm(k)|², as (delay, k)."""

    arrays = (
        INITIAL_ENERGY,
        ENERGY,
        Array("spectrogram", (DELAY, MOMENTUM), PER_MOMENTUM_AND_ANGLE, "dP/(dk dΩ) along the detector"),
        Array("integrated_spectrogram", (DELAY, MOMENTUM), PER_MOMENTUM, "dP/dk"),
    )
    pictures = (Picture("spectrogram", "spectrogram", _draw, own_margins=True),)

    def project(self, amplitudes: ScanAmplitudes) -> Measured:
        waves = amplitudes.photoelectrons
        return {
            "initial_energy": amplitudes.initial_energy,
            "momentum": waves.points,
            "spectrogram": (abs(waves.along(amplitudes.setup.lab.detector)) ** 2).mean(axis=0),
            "integrated_spectrogram": waves.total(),
        }

    def report(self, scan: Scan, mean: Mean, findings: Findings) -> None:
        k = mean["momentum"]
        findings.arrays["energy"] = k * k / 2
        findings.arrays |= sample_light(scan.light, scan.lab.frame, *scan.light.support)
        findings.summary |= {
            "initial_energy": float(mean["initial_energy"]),
            "delays_as": (scan.delays * TIME_AS).tolist(),
            "detector": scan.lab.detector.tolist(),
        }
