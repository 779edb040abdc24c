"""The tests marked mpi run under mpiexec, which the last test starts."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.channels import Channels, Mirror
from dsbt_mpi.grid.ladder import Product
from dsbt_mpi.grid.space import Space
from dsbt_mpi.parallel.common_memory import allows_common_memory, has_common_memory
from dsbt_mpi.parallel.dealing import cut, from_both_ends, owner_of_ell, owner_of_m
from dsbt_mpi.parallel.planner import Machine, Workload, best_layout, traffic
from dsbt_mpi.parallel.team import alone, world
from dsbt_mpi.solvers import wave_overlaps
from dsbt_mpi.solvers.parts import Part
from tests.support import environment

# The last has fewer channels, and fewer tiles of columns, than there are ranks.
BASES = [
    Basis(0.3, 44, Channels.rectangle(7, 5)),
    Basis(0.3, 600, Channels.rectangle(8, 12)),
    Basis(0.3, 36, Channels.rectangle(9, m=2)),
    Basis(0.3, 40, Channels.triangle(9, Mirror.XY_EVEN)),
    Basis(0.3, 40, Channels(6, 0, 3, mirror=Mirror.XZ)),
    Basis(0.3, 8, Channels.rectangle(2)),
]


def spaces(basis):
    return [Space(basis, world(), b) for b in range(1, world().size + 1) if world().size % b == 0]


def share(space):
    basis, psi = space.basis, space.zeros()
    whole = np.random.default_rng(2).normal(size=(len(basis.channels), basis.size, 2)).view(complex)[..., 0]
    psi[:, : basis.size] = whole[space.channels]
    return psi, whole


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("basis", BASES)
def test_transposes_put_every_number_in_its_place(basis):
    for space in spaces(basis):
        (psi, whole), pencils = share(space), space.pencils
        between = pencils.to_between.forward(psi)
        rows = np.isin(basis.channels.m, basis.channels.m_values[pencils.orders])
        np.testing.assert_array_equal(between[:, : len(pencils.columns)], whole[rows][:, pencils.columns])
        with space.pencils.stacked(psi) as stacked:
            np.testing.assert_array_equal(stacked[:, : len(pencils.stacked_columns)], whole[:, pencils.stacked_columns])
            stacked *= 2
        np.testing.assert_array_equal(space.by_channel(psi)[:, : basis.size], 2 * whole)


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("basis", BASES)
def test_every_layout_gives_one_ranks_bits(basis):
    def work(space):
        psi, vector = share(space)[0], np.array([[0.1, 0.2, 0.3]])
        space.radial.to_momentum(psi)
        space.kick(psi, vector, 0, 0.7, space.kick_axis(in_momentum=True))
        if basis.channels.has_polar_grid:
            axial = not basis.channels.has_angular_grid
            space.multiply(psi, space.angular.tabulate(lambda points: points[..., 0] + 2, axial))
        space.ladder(lambda ell, r: r + ell, 1, in_momentum=False).apply(psi, vector[0])
        larger = space.on(Basis(basis.step, basis.size + 12, Channels.rectangle(12, 2 * basis.channels.n_phi + 5)))
        return larger.by_channel(larger.adopt(psi, space))

    for space in spaces(basis):
        np.testing.assert_array_equal(work(space), work(Space(basis, alone())))


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("momenta", [5, 1700])  # none for some ranks, and several batches for each
@pytest.mark.parametrize("basis", [Basis(0.3, 600, Channels(9)), BASES[0], BASES[-1]])
def test_overlaps_with_coulomb_waves_have_one_ranks_bits(basis, momenta, monkeypatch):
    monkeypatch.setattr(wave_overlaps, "_SLAB_POINTS", 2500)
    k = np.linspace(0.1, 4, momenta)

    def work(space):
        part = Part(space, share(space)[0])
        radii = np.where(space.ell < 2, 1.5 + 0.3 * space.ell, 0)
        irregular = wave_overlaps.irregular_overlaps(part, space.ell, radii, basis.size, 1.0, k)
        return space.by_channel(np.hstack([wave_overlaps.coulomb_overlaps(part, 1.0, k), irregular]))

    np.testing.assert_array_equal(work(Space(basis, world())), work(Space(basis, alone())))


@pytest.mark.mpi(min_size=2)
@pytest.mark.skipif(not allows_common_memory(), reason="needs Linux")
@pytest.mark.parametrize("basis", BASES)
def test_a_ladder_in_common_memory_sends_nothing_and_gives_one_ranks_bits(basis):
    vectors = np.array([[0.1, 0.2, 0.3], [0.3, 0, 0.1]])

    def work(space, in_common):
        psi = space.adopt(share(space)[0], space, in_common)
        ladders = [space.ladder(lambda ell, r: r / (1 + ell), 1j, False), space.ladder(Product(np.sqrt), 1, True)]
        for turn in range(40):  # many, so that a rank that ran ahead of the barrier would show
            space.radial.to_momentum(psi)
            ladders[turn % 2].exponentiate(psi, vectors, turn % 2, 0.1)
        return psi

    expected = work(Space(basis, alone()), False)
    for space in spaces(basis):
        before = world().sent.copy()
        assert space.has_common_memory
        psi = work(space, True)
        np.testing.assert_array_equal(world().sent, before)
        np.testing.assert_array_equal(space.by_channel(psi), expected)


@pytest.mark.mpi(min_size=2)
def test_one_rank_that_cannot_reach_common_memory_leaves_all_to_messages(monkeypatch):
    team = world().split(0)
    if team.rank == 1:
        monkeypatch.setattr(os, "readlink", lambda _: "another process's file")
    assert not has_common_memory(team)
    team.free()


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("basis", BASES)
def test_a_map_that_is_worked_out_by_columns_is_whole_on_the_first_rank(basis):
    for space in spaces(basis):
        psi, whole = share(space)
        own = space.by_columns(psi[:, :5])  # fewer than some teams have ranks
        np.testing.assert_array_equal(space.joined(own), whole[:, :5])
        found = space.joined_for_files(np.array_split(own.real, 2), (len(whole), 5))
        np.testing.assert_array_equal(found, whole.real[:, :5] if world().leads else np.nan)


@pytest.mark.mpi(min_size=2)
def test_the_model_counts_the_bytes_that_a_kick_sends():
    basis = Basis(0.3, 1200, Channels.rectangle(24, 12))
    for space in spaces(basis):
        before, b = world().sent.copy(), space.pencils.b
        space.kick(share(space)[0], np.ones((1, 3)), 0, 0.1, space.kick_axis(in_momentum=True))
        mean = world().sum(world().sent - before)[1] / world().size
        assert mean == pytest.approx(traffic(Workload(1200, 24, 12, 2, 2, 0), world().size // b, b).bytes, rel=0.03)


@given(st.integers(1, 70), st.integers(1, 70))
def test_every_column_has_one_owner(tiles, ranks):
    assert [column for piece in cut(range(4 * tiles), ranks, 4) for column in piece] == list(range(4 * tiles))


@given(st.integers(1, 300), st.integers(1, 40))
def test_shares_from_both_ends_are_even_in_number_and_in_a_cost_that_grows(count, takers):
    shares = from_both_ends(count, takers)
    assert sorted(np.concatenate(shares)) == list(range(count))
    assert np.ptp([len(share) for share in shares]) <= 1
    assert max(share.sum() for share in shares) <= count * (count - 1) / 2 / takers + 2 * count


@pytest.mark.parametrize(("ranks", "limit"), [(2, 30), (8, 50), (16, 60)])
def test_a_triangle_of_channels_is_dealt_evenly(ranks, limit):
    channels = Channels.triangle(limit, Mirror.NONE)
    counts = np.bincount(owner_of_ell(channels.ell, channels.m, ranks, axial=False))
    assert counts.max() < 1.1 * len(channels) / ranks


@pytest.mark.parametrize("basis", BASES)
def test_a_separable_ladder_is_that_of_its_table(basis):
    space = Space.serial(basis)
    found = []
    for profile in (Product(np.sqrt, lambda ell: 2.0 - 3 * ell), lambda ell, r: np.sqrt(r) * (2.0 - 3 * ell)):
        psi = share(space)[0]
        ladder = space.ladder(profile, 1j, in_momentum=False)
        ladder.exponentiate(psi, np.array([[0.1, 0.2, 0.3]]), 0, 0.7)
        ladder.apply(psi, np.array([0.3, 0.1, 0.2]))
        found.append(psi)
    np.testing.assert_allclose(*found, rtol=0, atol=1e-12 * abs(found[1]).max())


@pytest.mark.parametrize("axial", [True, False])
def test_channels_are_dealt_by_cost(axial):
    ell, m = np.arange(64), np.arange(-31, 32)
    for costs in (np.bincount(owner_of_ell(ell, 0 * ell, 4, axial), ell), np.bincount(owner_of_m(m, 4), abs(m))):
        assert len(costs) == 4
        assert max(costs) / min(costs) < 1.04


def test_ranks_become_groups_first_unless_the_memory_forbids():
    load = Workload(1024, 8, 1, 2.5, 3, 1)
    assert best_layout(load, [1.0] * 64, 64, Machine())[:2] == (64, 64)
    assert best_layout(load, [1.0] * 64, 64, Machine(), fewest=4)[:2] == (16, 64)
    assert best_layout(Workload(1024, 32, 64, 4, 3, 0), [1.0], 64, Machine())[:2] == (1, 64)


@pytest.mark.parametrize("ranks", [2, 3, 6])
def test_the_mpi_tests_pass(ranks):
    line = ["mpiexec", "-n", str(ranks), sys.executable, "-m", "mpi4py", "-m", "pytest", "-x", "--only-mpi", __file__]
    done = subprocess.run(
        [*line, "-p", "no:cacheprovider", "--numprocesses=0"],
        capture_output=True,
        text=True,
        timeout=300,
        env=environment(),
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count(f"{4 * len(BASES) + 8} passed") == ranks
