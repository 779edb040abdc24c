"""Checks of dsbt_mpi against independent values. `python -m validation` prints the table in docs/validation.md."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DRIVERS = ROOT / "drivers"
REFERENCE = tomllib.loads((ROOT / "validation/reference.toml").read_text())
