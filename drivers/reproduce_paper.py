"""Tables 1–3 and every figure of Serov's paper: the printed values, ours by its scheme, and ours by default."""

import argparse
import logging
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from validation import REFERENCE, paper, paper_figures
from validation.markdown import table

COLUMNS = ("printed", "paper's scheme", "the same, by imaginary time", "default", "exact")


def show(title: str, header: tuple[str, ...], rows: list[tuple[object, ...]]) -> None:
    cells = [[f"{cell:.6f}" if isinstance(cell, float) and cell < 0 else cell for cell in row] for row in rows]
    print(f"### {title}\n\n{table(header, cells)}", flush=True)


def tables() -> None:
    exact = [-0.5 / int(name[0]) ** 2 for name in paper.HYDROGEN_STATES]
    for number, nucleus in ((1, "bare"), (2, "effective")):
        rows = []
        method = {"scheme": "paper", "nucleus": nucleus}
        for step, printed in REFERENCE["paper"][f"table{number}"].items():
            ways = ((method, "davidson"), (method, "imaginary_time"), ({}, "davidson"))
            ours = [paper.hydrogen_levels(float(step), *way) for way in ways]
            rows += [(step, *row) for row in zip(paper.HYDROGEN_STATES, printed, *ours, exact, strict=True)]
        show(f"Table {number}: hydrogen with the {nucleus} potential", ("step", "state", *COLUMNS), rows)
    rows = []
    exact = [REFERENCE["h2plus"][name][0] for name in ("sigma_g", "sigma_u")]
    for n_theta, printed in REFERENCE["paper"]["table3"].items():
        ways = (("paper", "davidson"), ("paper", "imaginary_time"), ("corrected", "davidson"))
        ours = [paper.h2plus_levels(int(n_theta), *way) for way in ways]
        rows += [(n_theta, *row) for row in zip(("1σg", "1σu"), printed, *ours, exact, strict=True)]
    show("Table 3: H₂⁺", ("n_theta", "state", *COLUMNS), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/paper"), help="the folder for the figures")
    out = parser.parse_args().out
    out.mkdir(parents=True, exist_ok=True)
    logging.getLogger("dsbt_mpi").setLevel(logging.ERROR)  # the paper's coarse grids are meant
    tables()
    paper_figures.transform_figures(out)
    header = ("gauge", "ω", "radius", "uniform k", "corrected k", "default")
    show("Figures 6 and 7: the oscillator's largest δ", header, list(paper_figures.oscillator_figures(out)))
    header = ("scheme", "step", "n_theta", "one-photon peak of r²·density", "1 − survival")
    show(
        "Figures 8 and 9: H₂⁺ in the pump and the probe",
        header,
        list(paper_figures.molecule_figures(out, (0.4, 0.2, 0.1))),
    )
    print(f"The figures are in {out}.")


if __name__ == "__main__":
    main()
