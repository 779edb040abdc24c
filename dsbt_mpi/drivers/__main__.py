"""`dsbt NAME …` is `python -m dsbt_mpi.drivers.NAME …`."""

import argparse
import importlib
import sys
from collections.abc import Sequence

from dsbt_mpi import __version__
from dsbt_mpi.drivers.run_command import Parser


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser("dsbt", description="One electron in laser fields. Each command has its own --help.")
    parser.add_argument("--version", action="version", version=f"dsbt_mpi {__version__}")
    parser.add_argument("command", choices=("streak", "rabbitt", "absorb", "propagate", "states", "plot", "bench"))
    parser.add_argument("arguments", nargs=argparse.REMAINDER)
    args = parser.parse_args(argv)
    return importlib.import_module(f"dsbt_mpi.drivers.{args.command}").main(args.arguments)


if __name__ == "__main__":
    sys.exit(main())
