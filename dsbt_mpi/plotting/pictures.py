"""The pictures of a result."""

import contextlib
import io
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dsbt_mpi.errors import InputError
from dsbt_mpi.results import durable
from dsbt_mpi.results.result import Result
from dsbt_mpi.units import BOHR_NM, FIELD_V_M, HARTREE_EV, TIME_AS, TIME_FS

_ENERGY, _DELAY, _TIME = "photoelectron energy (eV)", "XUV–IR delay (fs)", "time (fs)"


@contextlib.contextmanager
def canvas(path: Path, size: tuple[float, float] = (7.0, 4.5), layout: Any = "constrained") -> Iterator[Any]:
    from matplotlib.figure import Figure  # slow to import, and needed by one rank only

    figure, image = Figure(size, dpi=110, layout=layout), io.BytesIO()
    yield figure
    figure.savefig(image, format="png", pil_kwargs={"compress_level": 3})
    durable.write_bytes(path, image.getvalue())


def _decades(values: np.ndarray, count: int) -> dict[str, Any]:
    top = np.log10(max(values.max(), 1e-300))
    return {"C": np.log10(np.maximum(values, 10 ** (top - count))), "vmin": top - count, "vmax": top}


def _occupied(values: np.ndarray, share: float) -> slice:
    """Up to a little past the last value that is not negligible."""
    return slice(0, int(1.08 * np.flatnonzero(values >= share * values.max()).max(initial=0)) + 3)


def _spectrogram(result: Result, figure: Any) -> None:
    figure.subplots_adjust(0.1, 0.11, 0.98, 0.92)
    axes, delays, rabbitt = figure.subplots(), result["delay"] * TIME_FS, "sideband" in result
    per_energy = (
        result["integrated_spectrogram" if rabbitt else "spectrogram"].T / (result["momentum"] * HARTREE_EV)[:, None]
    )
    seen = np.flatnonzero(per_energy.max(axis=1) >= per_energy.max() * (1e-6 if rabbitt else 1e-3))
    rows = slice(max(seen[0] - 1, 0), seen[-1] + 2)
    colours = _decades(per_energy[rows], 6) if rabbitt else {"C": per_energy[rows], "vmin": 0}
    edges = (
        np.concatenate(
            [[1.5 * delays[0] - delays[1] / 2], (delays[1:] + delays[:-1]) / 2, [1.5 * delays[-1] - delays[-2] / 2]]
        )
        if len(delays) > 1
        else delays + np.array([-0.1, 0.1])
    )
    k, half = result["momentum"][rows], (result["momentum"][1] - result["momentum"][0]) / 2
    mesh = axes.pcolormesh(
        edges, np.append(k - half, k[-1] + half) ** 2 / 2 * HARTREE_EV, colours.pop("C"), cmap="magma", **colours
    )
    figure.colorbar(mesh, label="log₁₀ dP/dE (1/eV)" if rabbitt else "dP/(dE dΩ) (1/(eV sr))")
    axes.set(xlabel=_DELAY, ylabel=_ENERGY)
    if "fitted_momentum" in result:
        axes.plot(result["fit_delay"] * TIME_FS, result["fitted_momentum"] ** 2 / 2 * HARTREE_EV, "c", label="fit")
        axes.plot(
            delays,
            result["mean_momentum"] ** 2 / 2 * HARTREE_EV,
            "o",
            color="teal",
            label="energy of the mean momentum",
        )
        axes.legend(loc="upper right")
        errors = {
            "fit": result.summary["streaking_delay_error_as"],
            "grid": result.summary.get("discretization_error_as"),
        }
        bars = "".join(f" ± {error:.2g} ({name})" for name, error in errors.items() if error is not None)
        axes.set_title(f"streaking delay {result.summary['streaking_delay_as']:.2f}{bars} as".replace("-", "−"), y=1)


def _sidebands(result: Result, figure: Any) -> None:
    axes = figure.subplots()
    for index, band in enumerate(result.summary["sidebands"]):
        label = f"sideband {band['order']}" + (f": {band['delay_as']:.2f} as" if band["delay_as"] is not None else "")
        (points,) = axes.plot(result["delay"] * TIME_FS, result["sideband_signal"][:, index], "o", label=label)
        axes.plot(result["fit_delay"] * TIME_FS, result["fitted_sideband"][:, index], color=points.get_color())
    axes.set(xlabel=_DELAY, ylabel="probability in the sideband")
    axes.legend()


def _spectrum(result: Result, figure: Any) -> None:
    axes, spectrum = figure.subplots(), result["energy_spectrum"] / HARTREE_EV
    part, top = _occupied(spectrum, 1e-7), max(spectrum.max(), 1e-290)
    energy = result["energy"][part] * HARTREE_EV
    axes.plot(energy, spectrum[part], label="all directions")
    detector = 4 * np.pi * (result["detector_spectrum"] / result["momentum"])[part] / HARTREE_EV
    axes.plot(energy, detector, lw=0.7, label="along the detector, × 4π sr")
    axes.set(xlabel=_ENERGY, ylabel="dP/dE (1/eV)", ylim=(top * 1e-8, top * 30), xlim=(0, energy[-1]), yscale="log")
    axes.legend()


