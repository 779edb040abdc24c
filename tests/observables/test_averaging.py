import numpy as np
import pytest

from dsbt_mpi import RunError
from dsbt_mpi.observables.averaging import average, stack_delays

WEIGHTS = [0.25, 0.75]


def members(*tables):
    return [{name: np.array(values, float) for name, values in table.items()} for table in tables]


def test_a_member_whose_grid_grew_less_counts_as_zero_beyond_it():
    short = {"radius": [1, 3], "axis_density": [8, 4], "ionization": 0.4, "initial_energy": -0.5}
    long = {"radius": [1, 3, 5], "axis_density": [4, 8, 4], "ionization": 0.8, "initial_energy": -0.501}
    mean = average(members(short, long), WEIGHTS)
    assert mean["radius"].tolist() == [1, 3, 5]
    assert mean["axis_density"].tolist() == [5, 7, 3]
    assert mean["ionization"] == pytest.approx(0.7)
    assert mean["initial_energy"] == -0.5


def test_a_levels_energy_comes_from_the_first_member_that_has_it():
    mean = average(members({"bound_energy": [[0], [-0.125]]}, {"bound_energy": [[-0.5, -0.125]]}), WEIGHTS)
    assert mean["bound_energy"].tolist() == [[-0.5, -0.125], [-0.125, 0]]


@pytest.mark.parametrize(
    ("first", "second", "axis"),
    [
        ({"radius": [1, 3], "axis_density": [1, 1]}, {"radius": [1, 2, 3], "axis_density": [1, 1, 1]}, "radius"),
        ({"momentum": [1, 2]}, {"momentum": [1, 2.0001]}, "momentum"),
        ({"momentum": [1, 2]}, {"momentum": [1, 2, 3]}, "momentum"),  # a spectrum is not zero where it was cut off
        (
            {"momentum": [1], "plane_distribution": np.ones((4, 1))},
            {"momentum": [1], "plane_distribution": np.ones((8, 1))},
            "plane_angle",
        ),
        ({"plane_axes": np.eye(3)[:2]}, {"plane_axes": np.eye(3)[1:]}, "plane_axes"),
    ],
)
def test_members_on_different_axes_are_refused(first, second, axis):
    with pytest.raises(RunError, match=f'differ in.* "{axis}"'):
        average(members(first, second), WEIGHTS)


@pytest.mark.parametrize(
    ("member", "message"),
    [
        ({"nonsense": 1}, "no observable declares"),
        ({"momentum": [1], "beta": [[2]]}, "declared as derived"),
        ({"momentum": [1, 2], "detector_spectrum": [1]}, "no such coordinate"),
        ({"ionization": [1, 2]}, "has the shape"),
    ],
)
def test_an_array_must_fit_its_declaration(member, message):
    with pytest.raises(RunError, match=message):
        average(members(member), [1])


def test_an_undeclared_array_is_refused_even_in_one_member_alone():
    with pytest.raises(RunError, match="nonsense"):
        average(members({"norm": 1}, {"norm": 1, "nonsense": 1}), WEIGHTS)


def test_delays_stack_on_one_axis_of_momenta():
    early = {"momentum": [1, 2], "spectrogram": [3, 4]}
    scan = stack_delays(members(early, {"momentum": [1, 2], "spectrogram": [5, 6]}))
    assert scan["momentum"].tolist() == [1, 2]
    assert scan["spectrogram"].tolist() == [[3, 4], [5, 6]]
    with pytest.raises(RunError, match="momentum"):
        stack_delays(members(early, {"momentum": [1, 3], "spectrogram": [5, 6]}))
