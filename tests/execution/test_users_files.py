"""A run replaces and deletes only what a run has written, and notices when that has been tampered with."""

import json
import shutil

import h5py
import matplotlib.figure
import pytest

import dsbt_mpi
from dsbt_mpi import InputError, Result, Stopped
from dsbt_mpi.results.result import export_all
from tests.support import ATOM, SCAN, assert_same

QUICK = ATOM | {"spectrum": {"enabled": False}}
THREE = {"scan.delays": [-14, 0, 14]}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_users_files_outlast_a_run_and_its_overwriting(tmp_path, caplog):
    (tmp_path / "parts").mkdir()
    for name in ("notes.partial", "movie.2.partial", "parts/mesh.h5", "parts/mesh.1.partial", "scan.png", "fields.pdf"):
        (tmp_path / name).write_text(name)
    matplotlib.figure.Figure((1, 1)).savefig(tmp_path / "spectrogram.png")
    theirs = contents(tmp_path)
    dsbt_mpi.streak(SCAN, THREE, out=tmp_path)
    assert "spectrogram.png is not a picture of dsbt_mpi" in caplog.text
    dsbt_mpi.propagate(QUICK, out=tmp_path, overwrite=True, pictures=False)
    after = contents(tmp_path)
    assert {path: after.get(path) for path in theirs} == theirs
    assert not list(tmp_path.glob("parts/delay*"))


def test_overwriting_removes_the_runs_own_pictures_and_none_are_drawn_unasked(tmp_path):
    dsbt_mpi.streak(SCAN, THREE, out=tmp_path)
    assert (tmp_path / "spectrogram.png").exists()
    dsbt_mpi.propagate(QUICK, out=tmp_path, overwrite=True, pictures=False)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["parts", "result.h5", "summary.json"]


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("name", ["summary.json", "result.h5", "parts/run.json"])
def test_a_users_file_where_a_run_must_write_is_refused(name, overwrite, tmp_path):
    (tmp_path / "parts").mkdir()
    if name.endswith(".h5"):
        h5py.File(tmp_path / name, "w").close()
    else:
        (tmp_path / name).write_text(json.dumps({"mine": 1}))
    theirs = contents(tmp_path)
    with pytest.raises(InputError, match=f"{name}, which dsbt_mpi did not write"):
        dsbt_mpi.propagate(QUICK, out=tmp_path, overwrite=overwrite)
    assert contents(tmp_path) == theirs


def test_an_export_replaces_only_an_export(tmp_path, unbroken_scan):
    for _ in range(2):
        export_all(unbroken_scan, tmp_path, ["spectrogram"])
    (tmp_path / "delay.csv").write_text("delay (fs)\n1\n")
    with pytest.raises(InputError, match="did not write"):
        export_all(unbroken_scan, tmp_path, ["delay"])
    assert (tmp_path / "delay.csv").read_text() == "delay (fs)\n1\n"


def test_files_that_are_open_in_h5py_are_not_taken_for_damaged(tmp_path):
    first = dsbt_mpi.propagate(QUICK, out=tmp_path, pictures=False)
    (part,) = tmp_path.glob("parts/*.done-*.h5")
    with h5py.File(tmp_path / "result.h5"), h5py.File(part):
        assert_same(Result(tmp_path), first, 0)
        assert dsbt_mpi.propagate(QUICK, out=tmp_path, pictures=False).summary["warnings"] == first.summary["warnings"]


def test_an_emptied_manifest_is_noticed(tmp_path):
    dsbt_mpi.propagate(QUICK, out=tmp_path, pictures=False)
    (tmp_path / "parts/run.json").write_text("")
    with pytest.raises(InputError, match=r"run\.json is damaged, and .* may hold another run"):
        dsbt_mpi.propagate(QUICK, {"pulses.xuv.peak_field": 0.01}, out=tmp_path)
    again = dsbt_mpi.propagate(QUICK, out=tmp_path, pictures=False)
    assert any("run.json is damaged" in warning for warning in again.summary["warnings"])


def test_a_part_under_the_name_of_another_is_computed_again(tmp_path):
    first = dsbt_mpi.streak(SCAN, THREE, out=tmp_path, pictures=False)
    shutil.copy(*sorted(tmp_path.glob("parts/*.done-*.h5"))[:2])
    again = dsbt_mpi.streak(SCAN, THREE, out=tmp_path, pictures=False)
    assert sum("belongs to another run or delay" in warning for warning in again.summary["warnings"]) == 1
    assert_same(again, first, 0)


def test_a_stop_without_a_folder_claims_to_have_saved_nothing():
    with pytest.raises(Stopped, match="nothing is kept"):
        dsbt_mpi.streak(SCAN, walltime=0)
