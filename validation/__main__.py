"""Run every case, or those named, and print the table; or run the audit. The status is 1 if a limit is missed."""

import argparse
import logging
import sys

from validation.audit.verdicts import MOST_SECONDS, audit
from validation.cases import CASES, SHORT_FORMS, TOO_SLOW
from validation.markdown import table


def main() -> int:
    parser = argparse.ArgumentParser("python -m validation", description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"{', '.join(CASES)}; or audit, alone")
    parser.add_argument("--short", action="store_true", help="run the slow cases in their short forms, as the tests do")
    parser.add_argument("--seed", type=int, default=0, help="of the audit")
    parser.add_argument("--count", type=int, default=300, help="the audit's runs")
    parser.add_argument("--first", type=int, default=0, help="the number of its first run")
    parser.add_argument("--seconds", type=float, default=MOST_SECONDS, help="the most that a reference is to take")
    arguments = parser.parse_args()
    logging.getLogger("dsbt_mpi").setLevel(logging.ERROR)
    if arguments.cases == ["audit"]:
        if min(arguments.seed, arguments.first) < 0 or arguments.count < 1 or not arguments.seconds >= 1:
            parser.error("--seed and --first must be at least 0, and --count and --seconds at least 1")
        indices = range(arguments.first, arguments.first + arguments.count)
        return 0 if audit(arguments.seed, indices, arguments.seconds) else 1
    cases = CASES | SHORT_FORMS if arguments.short else CASES
    names = arguments.cases or [name for name in cases if not (arguments.short and name in TOO_SLOW)]
    if unknown := set(names) - set(cases):
        parser.error(f"no such case: {', '.join(unknown)}")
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
