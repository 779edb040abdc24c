"""See tests/data/former-cores/README.md."""

import logging
import shutil

import numpy as np
import pytest

import dsbt_mpi
from tests.execution.test_format1 import TOLERANCE
from tests.support import DATA

pytestmark = pytest.mark.usefixtures("subtracting_all")


@pytest.mark.parametrize("name", ["argon", "neon", "table"])
def test_a_stopped_run_goes_on_with_the_core_that_it_began_with(name, tmp_path, caplog):
    stored = DATA / "former-cores" / name
    shutil.copytree(stored / "parts", tmp_path / "parts")
    with caplog.at_level(logging.INFO, "dsbt_mpi"):
        result = dsbt_mpi.propagate(stored / "run.toml", out=tmp_path, pictures=False)
    assert "1 resumed from a checkpoint" in caplog.text
    assert "damaged" not in caplog.text
    with np.load(stored / "unbroken.npz") as unbroken:
        for key, expected in unbroken.items():
            found = result.summary[key] if key in result.summary else result[key]
            # The state is the same, but today's force on it is cut off further out, and has more ℓ.
            tolerance = 1e-3 if key == "acceleration_in_time" else TOLERANCE
            np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * abs(expected).max(), err_msg=key)
    assert any("begun with a core" in warning for warning in result.summary["warnings"]) == (name == "neon")
