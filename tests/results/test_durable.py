"""A write that fails gives one message."""

import pytest

from dsbt_mpi import RunError
from dsbt_mpi.results.durable import writing


@pytest.mark.parametrize(("error", "cause"), [(RuntimeError("no room\nin detail"), "no room"), (OSError(), "OSError")])
def test_a_failed_write_names_its_cause(tmp_path, error, cause):
    with (
        pytest.raises(RunError, match=rf"cannot write .*: {cause}\. What was saved"),
        writing(tmp_path / "whole", tmp_path / "partial"),
    ):
        raise error
