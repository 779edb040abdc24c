"""The tables and the driven oscillator of Serov's paper."""

from validation import REFERENCE, paper
from validation.rows import Row, Rows, absolute_error, relative_error


def tables() -> Rows:
    for number, nucleus in ((1, "bare"), (2, "effective")):
        found = []
        expected = []
        for step, printed in REFERENCE["paper"][f"table{number}"].items():
            found.append(paper.hydrogen_levels(float(step), {"scheme": "paper", "nucleus": nucleus}))
            # The printed s levels carry the error of the paper's imaginary-time steps.
            s_levels = REFERENCE[f"table{number}_eigenvalues"][f"step {step}"]
            expected.append(s_levels + printed[len(s_levels) :])
        quantity = f"the paper's Table {number}, by its scheme"
        yield Row(quantity, "printed p and d, reference s", absolute_error(found, expected), 1e-6, "hartree")

    table3 = REFERENCE["paper"]["table3"]
    found = [paper.h2plus_levels(int(n_theta), "paper") for n_theta in table3]
    error = absolute_error(found, list(table3.values()))
    yield Row("the paper's Table 3, by its scheme", "printed values", error, 1e-4, "hartree")


def oscillator() -> Rows:
    def largest_error(radius: float, **method: str) -> float:
        return paper.oscillator_errors(1, radius, {"gauge": "length"} | method).max()

    uniform = largest_error(25.6, scheme="paper", momenta="uniform")
    doubled = largest_error(51.2, scheme="paper", momenta="uniform")
    corrected = largest_error(25.6, scheme="paper")
    default = largest_error(25.6)
    quantity = "driven oscillator, paper's scheme: gain from doubling R"
    yield Row(quantity, "the R⁻² law", relative_error(uniform / doubled, 4), 0.05)
    yield Row("its gain from the corrected momenta", "4.5", absolute_error(uniform / corrected, 4.5), 0.5, "ratio")
    yield Row("the default's error", "the paper's with corrected momenta", default / corrected, 1e-2, "ratio")
