import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import hypothesis
import pytest

import dsbt_mpi
from tests.support import SCAN

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session")
def unbroken_scan():
    return dsbt_mpi.streak(SCAN)
