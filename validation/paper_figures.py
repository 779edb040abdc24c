"""The paper's nine figures."""

import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.special

from dsbt_mpi import SphericalBesselTransform
from dsbt_mpi.plotting.sheet import canvas
from validation import paper

RADII = (51.2, 102.4, 204.8)
OSCILLATOR_RADII = (12.8, 25.6, 51.2)
SHARED_MOMENTUM = 8 * np.pi / RADII[0]  # on the uniform grid of every radius
_STYLES = ("-", "--", ":")


def _panels(path: Path, draw: Callable[[Any, Any], None], cases: tuple[Any, ...], **labels: str) -> None:
    with canvas(path, (9, 6.2) if len(cases) > 2 else (9, 3.8)) as figure:
        for axes, case in zip(np.ravel(figure.subplots((len(cases) + 1) // 2, 2)), cases, strict=True):
            axes.set(**labels)
            draw(axes, case)
        figure.axes[0].legend(fontsize="small")


def _basis_function(ell: int, radius: float, k: float) -> tuple[SphericalBesselTransform, int, np.ndarray]:
    transform = SphericalBesselTransform(ell, round(radius / 0.4), 0.4)
    slot = int(abs(transform.k - k).argmin())
    unit_vector = np.zeros(transform.size)
    unit_vector[slot] = 1
    return transform, slot, transform.inverse(unit_vector) * np.sqrt(transform.size / 2)


def transform_figures(out: Path) -> None:
    def gaussians(axes: Any, ell: int) -> None:
        for radius, style in zip(RADII, _STYLES, strict=True):
            axes.semilogy(*paper.gaussian_errors(ell, radius), style, label=f"R = {radius}")
        axes.set(title=f"ℓ = {ell}", xlim=(0, 5), ylim=(1e-8, 3e-3))

    def functions(axes: Any, ell: int) -> None:
        k = (ell // 2 + 1) * np.pi / RADII[0]  # the lowest that has a Bessel function
        r = np.linspace(0, RADII[0], 200)
        axes.plot(r, k * r * scipy.special.spherical_jn(ell, k * r), "k", lw=3, alpha=0.25, label="kr·j(kr)")
        for radius, style in zip(RADII, _STYLES, strict=True):
            transform, _, values = _basis_function(ell, radius, k)
            axes.plot(transform.r, values, style, label=f"R = {radius}")
        axes.set(title=f"ℓ = {ell}, k = {k:.3f}", xlim=(0, RADII[0]))

    def extra(axes: Any, slot: int) -> None:
        transform, _, values = _basis_function(3, RADII[0], slot * np.pi / RADII[0])
        axes.plot(transform.r, values, ".-", label="extra function")
        axes.set(title=f"ℓ = 3, n = {slot}", xlim=(0, 12))

    def errors(corrected: bool) -> Callable[[Any, int], None]:
        def draw(axes: Any, ell: int) -> None:
            for radius, style in zip(RADII, _STYLES, strict=True):
                transform, slot, values = _basis_function(ell, radius, SHARED_MOMENTUM)
                x = (transform.corrected_k if corrected else transform.k)[slot] * transform.r
                axes.semilogy(
                    transform.r, abs(values - x * scipy.special.spherical_jn(ell, x)), style, label=f"R = {radius}"
                )
            axes.set(title=f"ℓ = {ell}", ylim=(1e-6, 1))

        return draw

    ells = (1, 2, 3, 4)
    radial = "r (bohr)"
    _panels(out / "figure1.png", gaussians, ells, xlabel="k (a.u.)", ylabel="error of the transform")
    _panels(out / "figure2.png", functions, ells, xlabel=radial, ylabel="basis function")
    _panels(out / "figure3.png", extra, (0, 1), xlabel=radial, ylabel="basis function")
    _panels(out / "figure4.png", errors(False), ells, xlabel=radial, ylabel="error, uniform k")
    _panels(out / "figure5.png", errors(True), ells, xlabel=radial, ylabel="error, corrected k")


def oscillator_figures(out: Path) -> Iterator[tuple[Any, ...]]:
    """Also yields the largest errors: by the paper's scheme with each kind of momenta, and by default."""
    cases = tuple((gauge, omega) for gauge in ("length", "velocity") for omega in (1, 2))
    methods = {name: {"scheme": "paper", "momenta": name} for name in ("uniform", "bessel_roots")} | {"default": {}}
    errors = {
        (gauge, omega, radius, name): paper.oscillator_errors(omega, radius, method | {"gauge": gauge})
        for gauge, omega in cases
        for radius in OSCILLATOR_RADII
        for name, method in methods.items()
    }
    for number, momenta in ((6, "uniform"), (7, "bessel_roots")):

        def draw(axes: Any, case: tuple[str, int], momenta: str = momenta) -> None:
            for radius, style in zip(OSCILLATOR_RADII, _STYLES, strict=True):
                axes.semilogy(paper.OSCILLATOR_TIMES, errors[*case, radius, momenta], style, label=f"R = {radius}")
            axes.semilogy(
                paper.OSCILLATOR_TIMES, errors[*case, 12.8, "default"], "k", lw=0.7, label="default, R = 12.8"
            )
            axes.set(title=f"{case[0]} gauge, ω = {case[1]}", ylim=(1e-10, 1))

        _panels(out / f"figure{number}.png", draw, cases, xlabel="t (a.u.)", ylabel="δ")
    for gauge, omega, radius in dict.fromkeys(key[:3] for key in errors):
        yield gauge, omega, radius, *(f"{errors[gauge, omega, radius, name].max():.1e}" for name in methods)


def molecule_figures(out: Path, steps: tuple[float, ...]) -> Iterator[tuple[Any, ...]]:
    """Also yields, for each grid, the one-photon peak of r²·density along z, and the survival."""
    main = {"step": 0.2, "n_theta": 16}
    series = {
        "step": [{"step": step, "n_theta": 8} for step in steps],
        "n_theta": [main | {"n_theta": n} for n in (4, 8, 16)],
    }
    r = np.linspace(1, 300, 1500)

    def profile(grid: dict[str, float] | None, probe_time: float = 0) -> np.ndarray:
        result = paper.pump_probe(probe_time, grid, out)
        return np.interp(r, result["radius"], result["axis_density"] * result["radius"] ** 2, right=0)

    with canvas(out / "figure8.png", (10, 4.2)) as figure:
        left, right = figure.subplots(1, 2)
        for probe_time in (0, -25, -50):
            left.semilogy(r, profile(main, probe_time) / r**2, lw=0.8, label=f"probe at {probe_time}")
        left.semilogy(r, profile(None) / r**2, "k:", lw=0.8, label="probe at 0, by default")
        left.set(xlabel="r along z (bohr)", ylabel="density (a.u.)", ylim=(1e-16, 1))
        left.legend()
        result = paper.pump_probe(0, main, out)
        angle = np.append(result["map_angle"], 2 * np.pi)[:, None]
        radius = result["map_radius"]
        levels = np.log10(np.vstack([result["density"], result["density"][:1]]) + 1e-30)
        mesh = right.pcolormesh(
            np.sin(angle) * radius, np.cos(angle) * radius, levels, vmin=-14, vmax=-6, cmap="gray_r", shading="gouraud"
        )
        right.set(xlabel="x (bohr)", ylabel="z (bohr)", aspect=1, xlim=(-300, 300), ylim=(-300, 300))
        figure.colorbar(mesh, label="log₁₀ density (a.u.)")

    def differences(axes: Any, key: str) -> None:
        grids = series[key]
        axes.semilogy(r, profile(grids[-1]), "k", label="r²·density on the finest grid")
        for coarse, fine in itertools.pairwise(grids):
            axes.semilogy(
                r, abs(profile(coarse) - profile(fine)), lw=0.7, label=f"{key} {coarse[key]} against {fine[key]}"
            )
        axes.set(ylim=(1e-11, 1e-2))
        axes.legend(fontsize="small")

    _panels(out / "figure9.png", differences, tuple(series), xlabel="r along z (bohr)", ylabel="r²·density (a.u.)")
    for grid in (*series["step"], series["n_theta"][0], main, None):
        summary = paper.pump_probe(0, grid, out).summary
        used = summary["grid"]
        peak = profile(grid)[(r > 60) & (r < 140)].max()
        yield (
            "paper" if grid else "default",
            used["step"],
            used["n_theta"],
            f"{peak:.4e}",
            f"{summary['one_minus_survival']:.5f}",
        )
