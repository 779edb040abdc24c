"""The error bars of --converge must cover the distance to a much finer run, and not by far."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import dsbt_mpi
from validation.rows import Row, Rows, absolute_error
from validation.runs import HYDROGEN, STREAK, W1, W2, weak_pulse

FINER = {"grid.step": 0.13, "method.tolerance": 1e-10}
FINER_W2 = {"grid.step": 0.16, "method.tolerance": 1e-6, "spectrum.enabled": False}
# Keeping the states rules out free flight, whose error the finer run would otherwise share.
FINER_STREAK = FINER | {"grid.step": 0.16, "output.keep_states": True}


def error_bars() -> Rows:
    yield from _error_bar("W1", dsbt_mpi.propagate, W1, "one_minus_survival", FINER | {"grid.n_theta": 12})
    yield from _error_bar("W2", dsbt_mpi.propagate, W2, "one_minus_survival", FINER_W2)
    weak = weak_pulse(HYDROGEN, 60)
    yield from _error_bar("the cross section at 60 eV", dsbt_mpi.propagate, weak, "cross_section_Mb", FINER)
    yield from _error_bar("the streaking delay", dsbt_mpi.streak, STREAK, "streaking_delay_as", FINER_STREAK)


def error_bars_short() -> Rows:
    """One strong-field run and one delay scan, both in two cycles of bluer light."""
    blue = {"pulses.ir.wavelength": "400 nm", "pulses.ir.duration": "2 cycles"}
    yield from _error_bar("a short W2", dsbt_mpi.propagate, W2, "one_minus_survival", FINER_W2, blue)
    scan = blue | {"pulses.xuv.fwhm": "120 as", "scan.delays": [-18, -6, 6, 18]}
    yield from _error_bar("a short delay scan", dsbt_mpi.streak, STREAK, "streaking_delay_as", FINER_STREAK, scan)


def _error_bar(
    name: str,
    command: Callable[..., dsbt_mpi.Result],
    run: Path | dict[str, Any],
    key: str,
    finer: dict[str, Any],
    changes: dict[str, Any] | None = None,
) -> Rows:
    """`changes` apply to both runs, and `finer` to the finer one as well."""
    verdict = command(run, changes, converge=True).summary["convergence"][key]
    fine_value = command(run, (changes or {}) | finer).summary[key]
    distance = absolute_error(verdict["value"], fine_value)
    quantity = f"--converge on {name}: distance to a much finer run"
    yield Row(quantity, "its error bar", distance / verdict["error"], 1, "ratio")
    yield Row("and the error bar", "that distance", verdict["error"] / distance, 10, "ratio")
