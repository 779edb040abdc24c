"""target.state = ["1s", "2s"]: each shell is what it would be alone, and they are reported together."""

import numpy as np
import pytest

import dsbt_mpi
from dsbt_mpi.results.result import export_all
from tests.support import IR, SCAN, XUV, assert_same
from validation import oracles

BOTH = {"target": {"name": "H", "state": ["1s", "2s"]}, "pulses": {"xuv": XUV}}


def test_each_shell_is_its_own_run_and_the_spectra_add_up():
    both = dsbt_mpi.propagate(BOTH)
    alone = [dsbt_mpi.propagate(BOTH, {"target.state": name}) for name in ("1s", "2s")]
    for case, single, spectrum in zip(both.cases, alone, both["shell_spectrum"], strict=True):
        assert_same(case, single, 0)
        assert np.trapezoid(spectrum, both["momentum"]) == pytest.approx(single.summary["ionization"], rel=1e-3)
    np.testing.assert_allclose(both["spectrum"], both["shell_spectrum"].sum(axis=0))
    (difference,) = both.summary["delay_differences"]
    assert difference["shells"] == ["2s", "1s"]
    assert difference["delay_as"] == alone[1].summary["wigner_delay_as"] - alone[0].summary["wigner_delay_as"]


def test_the_error_bar_of_a_difference_covers_the_closed_form():
    """Both s states go to the same p wave, and their radial dipoles are real: only the Coulomb phase is left."""
    (difference,) = dsbt_mpi.propagate(BOTH, converge=True).summary["delay_differences"]
    omega = 60 / oracles.EV
    exact = oracles.hydrogen_wigner_delay(omega + 3 / 8) - oracles.hydrogen_wigner_delay(omega)
    assert abs(difference["delay_as"] - exact) < difference["discretization_error_as"] < 0.1


def test_a_scan_over_a_key_follows_the_difference_and_keeps_its_files_apart(tmp_path):
    scan = {"scan.key": "pulses.xuv.photon_energy", "scan.values": ["50 eV", "60 eV"], "spectrum.points": 100}
    result = dsbt_mpi.propagate(BOTH, scan)
    expected = result["scan_2s_wigner_delay_as"] - result["scan_1s_wigner_delay_as"]
    np.testing.assert_allclose(result["scan_2s_minus_1s_wigner_delay_as"], expected)
    written = export_all(result, tmp_path, ["spectrum"])
    assert len(set(written)) == len(written) >= 4


def test_a_streaking_difference_has_the_errors_of_both_fits(tmp_path):
    ion = {"target.name": "He+", "target.state": ["1s", "2s"], "pulses.xuv.photon_energy": "110 eV"}
    result = dsbt_mpi.streak(SCAN, ion | {"pulses.ir": IR | {"wavelength": "500 nm"}}, out=tmp_path)
    shells = result.summary["shells"].values()
    (difference,) = result.summary["delay_differences"]
    assert difference["delay_as"] == pytest.approx(np.diff([each["streaking_delay_as"] for each in shells])[0])
    assert difference["fit_error_as"] == pytest.approx(sum(each["streaking_fit_error_as"] for each in shells))
    assert difference["delay_error_as"] == pytest.approx(difference["fit_error_as"] + difference["promised_error_as"])
    assert (tmp_path / "shells.png").exists()


@pytest.mark.parametrize(
    ("state", "words"),
    [
        (["1s", "ground"], "twice"),
        (["1s", "1p"], "with target.state = 1p"),
        (["1s", {"state": "2p"}], "either shells"),
        ([], "from 1 to"),
    ],
)
def test_a_faulty_list_is_refused(state, words):
    with pytest.raises(dsbt_mpi.InputError, match=words):
        dsbt_mpi.check("propagate", BOTH, {"target.state": state})
