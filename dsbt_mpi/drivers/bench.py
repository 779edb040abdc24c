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
            load_kernels(world)
            from dsbt_mpi.execution import benchmark
            from dsbt_mpi.experiments.commands import make_request

            shapes = {"atom": benchmark.ATOM}
            memory = None
            if not args.quick:
                shapes["tilted molecule"] = benchmark.MOLECULE
                memory = benchmark.memory_copies(world, lambda run: make_request("propagate", run))
            found = benchmark.measure(world, shapes, memory)
            if world.leads:
                print(json.dumps(found, indent=2) if args.json else benchmark.describe(found))

    return guarded(work)


if __name__ == "__main__":
    sys.exit(main())
