import numpy as np
import pytest

import dsbt_mpi
from dsbt_mpi.observables.core.response import Signal, damped_spectrum
from tests.support import assert_same, dsbt, write_run

MEGABARN = 4 * np.pi / 137.035999 * 28.002852  # σ over ω·Im α
PROBE = {"photon_energy": 1.0, "peak_field": 1e-4, "envelope": "cos2", "duration": 12}
DRESSING = {"photon_energy": 0.8, "peak_field": 0.05, "envelope": "cos2", "duration": 16}
OSCILLATOR = {
    "target": {"name": "oscillator"},
    "pulses": {"xuv": PROBE, "ir": DRESSING},
    "scan": {"delays": [-9, 5]},
    "absorption": {"dephasing": 4},
}
FAST = {"photon_energy": 1.6, "peak_field": 1e-3, "envelope": "gaussian", "fwhm": 6}
SLOW = {"photon_energy": 0.15, "peak_field": 0.02, "envelope": "cos2", "duration": 60}
DRESSED = {"target": {"name": "H"}, "pulses": {"xuv": FAST, "ir": SLOW}, "scan": {"delays": [0, 10]}}


@pytest.mark.parametrize("seed", range(5))
def test_the_damped_spectrum_is_the_plain_sum(seed):
    rng = np.random.default_rng(seed)
    times = rng.normal() + rng.uniform(0.1, 1) * np.arange(rng.integers(5, 200))
    values = rng.normal(size=(len(times), 3))
    omegas = np.linspace(*np.sort(rng.uniform(0, 3, 2)), 17)
    plain = np.exp(np.outer(1j * omegas - 0.02, times - 2)) @ values * (times[1] - times[0])
    np.testing.assert_allclose(damped_spectrum(Signal(times, values), omegas, 0.02, 2), plain, atol=1e-9)


def test_an_oscillator_absorbs_as_its_closed_form_whatever_drives_it():
    """It is linear, so the IR's own dipole must drop out, though it is hundreds of times the probe's."""
    result = dsbt_mpi.absorb(OSCILLATOR)
    omega = result["absorbed_energy"]
    exact = MEGABARN * omega * (1 / (1 - (omega + 0.25j) ** 2)).imag
    assert result.dims["absorption"] == ("delay", "absorbed_energy")
    for found in (*result["absorption"], result["static_absorption"]):
        assert np.nanmax(abs(found - exact)) < 0.01 * exact.max()
    assert result.summary["warnings"] == []


def test_the_absorbed_photons_are_the_ionisation():
    """In the IR too: it frees nothing by itself, and the XUV reaches no bound level."""
    changes = {"pulses.ir.peak_field": 0.005, "scan.delays": [0]}
    result = dsbt_mpi.absorb(DRESSED, changes)
    omega = result["absorbed_energy"]
    time = result["field_time"]
    probe = 1e-3 / 1.6 * np.exp(-2 * np.log(2) * (time / 6) ** 2) * np.cos(1.6 * time)
    power = (omega * abs(np.trapezoid(np.exp(1j * np.outer(omega, time)) * probe, time))) ** 2
    photons = np.trapezoid(np.nan_to_num(result["absorption"][0]) * power / (np.pi * MEGABARN * omega), omega)
    both = {"target": DRESSED["target"], "pulses": {"xuv": FAST, "ir": SLOW | {"peak_field": 0.005}}}
    freed = [dsbt_mpi.propagate(both, {"pulses.xuv.peak_field": field}).summary["ionization"] for field in (1e-3, 0)]
    assert photons == pytest.approx(freed[0] - freed[1], rel=0.01)


def test_two_ranks_that_stop_and_resume_give_the_same(tmp_path):
    run = write_run(tmp_path, DRESSED)
    dsbt("absorb", run, "--out", tmp_path / "out", "--walltime", "0s", "--no-pictures", status=75)
    dsbt("absorb", run, "--out", tmp_path / "out", "--groups", 2, ranks=2)
    assert_same(tmp_path / "out", dsbt_mpi.absorb(DRESSED), 1e-7)
    assert (tmp_path / "out" / "absorption.png").exists()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pulses.xuv.peak_field": 0.1}, "assumes a weak probe"),
        ({"time.stop": 40, "absorption.dephasing": 100}, "still rings"),
    ],
)
def test_a_doubtful_spectrum_warns(changes, words):
    alone = {"target": OSCILLATOR["target"], "pulses": {"xuv": PROBE}, "absorption": {"dephasing": 4}}
    assert [words in warning for warning in dsbt_mpi.absorb(alone, changes).summary["warnings"]] == [True]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pulses.xuv": None}, r"needs the table \[pulses.xuv\]"),
        ({"scan.delays": None}, "needs scan.delays"),
        ({"pulses.xuv.peak_field": 0}, "no strength"),
        ({"absorption.dephasing": 0.5}, "too long for a dephasing time"),
        ({"time.stop": 8}, "must hold pulses.xuv"),
        ({"pulses.ir.envelope": "none", "pulses.ir.duration": None}, "needs time.start"),
        ({"spectrum.points": 100}, "unused by absorb"),
        ({"absorber.enabled": False}, "needs an absorber"),
    ],
)
def test_unfit_input_is_refused(changes, words):
    with pytest.raises(dsbt_mpi.InputError, match=words):
        dsbt_mpi.absorb(OSCILLATOR, changes)


def test_other_commands_refuse_a_dephasing_time():
    with pytest.raises(dsbt_mpi.InputError, match="unused by streak"):
        dsbt_mpi.streak(OSCILLATOR)
