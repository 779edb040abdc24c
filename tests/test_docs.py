"""The examples in the docs run, and their links and key lists are whole."""

import re
import subprocess
import sys

import pytest

import dsbt_mpi
from dsbt_mpi.config.run_model import TABLES
from tests.support import environment
from validation import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.stem)
def test_examples_run(page, tmp_path):
    commands = [line.removeprefix("$ ") for block in blocks(page, "console") for line in block.splitlines()]
    for line in ([sys.executable, "-c", "\n".join(blocks(page, "python"))], ["bash", "-ec", "\n".join(commands)]):
        done = subprocess.run(
            line, cwd=tmp_path, env=environment(), capture_output=True, text=True, timeout=600, check=False
        )
        assert done.returncode == 0, done.stdout + done.stderr
    for run in blocks(page, "toml"):
        (tmp_path / "run.toml").write_text(run)
        summary = dsbt_mpi.streak(tmp_path / "run.toml").summary
        assert -20 < summary["streaking_delay_as"] < 0
        assert summary["warnings"] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https://)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_key_and_public_name_is_documented():
    reference = (ROOT / "docs/run-file.md").read_text()
    assert [
        key for keys in TABLES.values() for key in keys.model_fields if not re.search(rf"[`.]{key}\b", reference)
    ] == []
    api = (ROOT / "docs/api.md").read_text() + (ROOT / "docs/transform.md").read_text()
    assert [name for name in dsbt_mpi.__all__ if not re.search(rf"[` ]{name}[`(\n]", api)] == []