def _cross_section(result: Result, figure: Any) -> None:
    curves = {
        "cross section (Mb)": result["cross_section"],
        "β₂": np.round(result["beta"][1], 3) + 0 * result["cross_section"],
        "Wigner delay (as)": result["wigner_delay"] * TIME_AS,
    }
    for axes, (label, values) in zip(figure.subplots(3, sharex=True), curves.items(), strict=True):
        axes.plot(result["photon_energy"] * HARTREE_EV, values)
        axes.set(ylabel=label)
    figure.axes[1].set(ylim=(-1.2, 2.2))
    axes.set(xlabel="photon energy (eV)")


def _polar_map(
    result: Result, figure: Any, radii: np.ndarray, values: np.ndarray, decades: int, labels: tuple[str, str]
) -> None:
    every = -(-len(radii) // 260)  # about one for each pixel
    radii, values = radii[::every], values[:, ::every]
    angles = 2 * np.pi * (np.arange(len(values) + 1)[:, None] - 0.5) / len(values)
    edges = np.concatenate([[0], (radii[1:] + radii[:-1]) / 2, radii[-1:]])
    axes, colours = figure.subplots(), _decades(values, decades)
    mesh = axes.pcolormesh(np.cos(angles) * edges, np.sin(angles) * edges, colours.pop("C"), cmap="magma", **colours)
    figure.colorbar(mesh, label=labels[1])
    names = [
        "xyz"[axis.argmax()]
        if axis.max() > 1 - 1e-9
        else "(" + ", ".join(f"{part + 0:.2g}" for part in axis.round(3)) + ")"
        for axis in result["plane_axes"]
    ]
    axes.set(aspect=1, facecolor="black", xlabel=labels[0].format(names[0]), ylabel=labels[0].format(names[1]))


def _momentum_map(result: Result, figure: Any) -> None:
    part, k = _occupied(result["spectrum"], 1e-4), result["momentum"]
    values = result["plane_distribution"] / k**2
    # A Coulomb tail makes it diverge at k = 0, which would use up the colours.
    values = np.minimum(values, values[:, k >= min(0.15, k[-1])].max())
    labels = "momentum along {} (a.u. = 1.993e-24 kg m/s)", "log₁₀ dP/d³k (a.u.)"
    _polar_map(result, figure, k[part], values[:, part], 6, labels)


def _density(result: Result, figure: Any) -> None:
    map_figure, line_figure = figure.subfigures(1, 2, width_ratios=(1.15, 1))
    radii, density = result["map_radius"] * BOHR_NM, result["density"] / BOHR_NM**3
    part = _occupied(density.max(axis=0), 1e-13)
    _polar_map(
        result, map_figure, radii[part], density[:, part], 13, ("position along {} (nm)", "log₁₀ density (1/nm³)")
    )
    axes, top = line_figure.subplots(), max(density.max(), 1e-280)
    axes.plot(result["radius"] * BOHR_NM, result["axis_density"] / BOHR_NM**3, lw=0.8)
    axes.set(
        xlabel="distance along the map's horizontal axis (nm)", ylabel="density (1/nm³)", xlim=(0, radii[part][-1])
    )
    axes.set(ylim=(top * 1e-14, top * 3), yscale="log")


def _harmonics(result: Result, figure: Any) -> None:
    axes = figure.subplots()
    forms = {form: result[f"harmonics_{form}"] for form in ("acceleration", "dipole") if f"harmonics_{form}" in result}
    first = next(iter(forms.values()))
    part, top = _occupied(first, 1e-8), max(first.max(), 1e-280)
    for width, (form, power) in zip((1.4, 0.6), forms.items(), strict=False):
        axes.plot(result["harmonic_energy"][part] * HARTREE_EV, power[part], lw=width, label=f"{form} form")
    axes.set(xlabel="photon energy (eV)", ylabel="emitted power (a.u.)", ylim=(top * 1e-10, top * 3), yscale="log")
    photon = result["harmonic_energy"][1] / result["harmonic_order"][1] * HARTREE_EV
    axes.secondary_xaxis("top", functions=(lambda e: e / photon, lambda q: q * photon)).set_xlabel("harmonic order")
    axes.legend()


def _vector_lines(axes: Any, times: np.ndarray, vectors: np.ndarray, label: str) -> None:
    for name, component in zip("xyz", vectors.T, strict=True):
        if abs(component).max() >= 1e-9 * abs(vectors).max():
            axes.plot(times * TIME_FS, component, lw=0.8, label=name)
    axes.set(ylabel=label)
    axes.legend(loc="upper right")


def _observables(result: Result, figure: Any) -> None:
    top, middle, bottom = figure.subplots(3, sharex=True)
    for name in ("norm", "survival"):
        top.plot(result["time"] * TIME_FS, result[f"{name}_in_time"], label=name)
    top.set(ylabel="probability")
    top.legend()
    middle.plot(result["time"] * TIME_FS, result["energy_in_time"] * HARTREE_EV)
    middle.set(ylabel="energy (eV)")
    _vector_lines(bottom, result["time"], result["position_in_time"] * BOHR_NM, "position (nm)")
    bottom.set(xlabel=_TIME)


def _fields(arrays: Any, figure: Any) -> None:
    top, bottom = figure.subplots(2, sharex=True)
    _vector_lines(top, arrays["field_time"], arrays["field"] * FIELD_V_M * 1e-9, "field (V/nm)")
    potential = arrays["vector_potential"] * FIELD_V_M * 1e-9 * TIME_FS
    _vector_lines(bottom, arrays["field_time"], potential, "vector potential (V fs/nm)")
    bottom.set(xlabel=_TIME)


def _levels(result: Result, figure: Any) -> None:
    axes, drawn = figure.subplots(), set()
    for energy, density, state in zip(
        result["level_energy"], result["radial_density"], result.summary["states"], strict=True
    ):
        if round(energy, 7) not in drawn or (state["state"][-1].isalpha() and state.get("m") == 0):
            name = ", ".join(f"{key} {value}" for key, value in state.items())
            part = _occupied(density, 1e-3)
            axes.plot(
                result["radius"][part] * BOHR_NM, density[part] / BOHR_NM, label=f"{energy * HARTREE_EV:.4f} eV: {name}"
            )
        drawn.add(round(energy, 7))
    axes.set(xlabel="distance from the centre (nm)", ylabel="dP/dr (1/nm)")
    if drawn:
        axes.legend(*(items[:14] for items in axes.get_legend_handles_labels()), fontsize="small")


def _scan(result: Result, figure: Any) -> None:
    panels: dict[str, list[str]] = {}
    for name in result.dims:
        if name.startswith("scan_"):
            alike = {"scan_energy": "energy (eV)", "scan_sideba": "delay (as)"}.get(name[:11])
            panels.setdefault(alike or _with_unit(name.removeprefix("scan_")), []).append(name)
    figure.set_figheight(max(4.5, 1.7 * len(panels)))
    rows = figure.subplots(max(len(panels), 1), sharex=True, squeeze=False)[:, 0]
    for axes, (label, names) in zip(rows, panels.items(), strict=False):
        for name in names:
            axes.plot(result["scan"], result[name] * (HARTREE_EV if "eV" in label else 1), "o-", label=name[5:])
        axes.set(ylabel=label)
        if 1 < len(names) < 12:
            axes.legend(fontsize="small")
    rows[-1].set(xlabel=f"{result.summary['scan']['key']} ({result.units['scan']})")


def _with_unit(name: str) -> str:
    stem, _, unit = name.rpartition("_")
    return (f"{stem} ({unit})" if unit in ("as", "Mb") else name).replace("_", " ")


_WIDE, _TALL, _SQUARE, _PLAIN = (11.0, 4.5), (7.0, 6.0), (6.2, 5.0), (7.0, 4.5)
# Each picture, with the array that a result must hold for it.
PICTURES: dict[str, tuple[str, Callable[[Result, Any], None], tuple[float, float]]] = {
    "spectrogram": ("spectrogram", _spectrogram, _PLAIN),
    "sidebands": ("sideband", _sidebands, _PLAIN),
    "spectrum": ("spectrum", _spectrum, _PLAIN),
    "cross_section": ("cross_section", _cross_section, _TALL),
    "momentum_map": ("plane_distribution", _momentum_map, _SQUARE),
    "density": ("density", _density, _WIDE),
    "harmonics": ("harmonic_energy", _harmonics, _PLAIN),
    "observables": ("time", _observables, _TALL),
    "fields": ("field", _fields, _PLAIN),
    "levels": ("level_energy", _levels, _PLAIN),
    "scan": ("scan", _scan, _PLAIN),
}
_ON_REQUEST = ("fields", "observables")


def draw_all(result: Result, folder: Path, main_only: bool = False, prefix: str = "") -> list[Path]:
    """The pictures that suit the result. With `main_only`, those that a run draws unasked."""
    drawn = []
    for name, (needed, draw, size) in PICTURES.items():
        if needed in result and not (main_only and name in _ON_REQUEST):
            drawn.append(folder / f"{prefix}{name}.png")
            with canvas(drawn[-1], size, None if name == "spectrogram" else "constrained") as figure:
                draw(result, figure)
    for index, case in enumerate(result.cases[: 1 if main_only else None]):
        drawn += draw_all(case, folder, main_only, f"case_{index}_")
    return drawn


def make_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}. Use another --out") from None
    return folder


def draw_fields(arrays: Mapping[str, np.ndarray], path: Path) -> None:
    make_folder(path.parent)
    with canvas(path) as figure:
        _fields(arrays, figure)
