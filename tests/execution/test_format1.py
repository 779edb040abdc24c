"""Folders that an earlier release left go on to that release's numbers. tests/data/format1/README.md describes them."""

import shutil

import numpy as np
import pytest

from dsbt_mpi import Result
from tests.support import DATA, SUBTRACTING_ALL, dsbt

FORMAT_1 = DATA / "format1"
MARKED_SECONDS = 1e6  # on the timer of each stored checkpoint; a propagation that starts again loses them
TOLERANCE = 1e-9


def go_on(command, name, folder, *flags, ranks=1):
    """Run the command on a copy of the stored folder, and return its log."""
    shutil.copytree(FORMAT_1 / name / "parts", folder / "parts")
    run_file = FORMAT_1 / name / "run.toml"
    return dsbt(command, run_file, "--out", folder, *flags, ranks=ranks, prelude=SUBTRACTING_ALL).stdout


def assert_as_unbroken(folder, name):
    """Arrays agree to a share of their largest value, and summary values absolutely."""
    result = Result(folder)
    assert result.summary["propagation_seconds"] > MARKED_SECONDS
    with np.load(FORMAT_1 / name / "unbroken.npz") as unbroken:
        for key, expected in unbroken.items():
            if key in result.summary:
                np.testing.assert_allclose(result.summary[key], expected, rtol=0, atol=TOLERANCE, err_msg=key)
            else:
                limit = TOLERANCE * abs(expected).max()
                np.testing.assert_allclose(result[key], expected, rtol=0, atol=limit, err_msg=key)


@pytest.mark.parametrize(("name", "ranks"), [("surface-flux", 1), ("elliptical", 2), ("tilted-molecule", 1)])
def test_a_stopped_propagation_resumes(name, ranks, tmp_path):
    log = go_on("propagate", name, tmp_path, ranks=ranks)
    assert "0 finished before, 1 resumed from a checkpoint" in log
    assert_as_unbroken(tmp_path, name)


def test_a_delay_scan_resumes_in_free_flight(tmp_path):
    log = go_on("streak", "free-flight", tmp_path)
    assert "5 to compute in all: 1 finished before, 1 resumed from a checkpoint" in log
    assert_as_unbroken(tmp_path, "free-flight")


def test_parts_of_an_earlier_release_are_named(tmp_path):
    go_on("propagate", "kept-state", tmp_path)
    (warning,) = (each for each in Result(tmp_path).summary["warnings"] if "earlier release" in each)
    assert "run_2551329a" in warning
    assert "--overwrite" in warning
    dsbt("propagate", FORMAT_1 / "kept-state/run.toml", "--out", tmp_path, "--overwrite")
    assert not any("earlier release" in each for each in Result(tmp_path).summary["warnings"])


def test_a_kept_state_is_analysed_with_another_detector(tmp_path):
    log = go_on("propagate", "kept-state", tmp_path, "--set", "spectrum.angle=40 deg")
    assert "0 finished before, 1 resumed from a checkpoint" in log
    assert_as_unbroken(tmp_path, "kept-state")


def test_a_finished_propagation_is_reported_from_its_stored_spectra(tmp_path):
    log = go_on("propagate", "kept-state", tmp_path)
    assert "1 to compute in all: 1 finished before" in log
    with np.load(FORMAT_1 / "kept-state/unbroken.npz") as unbroken:  # dP/dk is the same for any detector
        np.testing.assert_allclose(Result(tmp_path)["spectrum"], unbroken["spectrum"], rtol=TOLERANCE)
