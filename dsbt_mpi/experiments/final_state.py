"""From a job to the records that observables are given, and their measurements at its end."""

import numpy as np

from dsbt_mpi.execution.job import FinalState, Job
from dsbt_mpi.execution.records import Record
from dsbt_mpi.observables import measuring
from dsbt_mpi.observables.state.amplitudes import ScanAmplitudes, SurfaceFlux
from dsbt_mpi.observables.state.setup import Setup, SpectrumRequest
from dsbt_mpi.observables.state.wave_function import FinalWaveFunction


def setup_of(job: Job) -> Setup:
    case = job.case
    keys = case.run.keys
    target = case.target
    numerics = job.numerics
    clock = numerics.clock
    aligned = bool(target.nuclei) and not keys.scan.orientations
    return Setup(
        model=job.model,
        light=case.light,
        lab=case,
        start=clock.time(clock.first),
        stop=clock.time(clock.last),
        largest=numerics.basis,
        electrons=case.electrons,
        spectrum=SpectrumRequest(keys.spectrum.enabled, keys.spectrum.max_energy, keys.spectrum.points),
        fastest=numerics.speed,
        birth=numerics.birth,
        molecular_axis=case.frame[2] if aligned else None,
        spherical=target.is_central,
        axial=case.axial,
        force_is_gradient=not (target.varying or (target.central and target.central.semilocal)),
        velocity_gauge=numerics.gauge == "velocity",
        ends_in_steady_light=case.ends_in_steady_light,
        averaged=case.weight < 1,
    )


def measure(final: FinalState) -> Record:
    """Every observable of a propagation."""
    job = final.job
    history = {name: np.array(samples) for name, samples in final.tally.samples.items()}
    flux = None
    if "surface" in history:
        interval = job.numerics.surface_period * job.numerics.tau
        flux = SurfaceFlux(job.surface, interval, history.pop("surface_time"), history.pop("surface"))
    state = FinalWaveFunction(setup_of(job), final.space, final.psi, final.initial, history, flux)
    arrays = measuring.measure_final_state(state)
    return Record({"warnings": state.warnings}, arrays)


def measure_delay(final: FinalState) -> Record:
    """Every observable of one delay of a scan."""
    amplitudes = ScanAmplitudes(setup_of(final.job), final.space, final.psi, final.initial, warnings=[])
    arrays = measuring.measure_delay(amplitudes)
    return Record({"warnings": amplitudes.warnings}, arrays)
