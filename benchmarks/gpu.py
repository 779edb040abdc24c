"""The production runs as whole processes, on a GPU and on one core. Run it as `python -m benchmarks.gpu`."""

import argparse
import re
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import process
from benchmarks.production import REFERENCES
from dsbt_mpi import Result
from validation import DRIVERS, bands
from validation.markdown import table

COLUMNS = ("run", "steps: core, GPU (s)", "gain", "process: core, GPU (s)", "gain", "error / tolerance", "difference")
_SECONDS = {"s": 1, "min": 60, "h": 3600}
_LIMIT = 3600  # seconds for one process


class Timing(NamedTuple):
    steps: float  # seconds, by the run's own account
    process: float
    result: Result


def timed(name: str, device: str, settings: list[str]) -> Timing:
    line = [*process.gallery_line(DRIVERS / f"{name}.toml"), "--device", device]
    with tempfile.TemporaryDirectory() as folder:
        cost = process.run([*line, *(f"--set={setting}" for setting in settings)], Path(folder), _LIMIT)
        ((number, unit),) = re.findall(r"\+ propagation ([\d.]+) (\w+)", Path(folder, "log").read_text())
        return Timing(float(number) * _SECONDS[unit], cost.wall, Result(Path(folder, "out")))


def largest_difference(found: Result, expected: Result) -> str:
    """Of any array, as a share of its largest value."""
    shares = {
        name: np.nanmax(abs(found[name] - expected[name])) / scale
        for name in expected.dims
        if (scale := np.nanmax(abs(expected[name]), initial=0))
    }
    worst = max(shares, key=shares.__getitem__)
    return f"{shares[worst]:.0e} ({worst})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"among {', '.join(REFERENCES)}")
    parser.add_argument("--set", action="append", default=[], help="as the commands take it")
    args = parser.parse_args()
    if unknown := set(args.names) - set(REFERENCES):
        parser.error(f"no such run: {', '.join(unknown)}")
    try:
        timed("w1", "gpu", [])  # fills the caches of the kernels and of the fonts
    except process.Unfinished as reason:
        sys.exit(str(reason))
    print(table(COLUMNS, []), end="")
    for name in args.names or REFERENCES:
        core, gpu = (timed(name, device, args.set) for device in ("cpu", "gpu"))
        errors = bands.errors(bands.of_result(gpu.result, REFERENCES[name]), REFERENCES[name])
        cells = [name]
        for slow, fast in ((core.steps, gpu.steps), (core.process, gpu.process)):
            cells += [f"{slow:.3g}, {fast:.3g}", f"{slow / fast:.2g}"]
        cells += [f"{max(errors.values()):.2f}" if errors else "", largest_difference(gpu.result, core.result)]
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
