"""The numbers of a summary that are results, as against those that describe the run."""

from typing import Any

# Entries, at any depth, that tell how the run was made or how sure it is.
_DESCRIPTIONS = frozenset(
    [
        "average",
        "boxes",
        "convergence",
        "core",
        "delay_error_as",
        "delays_as",
        "dephasing_fs",
        "detector",
        "discretization_error_as",
        "electrons",
        "format_version",
        "grid",
        "ionization_floor",
        "norm_drift",
        "offset_angle_error_deg",
        "order",
        "propagation_seconds",
        "pulses",
        "ranks",
        "states",
        "streaking_delay_error_as",
        "time_step",
        "wall_seconds",
        "window_width",
    ]
)


def measured_numbers(summary: dict[str, Any] | list[Any]) -> dict[str, float]:
    """By their paths, such as "position.2" and "populations_by_n.3"."""
    found: dict[str, float] = {}
    for key, value in summary.items() if isinstance(summary, dict) else enumerate(summary):
        if key in _DESCRIPTIONS:
            continue
        if isinstance(value, dict | list):
            found |= {f"{key}.{path}": number for path, number in measured_numbers(value).items()}
        elif isinstance(value, float):
            found[str(key)] = value
    return found


def delay_fit_errors(summary: dict[str, Any]) -> dict[str, float | None]:
    """By the names of the delays' headlines. A fit through too few delays has None."""
    errors = {"streaking_delay_as": summary.get("streaking_delay_error_as")}
    for band in summary.get("sidebands", []):
        errors[f"sideband_{band['order']}_delay_as"] = band["delay_error_as"]
    return errors
