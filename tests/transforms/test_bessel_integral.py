"""`to_momentum` and `to_position`, on the oscillator's orbitals r^ℓ·exp(−r²/2), each of which is its own transform."""

import math
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsbt_mpi import InputError, SphericalBesselTransform

pytestmark = pytest.mark.filterwarnings("error")


def orbital(ell, x):
    """Its peak is one."""
    return (x / math.sqrt(max(ell, 1))) ** ell * np.exp((ell - x * x) / 2)


def round_trip_error(ell, size, step):
    transform = SphericalBesselTransform(ell, size, step)
    f = orbital(ell, transform.r)
    return abs(transform.to_position(transform.to_momentum(f)) - f).max()


def size_named_by(refusal):
    return int(re.search(r"a size of (\d+)", str(refusal))[1])


@pytest.mark.parametrize(("ell", "size"), [(100, 256), (200, 300)])
def test_a_peak_at_the_first_regular_momentum_is_refused_with_a_size_that_serves(ell, size):
    with pytest.raises(InputError, match="first regular momentum") as refusal:
        round_trip_error(ell, size, 0.065)
    assert round_trip_error(ell, size_named_by(refusal.value), 0.065) < 1e-7


def test_up_to_order_40_the_part_below_the_regular_momenta_is_recovered():
    assert round_trip_error(40, 128, 0.1) < 1e-7


@settings(max_examples=12)
@given(st.integers(0, 120), st.floats(6, 11))
def test_a_function_comes_back_or_the_refusal_names_a_size(ell, room):
    step = np.pi / (math.sqrt(ell) + 7)
    try:
        error = round_trip_error(ell, int((math.sqrt(ell) + room) / step), step)
    except InputError as refusal:
        error = round_trip_error(ell, size_named_by(refusal), step)
    assert error < 1e-4


@pytest.mark.parametrize("ell", [0, 1, 2, 7, 100, 201])
def test_all_momenta_give_the_function_back_at_any_order(ell):
    step = np.pi / (math.sqrt(ell) + 8)
    transform = SphericalBesselTransform(ell, int((math.sqrt(ell) + 8) / step), step)
    f = orbital(ell, transform.r)
    np.testing.assert_allclose(transform.to_position(transform.to_momentum(f, k=transform.k)), f, atol=1e-11)


def test_the_errors_of_a_high_orders_transform_are_not_magnified_much():
    transform = SphericalBesselTransform(100, 128, 0.2)
    rounded = orbital(100, transform.k[transform.regular]).astype(np.float32)
    np.testing.assert_allclose(transform.to_position(rounded), orbital(100, transform.r), atol=1e-5)


@given(st.integers(0, 30), st.lists(st.floats(0, 12, width=32), max_size=6), st.integers(0, 2))
def test_own_momenta_along_any_axis(ell, k, axis):
    transform = SphericalBesselTransform(ell, 80, 0.2)
    factors = np.array([[1, 2j, -3], [0, 1, 0.5]])[..., None]
    f = np.moveaxis(factors * orbital(ell, transform.r), -1, axis)
    expected = np.moveaxis(factors * orbital(ell, np.array(k)), -1, axis)
    np.testing.assert_allclose(transform.to_momentum(f, axis=axis, k=k), expected, atol=1e-11)


def test_the_regular_momenta_along_the_first_axis():
    transform = SphericalBesselTransform(4, 64, 0.2)
    f = np.outer(orbital(4, transform.r), [1, -2, 3])
    found = transform.to_momentum(f, axis=0)
    np.testing.assert_allclose(found, np.outer(orbital(4, transform.k[transform.regular]), [1, -2, 3]), atol=1e-11)
    np.testing.assert_allclose(transform.to_position(found, axis=0), f, atol=1e-11)


@pytest.mark.parametrize(("k", "words"), [([-1], "negative"), ([np.nan], "finite"), ([[1]], "list"), ([20], "0.157")])
def test_unfit_momenta_are_refused(k, words):
    transform = SphericalBesselTransform(0, 64, 0.2)
    with pytest.raises(InputError, match=words):
        transform.to_momentum(orbital(0, transform.r), k=k)


@pytest.mark.parametrize(("size", "step", "advice"), [(32, 0.1, "raise size"), (32, 1.0, "lower step")])
@pytest.mark.parametrize("ell", [2, 3])
def test_a_warning_blames_the_edge_that_cuts_the_function(ell, size, step, advice):
    transform = SphericalBesselTransform(ell, size, step)
    with warnings.catch_warnings(record=True) as given_warnings:
        warnings.simplefilter("always")
        found = transform.to_momentum(orbital(ell, transform.r))
        transform.to_position(found if advice == "raise size" else orbital(ell, transform.k[transform.regular]))
    assert [str(each.message).rpartition(": ")[2] for each in given_warnings] == [advice, advice]
