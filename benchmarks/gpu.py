"""The production runs as whole processes, on a GPU and on one core. Run it as `python -m benchmarks.gpu`."""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import process
from benchmarks.production import REFERENCES
from dsbt_mpi import Result
from validation import DRIVERS, REFERENCE, bands
from validation.cases.production import FIVE_DELAYS, FIVE_DELAYS_TOLERANCE_AS
from validation.markdown import table

# A run of the gallery, and its settings.
RUNS: dict[str, tuple[str, dict[str, object]]] = {name: (name, {}) for name in REFERENCES} | {
    "elliptical-fine": ("elliptical", {"method.accuracy": "fine"}),
    "five-delays": ("molecule-streak", {f"scan.delays.{key}": value for key, value in FIVE_DELAYS.items()}),
}
COLUMNS = ("run", "steps: core, GPU (s)", "gain", "process: core, GPU (s)", "gain", "error / tolerance", "difference")
_LIMIT = 3600  # seconds for one process
_AGREEMENT = 1e-9  # arrays that differ by more are named


class Timing(NamedTuple):
    steps: float  # seconds, with the growth and its tables, by the run's own account
    process: float
    result: Result


def timed(name: str, device: str) -> Timing:
    gallery_name, settings = RUNS[name]
    line = [*process.gallery_line(DRIVERS / f"{gallery_name}.toml"), "--device", device]
    line += [f"--set={key}={value}" for key, value in settings.items()]
    with tempfile.TemporaryDirectory() as folder:
        cost = process.run(line, Path(folder), _LIMIT)
        result = Result(Path(folder, "out"))
        return Timing(result.summary["propagation_seconds"], cost.wall, result)


def error_text(name: str, result: Result) -> str:
    """In units of the tolerance."""
    if name == "five-delays":
        error = result.summary["streaking_delay_as"] - REFERENCE["molecule-streak"]["streaking_delay_as"]
        return f"{abs(error) / FIVE_DELAYS_TOLERANCE_AS:.2f}"
    reference = REFERENCES[RUNS[name][0]]
    errors = bands.errors(bands.of_result(result, reference), reference)
    return f"{max(errors.values()):.2f}" if errors else ""


def difference_text(found: Result, expected: Result) -> str:
    """The largest in any array, as a share of its largest value."""
    shares = {
        name: np.nanmax(abs(found[name] - expected[name])) / scale
        for name in expected.dims
        if (scale := np.nanmax(abs(expected[name]), initial=0))
    }
    others = [f"{name} {share:.0e}" for name, share in shares.items() if not share <= _AGREEMENT]
    return "; ".join([f"{max(share for share in shares.values() if share <= _AGREEMENT):.0e}", *others])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"among {', '.join(RUNS)}")
    args = parser.parse_args()
    if unknown := set(args.names) - set(RUNS):
        parser.error(f"no such run: {', '.join(unknown)}")
    try:
        timed("attoclock", "gpu")  # fills the caches of the kernels and of the fonts
    except process.Unfinished as reason:
        sys.exit(str(reason))
    print(table(COLUMNS, []), end="")
    for name in args.names or RUNS:
        core, gpu = (timed(name, device) for device in ("cpu", "gpu"))
        cells = [name]
        for slow, fast in ((core.steps, gpu.steps), (core.process, gpu.process)):
            cells += [f"{slow:.3g}, {fast:.3g}", f"{slow / fast:.3g}"]
        cells += [error_text(name, gpu.result), difference_text(gpu.result, core.result)]
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
