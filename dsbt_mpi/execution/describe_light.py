"""The physics of a job in lab units, for --check."""

import math

import numpy as np

from dsbt_mpi import units
from dsbt_mpi.autogrid.forecast import forecast, keldysh
from dsbt_mpi.execution.job import Job
from dsbt_mpi.physics.pulses import Pulse, SpectralLine, analytic_signal
from dsbt_mpi.units import HARTREE_EV

_WIDTH_SAMPLES = 200_001  # give a FWHM to four digits


def describe_physics(job: Job) -> list[str]:
    case = job.case
    clock = job.numerics.clock
    binding = case.target.binding_energy(case.level)
    roughly = "roughly " if case.target.terms else ""
    lines = [f"binding energy: {roughly}{binding * HARTREE_EV:.5g} eV"]
    for name, pulse in case.light.pulses.items():
        lines += [f"{name}: {_describe_line(line, pulse, binding)}" for line in pulse.waveform.lines]
        if math.isfinite(pulse.support[1]) and any(line.amplitude for line in pulse.waveform.lines):
            lines.append(f"{name}: {_describe_widths(pulse)}")
    expected = forecast(case.light, binding, clock.steps * clock.step, case.target.confines, case.target.scale)
    if expected.sources:
        lines.append(f"expected electron energies: up to {expected.fastest**2 / 2 * HARTREE_EV:.3g} eV")
    return lines


def _describe_line(line: SpectralLine, pulse: Pulse, binding: float) -> str:
    ponderomotive = line.amplitude**2 * np.vdot(pulse.jones, pulse.jones).real / 4
    wavelength = 2 * np.pi * units.LIGHT_SPEED / line.omega * units.BOHR_NM
    intensity = 4 * ponderomotive * line.omega**2 * units.INTENSITY_W_CM2
    text = (
        f"{line.omega * HARTREE_EV:.5g} eV ({wavelength:.5g} nm), {intensity:.3g} W/cm^2, "
        f"peak field {abs(line.amplitude) * line.omega:.4g} au, "
        f"ponderomotive energy {ponderomotive * HARTREE_EV:.3g} eV"
    )
    if line.amplitude:
        text += f", Keldysh parameter {keldysh(line._replace(amplitude=2 * math.sqrt(ponderomotive)), binding):.3g}"
    if line.omega > binding:
        return text + f"; one-photon electrons at {(line.omega - binding) * HARTREE_EV:.4g} eV"
    direct = 2 * ponderomotive * HARTREE_EV
    rescattered = 10 * ponderomotive * HARTREE_EV
    return text + f"; direct electrons up to {direct:.3g} eV, rescattered to {rescattered:.3g} eV"


def _describe_widths(pulse: Pulse) -> str:
    t = np.linspace(*pulse.waveform.support, _WIDTH_SAMPLES)
    widths = []
    for shape in pulse.waveform(t):
        power = abs(shape if np.iscomplexobj(shape) else analytic_signal(shape)) ** 2
        widths.append(np.ptp(t[power >= power.max() / 2]) * units.TIME_FS)
    return f"FWHM {widths[0]:.4g} fs in A², {widths[1]:.4g} fs in the field's intensity"
