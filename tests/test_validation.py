import numpy as np
import pytest

from validation import REFERENCE, oracles
from validation.cases import CASES, SLOW


@pytest.mark.parametrize("name", [name for name in CASES if name not in SLOW])
def test_case_is_within_its_limits(name):
    rows = list(CASES[name]())
    assert rows
    assert [row for row in rows if not row.passes] == []


def test_the_spheroidal_oracle_knows_the_reference_levels():
    levels = REFERENCE["h2plus"]
    sigma, pi = (oracles.two_centre_levels((1, 1), 2, m) for m in (0, 1))
    np.testing.assert_allclose(sigma[:4], sorted(levels["sigma_g"] + levels["sigma_u"]), atol=1e-7)
    np.testing.assert_allclose(pi[:2], [levels["pi_u"][0], levels["pi_g"][0]], atol=1e-7)
