"""The light that the electron emits."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from dsbt_mpi.observables.core.axes import TIME, XYZ
from dsbt_mpi.observables.core.drawing import LABELS_ABOVE, logarithmic_y, occupied, panels, peak
from dsbt_mpi.observables.core.light_spectra import emitted_spectrum, slope
from dsbt_mpi.observables.core.observable import (
    Array,
    Axis,
    Findings,
    Mean,
    Measured,
    Picture,
    PropagationObservable,
    Rule,
    Shown,
)
from dsbt_mpi.units import HARTREE_EV

if TYPE_CHECKING:
    from dsbt_mpi.observables.state.setup import Setup
    from dsbt_mpi.observables.state.wave_function import FinalWaveFunction, Instant


HARMONIC_ENERGY = Axis("harmonic_energy", "hartree", "energy of the emitted photon")

_LEAST_SAMPLES = 64  # half of so many are lost to the ends of the differences


def _draw(result: Shown, figure: Any) -> None:
    forms = {form: result[f"harmonics_{form}"] for form in ("acceleration", "dipole") if f"harmonics_{form}" in result}
    first = next(iter(forms.values()))
    part = occupied(first, 1e-8)
    (axes,) = panels(figure, above=LABELS_ABOVE)
    for width, (form, power) in zip((1.4, 0.6), forms.items(), strict=False):
        axes.plot(result["harmonic_energy"][part] * HARTREE_EV, power[part], lw=width, label=f"{form} form")
    top = peak(first)
    logarithmic_y(axes, top * 1e-10, top * 3)
    axes.set(xlabel="photon energy (eV)", ylabel="emitted power (a.u.)")
    photon = result["harmonic_energy"][1] / result["harmonic_order"][1] * HARTREE_EV
    orders = axes.secondary_xaxis("top", functions=(lambda energy: energy / photon, lambda order: order * photon))
    orders.set_xlabel("harmonic order")
    axes.legend()


class Harmonics(PropagationObservable):
    """|∫ a(t)·exp(iωt) dt|²/2π, with a = ⟨−∇V⟩ − F by Ehrenfest's theorem, and with a = d²⟨r⟩/dt².

    The members of an average radiate coherently, so it is a(t) that is averaged. The absorbed part is free, and goes on
    following the field: both forms count it.
    """

    arrays = (
        Array("acceleration_in_time", (TIME, XYZ), "hartree/bohr/m_e", "⟨−∇V⟩ − F"),
        Array("escape_in_time", (TIME, XYZ), "au", "the rate at which the absorber takes ⟨r⟩ away", published=False),
        Array("harmonic_order", (HARMONIC_ENERGY,), "1", "that, in photons of the slowest pulse", Rule.DERIVED),
        Array(
            "harmonics_acceleration",
            (HARMONIC_ENERGY,),
            "hartree/m_e",
            "power spectrum of the acceleration",
            Rule.DERIVED,
        ),
        Array(
            "harmonics_dipole",
            (HARMONIC_ENERGY,),
            "hartree/m_e",
            "the same from the second derivative of ⟨r⟩",
            Rule.DERIVED,
        ),
    )
    pictures = (Picture("harmonics", "harmonic_energy", _draw, own_margins=True),)

    def sample(self, now: Instant) -> Measured:
        return {
            "acceleration_in_time": now.expectation(now.operators.force) - now.field,
            "escape_in_time": now.expectation(now.operators.absorbed_position),
        }

    def measure(self, final: FinalWaveFunction) -> Measured:
        if "time" not in final.history:
            return {}
        return {
            name: final.setup.lab.in_lab(final.history[name]) for name in ("acceleration_in_time", "escape_in_time")
        }

    def report(self, setup: Setup, mean: Mean, findings: Findings) -> None:
        if "time" not in mean or len(mean["time"]) < _LEAST_SAMPLES or not setup.light.lines:
            return
        times = mean["time"]
        velocity = slope(times, mean["position_in_time"]) + mean["escape_in_time"]
        on_absorbed = (1 - mean["norm_in_time"])[:, None] * setup.light.field(times) @ setup.lab.frame
        omega, by_dipole = emitted_spectrum(times, slope(times, velocity) - on_absorbed)
        findings.arrays |= {
            "harmonic_energy": omega,
            "harmonic_order": omega / min(line.omega for line in setup.light.lines),
            "harmonics_dipole": by_dipole,
        }
        if setup.force_is_gradient:
            findings.arrays["harmonics_acceleration"] = emitted_spectrum(times, mean["acceleration_in_time"])[1]
        else:
            del findings.arrays["acceleration_in_time"]
