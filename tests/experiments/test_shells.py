import pytest

import dsbt_mpi
from validation.runs import weak_pulse


@pytest.mark.parametrize(("name", "state", "warns"), [("Ne", "2s", True), ("Ar", "3s", True), ("Ar", "3p", False)])
def test_only_the_valence_shell_of_a_pseudopotential_is_trusted(name, state, warns):
    warnings = dsbt_mpi.propagate(weak_pulse({"name": name, "state": state, "m": 0}, 90, 4)).summary["warnings"]
    assert any("valence p shell" in warning for warning in warnings) == warns
