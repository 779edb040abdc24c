"""The operator for scipy is the Hamiltonian that the run itself uses."""

import numpy as np
import pytest
from scipy.sparse.linalg import eigsh

import dsbt_mpi

XUV = {"photon_energy": "120 eV", "intensity": "1e10 W/cm^2", "envelope": "cos2", "duration": "4 cycles"}


@pytest.mark.parametrize("target", [pytest.param({"name": "H2+"}, marks=pytest.mark.slow), {"name": "Ar", "m": 0}])
def test_it_has_the_step_and_the_lowest_level_of_the_run(target):
    run = {"target": target, "pulses": {"xuv": XUV}}
    summary = dsbt_mpi.propagate(run).summary
    operator = dsbt_mpi.hamiltonian_operator(run)
    assert 2 * operator.r[0] == pytest.approx(summary["grid"]["step"])
    start = np.tile(operator.r * np.exp(-operator.r), len(operator.ell))
    (lowest,), _ = eigsh(operator, 1, which="SA", v0=start, tol=1e-7)
    assert lowest == pytest.approx(summary["initial_energy"], abs=1e-6)
