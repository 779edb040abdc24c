"""The report of transient absorption: from the recorded dipoles to spectra, summed over the members of the run."""

import math
from typing import NamedTuple

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.autogrid.needs import Response
from dsbt_mpi.autogrid.response import fading_time, longest_record
from dsbt_mpi.config.case import Case
from dsbt_mpi.config.pulse_table import table_warnings
from dsbt_mpi.execution.job import Job
from dsbt_mpi.execution.study import Outcomes
from dsbt_mpi.experiments.reporting import base_report
from dsbt_mpi.observables import absorption
from dsbt_mpi.observables.core.response import Signal, absorbed_power, damped_spectrum, faded, sampled_field
from dsbt_mpi.observables.fields import sample_light
from dsbt_mpi.results.report import Report
from dsbt_mpi.units import TIME_AS, TIME_FS

_OVERSAMPLING = 4  # energies for each that the record resolves: eight lie within a line's width
_LEAST_ENERGIES = 200


class Probed(NamedTuple):
    job: Job
    middle: float  # the mean time of its probe, from which the damping counts


class Member(NamedTuple):
    """One of the run's average."""

    weight: float
    probed: list[Probed]  # by delay
    unprobed: Job | None  # without the probe; None if nothing happens then

    @property
    def jobs(self) -> list[Job]:
        return [each.job for each in self.probed] + ([self.unprobed] if self.unprobed else [])


class Probing(NamedTuple):
    """All that was planned."""

    case: Case  # with the light as it was given, at zero delay
    delays: Reals
    response: Response
    members: list[Member]
    static: list[Member]  # with the probe alone

    @property
    def jobs(self) -> list[Job]:
        return list({job.name: job for member in (*self.members, *self.static) for job in member.jobs}.values())


class _Sums(NamedTuple):
    """As in `absorption.Spectra`."""

    power: Reals
    absorbed: Reals
    cut_error: Reals
    wings: Reals


def report_absorption(probing: Probing, outcomes: Outcomes) -> Report:
    case, delays, response, members, static = probing
    spacing = 2 * np.pi / (_OVERSAMPLING * longest_record(case, response))
    count = max(math.ceil((response.highest - response.lowest) / spacing), _LEAST_ENERGIES)
    omegas = np.linspace(response.lowest, response.highest, count)
    sums = _summed(members, response, omegas, outcomes)
    spectra = absorption.Spectra(sums.power, sums.absorbed, sums.cut_error, None, sums.wings[0])
    if static:
        alone = _summed(static, response, omegas, outcomes)
        rescaled = sums.power / alone.power
        spectra = spectra._replace(static=alone.absorbed[0] * rescaled, wings=alone.wings[0] * rescaled)

    jobs = probing.jobs
    report = base_report(jobs, outcomes)
    for warning in table_warnings(case.light):  # the jobs' probe is no table any more
        report.doubt(warning)
    energy = float(outcomes[jobs[0].name].arrays["initial_energy"])
    report.summary |= {
        "initial_energy": energy,
        "electrons": case.electrons,
        "dephasing_fs": float(f"{response.dephasing * TIME_FS:.12g}"),
        "delays_as": (delays * TIME_AS).tolist(),
    }
    report.chosen["absorption"] = {"dephasing": response.dephasing}
    report.arrays["delay"] = delays
    report.arrays |= _fields(case, response)
    absorption.Absorption().report(omegas, spectra, report)
    absorption.check_record(spectra, report.accuracy, report)
    absorption.check_weakness(omegas, spectra, case.electrons, report.accuracy, report)
    if not (case.run.keys.absorption.dephasing or case.target.confines):
        threshold = -energy if case.is_stationary else max(case.bindings)
        absorption.check_continuum(omegas, spectra, threshold, response.dephasing, report.accuracy, report)
    return report


def _fields(case: Case, response: Response) -> dict[str, np.ndarray]:
    """A pulse without an end is shown for as long as the dipole rings."""
    light = case.light
    first, last = light.pulses[response.probe].support
    start, stop = light.support
    if not math.isfinite(stop - start):
        start, stop = first, last + response.ringing
    return sample_light(light, case.frame, start, stop)


def _summed(members: list[Member], response: Response, omegas: Reals, outcomes: Outcomes) -> _Sums:
    """Each member counts by its weight and by the power of its probe. So the sums stand for one atom."""
    total = np.zeros((len(_Sums._fields), len(members[0].probed), len(omegas)))
    for member in members:
        unprobed = _dipole(member.unprobed, outcomes) if member.unprobed else None
        for index, probed in enumerate(member.probed):
            dipole = _added_dipole(probed.job, unprobed, outcomes)
            total[:, index] += member.weight * np.array(_spectra(probed, dipole, response, omegas))
    total /= sum(member.weight for member in members)
    total[1:] *= members[0].probed[0].job.case.electrons
    return _Sums(total[0, 0], *total[1:])


def _dipole(job: Job, outcomes: Outcomes) -> Signal:
    arrays = outcomes[job.name].arrays
    return Signal(arrays["time"], arrays["dipole"])


def _added_dipole(job: Job, unprobed: Signal | None, outcomes: Outcomes) -> Signal:
    """What the probe adds, from just before it comes. Until any light has come, the dipole is the target's own."""
    times, values = _dipole(job, outcomes)
    if unprobed is None:
        values = values - values[0]
    else:
        rows = np.rint((times - unprobed.times[0]) / (times[1] - times[0])).astype(int)
        values = values - unprobed.values[rows.clip(0, len(unprobed.times) - 1)]
    assert job.needs.response is not None
    first = max(int(np.searchsorted(times, job.case.light.pulses[job.needs.response.probe].support[0])) - 1, 0)
    return Signal(times[first:], values[first:])


def _spectra(probed: Probed, dipole: Signal, response: Response, omegas: Reals) -> _Sums:
    """Of one job. The errors come from an earlier end of the record, and from twice the damping."""
    probe = probed.job.case.light.pulses[response.probe]
    field = sampled_field(probe)
    stop = probed.job.numerics.clock.window[1]
    fading = fading_time(response, stop - probe.support[1])
    rate = 1 / response.dephasing

    def power_and_absorbed(end: float, rate: float) -> tuple[Reals, Reals]:
        light = damped_spectrum(field, omegas, rate, probed.middle)
        answer = damped_spectrum(faded(dipole, end, fading), omegas, rate, probed.middle)
        return (abs(light) ** 2).sum(axis=1), absorbed_power(answer, light, omegas)

    power, absorbed = power_and_absorbed(stop, rate)
    _, cut_short = power_and_absorbed(stop - fading, rate)
    damped_power, damped = power_and_absorbed(stop, 2 * rate)
    # Each further such time adds exp(−rate·fading) of what the one before did; a dipole that dies by itself adds less.
    to_come = 1 / max(math.expm1(rate * fading), 1)
    return _Sums(power, absorbed, to_come * (absorbed - cut_short), damped * power / damped_power - absorbed)
