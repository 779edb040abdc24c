"""What a run says about its results in the log."""

from typing import Any

from dsbt_mpi.results.report import Report


def describe_report(report: Report) -> str:
    summary = report.summary
    if report.cases:
        scan = summary["scan"]
        parts = [describe_report(case).replace("\n", "\n  ") for case in report.cases]
        pairs = zip(scan["values"], parts, strict=True)
        return "\n".join(f"{scan['key']} = {value}:\n  {part}" for value, part in pairs)
    fit_errors: dict[str, Any] = {"streaking_delay_as": summary.get("streaking_delay_error_as")}
    for band in summary.get("sidebands", []):
        fit_errors[f"sideband_{band['order']}_delay_as"] = band["delay_error_as"]
    lines = []
    for name, value in report.headlines.items():
        digits = 5 if name.endswith("_as") else 8
        line = f"{name} = {value:.{digits}g}"
        if fit_errors.get(name) is not None:
            line += f" ± {fit_errors[name]:.2g} (fit)"
        if verdict := summary.get("convergence", {}).get(name):
            line += f" ± {verdict['error']:.2g} (grid; limited by the {verdict['limited_by'].replace('_', ' ')})"
        lines.append(line)
    return "\n".join(lines) or "done"
