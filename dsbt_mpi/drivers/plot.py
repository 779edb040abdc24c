"""The pictures that suit a result, and its arrays as CSV."""

import sys
from collections.abc import Sequence
from pathlib import Path

from dsbt_mpi.drivers.launcher import guarded
from dsbt_mpi.drivers.run_command import Parser
from dsbt_mpi.parallel.launch import is_first_task


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser("dsbt plot", description=__doc__)
    parser.add_argument("result", type=Path, metavar="RESULT.h5", help="a result, or its folder")
    parser.add_argument("--out", type=Path, metavar="DIR", help="where to write (default: beside the result)")
    parser.add_argument("--csv", nargs="*", metavar="ARRAY", help="export these arrays, or all, in place of pictures")
    args = parser.parse_args(argv)

    def work() -> None:
        from dsbt_mpi.plotting.pictures import draw_all, make_folder
        from dsbt_mpi.results.result import Result, export_all

        result = Result(args.result)
        folder = make_folder(args.out or (args.result if args.result.is_dir() else args.result.parent))
        print(*(draw_all(result, folder) if args.csv is None else export_all(result, folder, args.csv)), sep="\n")

    return guarded(work) if is_first_task() else 0


if __name__ == "__main__":
    sys.exit(main())
