"""Run every case, or those named, and print the table. The status is 1 if a limit is missed."""

import argparse
import logging
import sys

from validation.cases import CASES, SHORT_FORMS, TOO_SLOW
from validation.markdown import table


def main() -> int:
    parser = argparse.ArgumentParser("python -m validation", description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--short", action="store_true", help="run the slow cases in their short forms, as the tests do")
    arguments = parser.parse_args()
    cases = CASES | SHORT_FORMS if arguments.short else CASES
    names = arguments.cases or [name for name in cases if not (arguments.short and name in TOO_SLOW)]
    if unknown := set(names) - set(cases):
        parser.error(f"no such case: {', '.join(unknown)}")
    logging.getLogger("dsbt_mpi").setLevel(logging.ERROR)
    print(table(("quantity", "against", "error", "limit", "unit"), []), end="")
    status = 0
    for name in names:
        for row in cases[name]():
            error = f"{row.error:.2g}"
            if not row.passes:
                error += " **missed**"
                status = 1
            print(f"| {row.quantity} | {row.against} | {error} | {row.limit:g} | {row.unit} |", flush=True)
    return status


sys.exit(main())
