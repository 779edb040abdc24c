"""The picture of a scan over a key: each headline number against the key's value."""

from typing import Any

from dsbt_mpi.observables.core.observable import Picture
from dsbt_mpi.results.result import Result
from dsbt_mpi.units import HARTREE_EV

_PANEL_INCHES = 1.7
_ENERGY_LABEL = "energy (eV)"


def _draw(result: Result, figure: Any) -> None:
    panels: dict[str, list[str]] = {}
    for name in result.dims:
        if name.startswith("scan_"):
            headline = name.removeprefix("scan_")
            panels.setdefault(_panel_label(headline), []).append(headline)
    figure.set_figheight(max(figure.get_figheight(), _PANEL_INCHES * len(panels)))
    rows = figure.subplots(max(len(panels), 1), sharex=True, squeeze=False)[:, 0]
    for axes, (label, headlines) in zip(rows, panels.items(), strict=False):
        factor = HARTREE_EV if label == _ENERGY_LABEL else 1
        for headline in headlines:
            words = headline.removesuffix("_as").replace("_", " ") if len(headlines) > 1 else None
            axes.plot(result["scan"], result[f"scan_{headline}"] * factor, "o-", label=words)
        axes.set(ylabel=label)
    users_text = f"{result.summary['scan']['key']} ({result.units['scan']})"
    rows[-1].set_xlabel(users_text, parse_math=False, usetex=False)


def _panel_label(headline: str) -> str:
    """Numbers with one label share a panel: all levels do, and all sidebands."""
    if headline.startswith("energy"):
        return _ENERGY_LABEL
    if headline.startswith("sideband"):
        return "delay (as)"
    stem, _, unit = headline.rpartition("_")
    label = f"{stem} ({unit})" if unit in ("as", "Mb") else headline
    return label.replace("_", " ")


KEY_SCAN = Picture("scan", "scan", _draw)
