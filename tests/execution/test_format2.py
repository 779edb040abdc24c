"""Stopped runs in nested boxes go on to the numbers that they were heading for. See tests/data/format2/README.md."""

import shutil

import numpy as np
import pytest

import dsbt_mpi
from tests.execution.test_format1 import MARKED_SECONDS, TOLERANCE
from tests.support import DATA

pytestmark = pytest.mark.usefixtures("subtracting_all")


def resumed(command, name, folder):
    stored = DATA / "format2" / name
    shutil.copytree(stored / "parts", folder / "parts")
    result = command(stored / "run.toml", out=folder)
    assert result.summary["propagation_seconds"] > MARKED_SECONDS
    with np.load(stored / "unbroken.npz") as unbroken:
        return result, dict(unbroken)


@pytest.mark.parametrize("name", ["harmonics", "circular"])
def test_a_stopped_propagation_resumes(name, tmp_path):
    result, unbroken = resumed(dsbt_mpi.propagate, name, tmp_path)
    for key, expected in unbroken.items():
        found = result.summary[key] if key in result.summary else result[key]
        np.testing.assert_allclose(found, expected, rtol=0, atol=TOLERANCE * abs(expected).max(), err_msg=key)


def test_a_stopped_scan_resumes(tmp_path):
    """The delays that were not begun get today's boxes."""
    result, unbroken = resumed(dsbt_mpi.streak, "scan", tmp_path)
    begun = unbroken["spectrogram"][:2]
    np.testing.assert_allclose(result["spectrogram"][:2], begun, rtol=0, atol=TOLERANCE * begun.max())
    assert result.summary["streaking_delay_as"] == pytest.approx(unbroken["streaking_delay_as"], abs=0.05)
