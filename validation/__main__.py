"""Run every case, or those named, and print the table. The status is 1 if a limit is missed."""

import argparse
import logging
import sys

from validation.cases import CASES
from validation.markdown import table


def main() -> int:
    parser = argparse.ArgumentParser("python -m validation", description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    names = parser.parse_args().cases or list(CASES)
    if unknown := set(names) - set(CASES):
        parser.error(f"no such case: {', '.join(unknown)}")
    logging.getLogger("dsbt_mpi").setLevel(logging.ERROR)
    print(table(("quantity", "against", "error", "limit", "unit"), []), end="")
    missed = 0
    for name in names:
        for row in CASES[name]():
            missed += not row.passes
            error = f"{row.error:.2g}" + " **missed**" * (not row.passes)
            print(f"| {row.quantity} | {row.against} | {error} | {row.limit:g} | {row.unit} |", flush=True)
    return int(missed > 0)


sys.exit(main())
