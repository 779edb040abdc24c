import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import dsbt_mpi
from dsbt_mpi import Result
from dsbt_mpi.plotting.pictures import PICTURES
from dsbt_mpi.units import HARTREE_EV, TIME_FS
from tests.support import ATOM, DATA, environment

STREAK = DATA / "format1/result.h5"


def drawn(name, result):
    figure = Figure()
    PICTURES[name].draw(result, figure)
    return figure.axes


def test_the_plot_command_loads_neither_numba_nor_mpi_nor_scipy(tmp_path):
    script = (
        "import sys\n"
        "from dsbt_mpi.drivers.__main__ import main\n"
        f"assert main(['plot', {str(STREAK)!r}, '--out', {str(tmp_path)!r}]) == 0\n"
        "print(*sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=environment(), check=True)
    assert {path.name for path in tmp_path.iterdir()} == {"spectrogram.png", "fields.png"}
    assert {"numba", "mpi4py", "scipy", "matplotlib"} & set(done.stdout.split()) == {"matplotlib"}


def test_the_spectrogram_is_titled_with_its_delay_and_its_fit_runs_through_the_peak():
    result = Result(STREAK)
    axes = drawn("spectrogram", result)[0]
    delay, error = result.summary["streaking_delay_as"], result.summary["streaking_delay_error_as"]
    assert axes.get_title() == f"streaking delay −{-delay:.3f} ± {error:.2g} as"
    centres = result["spectrogram"] @ result["momentum"] / result["spectrogram"].sum(axis=1)
    fit = np.interp(result["delay"] * TIME_FS, *axes.lines[0].get_data())
    assert fit == pytest.approx(centres**2 / 2 * HARTREE_EV, abs=0.05)


def test_the_spectrums_area_in_lab_units_is_the_ionization():
    result = dsbt_mpi.propagate(ATOM)
    energy, spectrum = drawn("spectrum", result)[0].lines[0].get_data()
    assert np.trapezoid(spectrum, energy) == pytest.approx(result.summary["ionization"], rel=1e-3)


def test_a_scan_of_levels_shares_one_panel_in_electronvolts():
    run = {"target": {"name": "H"}, "scan": {"key": "states.count", "values": [1, 2]}}
    (axes,) = drawn("scan", dsbt_mpi.states(run))
    ground, excited = (line.get_ydata()[-1] for line in axes.lines)
    assert (ground, excited) == pytest.approx((-HARTREE_EV / 2, -HARTREE_EV / 8), rel=1e-3)
