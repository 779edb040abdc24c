"""What a run says about its results in the log."""

import math

from dsbt_mpi.experiments.numbers import delay_fit_errors
from dsbt_mpi.results.report import Report

# Without an error bar a number is printed to a tenth of what is promised for it.
_DIGITS = 4  # at the normal accuracy
_LEVEL_DIGITS = 6  # a level is good to 1e-4 hartree, and mostly far better
_MOST_DIGITS = 10


def describe_report(report: Report) -> str:
    summary = report.summary
    if "shells" in summary and "scan" not in summary:
        return _describe_shells(report)
    if report.cases:
        scan = summary["scan"]
        parts = [describe_report(case).replace("\n", "\n  ") for case in report.cases]
        pairs = zip(scan["values"], parts, strict=True)
        return "\n".join(f"{scan['key']} = {value}:\n  {part}" for value, part in pairs)
    fit_errors = delay_fit_errors(summary) | {"offset_angle_deg": summary.get("offset_angle_error_deg")}
    average = summary.get("average", {})
    lines = []
    for name, value in report.headlines.items():
        verdict = summary.get("convergence", {}).get(name)
        line = f"{name} = {_as_deserved(name, value, report, verdict['error'] if verdict else 0.0)}"
        if fit_errors.get(name) is not None:
            line += f" ± {fit_errors[name]:.2g} (fit)"
        if verdict:
            line += f" ± {verdict['error']:.2g} (grid; limited by the {verdict['limited_by'].replace('_', ' ')})"
        if name in average.get("errors", {}):
            line += f" ± {average['errors'][name]:.2g} (focus)"
        lines.append(line)
    if "intensities" in average:
        bands = f", and good to {average['spectrum_error']:.2%} in its bands" if "spectrum_error" in average else ""
        lines.append(f"the {average['focus']} focus is a sum over {average['intensities']} intensities{bands}")
    return "\n".join(lines) or "done"


def _describe_shells(report: Report) -> str:
    parts = [describe_report(case).replace("\n", "\n  ") for case in report.cases]
    lines = [f"{name}:\n  {part}" for name, part in zip(report.summary["shells"], parts, strict=True)]
    for difference in report.summary["delay_differences"]:
        on_grid = difference.get("discretization_error_as")
        line = (
            f"{difference['name']} = {_as_deserved(difference['name'], difference['delay_as'], report, on_grid or 0)}"
        )
        if difference["delay_error_as"] is not None:
            line += f" ± {difference['delay_error_as']:.2g} (fit)"
        if on_grid is None:
            line += f" ± {difference['promised_error_as']:.2g} (promised; --converge measures it)"
        else:
            line += f" ± {on_grid:.2g} (grid)"
        lines.append(line)
    return "\n".join(lines)


def _as_deserved(name: str, value: float, report: Report, error: float) -> str:
    """`error` is zero where there is no error bar."""
    floor = report.summary.get("ionization_floor", 0.0) if name in ("ionization", "one_minus_survival") else 0.0
    if floor and value < floor:
        return f"under {floor:.0e}"
    digits = _LEVEL_DIGITS if name.startswith("energy") else _DIGITS
    digits -= round(math.log10(report.accuracy.error))
    if error and value:
        digits = _digits_above(value, error) + 1
    if floor:
        digits = min(digits, _digits_above(value, floor))
    return f"{value:.{min(max(digits, 1), _MOST_DIGITS)}g}"


def _digits_above(value: float, error: float) -> int:
    """The significant digits of the value, down to the first of the error."""
    return math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 1
