"""The cost of a step and its parts, a rank's memory, and the best layout of ranks on this machine."""

import json
import logging
import sys
from collections.abc import Sequence

from dsbt_mpi.drivers.launcher import all_ranks, guarded, load_kernels
from dsbt_mpi.drivers.run_command import Parser


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser("dsbt bench", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="time the atom only, and leave the memory out")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    args = parser.parse_args(argv)

    def work() -> None:
        logging.getLogger("dsbt_mpi").setLevel(logging.ERROR)
        with all_ranks() as world:
            world.on_leader(load_kernels)
            from dsbt_mpi.execution import benchmark

            shapes = {"atom": benchmark.ATOM} | ({} if args.quick else {"tilted molecule": benchmark.MOLECULE})
            found = benchmark.measure(world, shapes, memory=not args.quick)
            if world.leads:
                print(json.dumps(found, indent=2) if args.json else benchmark.describe(found))

    return guarded(work)


if __name__ == "__main__":
    sys.exit(main())
