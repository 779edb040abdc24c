"""Projection on the incoming-wave scattering states of an atom or a linear molecule.

Near the target the states come from `box_states`. Beyond it they are Coulomb waves, integrated outward.
"""

import math

import numpy as np
import scipy.special

from dsbt_mpi.arrays import Complexes, Indices, Reals
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.solvers.bound_part import channel_weights, first_points, own_rows
from dsbt_mpi.solvers.box_states import MATCH_POINTS, SOURCE_POINTS, BoxStates, symmetry_blocks
from dsbt_mpi.transforms.coulomb import coulomb_waves, march_outward

_ROWS = 64  # radii of the Coulomb waves held at a time
# Numerov's substep turns a wave's phase, and lets it grow under its barrier, by at most these: its error goes as
# their fourth powers over 480, and only where the potential departs from a constant.
_PHASE_PER_SUBSTEP = 0.35
_GROWTH_PER_SUBSTEP = 0.28
_TRACE = 1e-20  # of the probability, that is left out at the far end
_ROUNDING = 1e-26  # likewise, where the state is rounding alone
_SOURCE_VARIANCE = 4  # of the Gaussian source, in points²: it drives every momentum of the grid, and ends in time
_SHIELDED = 1e4  # G above this: the wave is so deep under its barrier that it does not reach the target
_BURIED = 1e50  # and here F underflows
_BATCH_NUMBERS = 2**19  # of the driven solutions, held at a time


def coulomb_phases(charge: float, ells: Indices, k: Reals) -> Complexes:
    """(−i)^ℓ·exp(iσ_ℓ) as (ℓ, k)."""
    sigma = scipy.special.loggamma(ells[:, None] + 1 - 1j * charge / k).imag
    return np.exp(1j * (sigma - np.pi / 2 * ells[:, None]))


class _OutwardWaves:
    """F and G of one ℓ on the grid's points, from point `first` on."""

    def __init__(self, charge: float, ell: int, k: Reals, step: float, first: int) -> None:
        self._radius = (first + 0.5) * step
        self._step = step
        rate = max(float(k.max()) / _PHASE_PER_SUBSTEP, ell / self._radius / _GROWTH_PER_SUBSTEP)
        self._substeps = math.ceil(step * rate)
        h = step / self._substeps
        waves = (coulomb_waves(charge, k, radius, ell)[ell] for radius in (self._radius - h, self._radius))
        self._before, self._now = (np.concatenate([wave.imag, wave.real]) for wave in waves)
        free = 2 * np.sin(k * h / 2) ** 2 / (5 + np.cos(k * h))
        self._equation = (np.tile(free, 2), charge, ell * (ell + 1.0))

    def next(self, points: int) -> Reals:
        """As (r, F or G and then k)."""
        table = np.empty((points, len(self._now)))
        h = self._step / self._substeps
        march_outward(table, self._before, self._now, *self._equation, self._radius, h, self._substeps)
        self._radius += points * self._step
        return table


def project(model: Model, space: Space, psi: Complexes, k: Reals, escaped: Complexes | None = None) -> Complexes:
    """Partial waves a as (this rank's channel, k), such that dP/(dk dΩ) = |Σ a·Y_ℓm|².

    `escaped` is the overlap with F and G, as (channel, F or G, k), of what lies outside this grid.
    """
    charge = model.target.tail_charge
    coupled = not model.target.symmetry.keeps_ell
    extent = _extent(space, psi)
    blocks = list(symmetry_blocks(model, space, channel_weights(space, psi)))
    outer = np.zeros((len(psi), 2, len(k)), complex) if escaped is None else escaped.copy()
    windows = [_add_outer_overlaps(outer, charge, space, psi[:, :extent], k, *block) for block in blocks]
    if coupled:  # a molecule's block spans ranks, and its inner part is small
        inner_points = max(space.collect(max((box.points for box, _ in blocks), default=0)))
        all_heads = space.by_channel(first_points(space, psi, space.channels, inner_points))
        all_outer = space.by_channel(outer)
    amplitudes = np.zeros((len(psi), len(k)), complex)
    for (box, channels), window in zip(blocks, windows, strict=True):
        mine, rows = own_rows(space, channels)
        heads = all_heads[channels] if coupled else first_points(space, psi, channels, box.points)
        beyond = all_outer[channels] if coupled else outer[rows][:, None]
        overlaps = _incoming(box, window, heads * math.sqrt(space.basis.step), beyond, k)
        amplitudes[rows] = (overlaps * coulomb_phases(charge, box.ells, k))[mine] * math.sqrt(2 / math.pi)
    return amplitudes


def _add_outer_overlaps(
    outer: Complexes, charge: float, space: Space, psi: Complexes, k: Reals, box: BoxStates, channels: Indices
) -> Reals:
    """Add ∫F·u dr and ∫G·u dr from the matching points on. Returns F and G on those, as (ℓ, r, F or G, k)."""
    step = space.basis.step
    first = box.first_matched
    window = []
    for ell, column in zip(box.ells.tolist(), channels.T, strict=True):
        waves = _OutwardWaves(charge, ell, k, step, first)
        rows = own_rows(space, column)[1]
        stop = psi.shape[1] if len(rows) else 0
        for start in range(first, max(stop, first + 1), _ROWS):
            table = waves.next(_ROWS)
            if start == first:
                window.append(table[:MATCH_POINTS].reshape(MATCH_POINTS, 2, -1))
            piece = psi[rows, start : start + _ROWS]
            real, imag = np.split(np.vstack([piece.real, piece.imag]) @ table[: piece.shape[1]], 2)
            outer[rows] += (real + 1j * imag).reshape(len(rows), 2, len(k)) * math.sqrt(step)
    return np.array(window)


def _extent(space: Space, psi: Complexes) -> int:
    """The number of points that hold all but a trace of the state, and two tiles more."""
    density = np.zeros(space.basis.size - 1)
    for row in psi:
        density += abs(row[: len(density)] + row[1 : len(density) + 1]) ** 2  # without the shortest ripple
    beyond = np.cumsum(space.sum(density)[::-1])[::-1]
    return min(int((beyond > _TRACE * beyond[0] + _ROUNDING).sum()) + 8, space.basis.size)


def _coulomb_fit(window: Reals, weight: Reals) -> tuple[Reals, np.ndarray]:
    """The least-squares map from weighted values on the matching points to the A and B of F·A + G·B, as
    (k, ℓ, A or B, r); and as (k, ℓ) where a wave is F alone, because a fit of G would be noise."""
    waves = window.transpose(3, 0, 1, 2) * weight
    scale = abs(waves).max(axis=2, keepdims=True) + 1e-150
    shielded = scale[:, :, 0, 1] > _SHIELDED
    buried = scale[:, :, 0, 1] > _BURIED  # F and G may be parallel there. Any two independent shapes serve.
    waves[buried] = weight ** np.array([1, 2])
    scale[buried] = 1
    adjoint = (waves / scale).swapaxes(2, 3)
    fit = np.linalg.solve(adjoint @ adjoint.swapaxes(2, 3), adjoint) / scale.swapaxes(2, 3)
    fit[shielded, 1] = 0
    return fit, shielded


def _incoming(box: BoxStates, window: Reals, heads: Complexes, beyond: Complexes, k: Reals) -> Complexes:
    """Overlaps with the scattering states as (m, ℓ, k), from `heads` (m, ℓ, r) and `beyond` (m, ℓ, F or G, k).

    A source at the wall in channel s drives u_s = Σ_n φ_n⟨φ_n|source⟩/(E_n − E), which solves the field-free equation
    inside it. Where u = F·A + G·B, the state with incoming-wave boundary conditions is u·(A + iB)⁻¹.
    """
    count = len(box.ells)
    first = box.first_matched
    depth = np.arange(SOURCE_POINTS)[::-1] + 0.5
    parity = np.where(box.ells[:, None] % 2, 1, depth)  # even or odd about the wall, as the basis is
    sources = np.exp(-(depth**2) / (2 * _SOURCE_VARIANCE)) * parity
    driven = np.einsum("crn,cr->nc", box.states[:, -SOURCE_POINTS:], sources)
    inner = np.tensordot(heads[:, :, :first], box.states[:, :first], 2)
    weight = np.sin(np.pi * (np.arange(MATCH_POINTS) + 0.5) / MATCH_POINTS)[:, None] ** 2  # keeps the ripple out
    fit, shielded = _coulomb_fit(window, weight)
    at_window = (box.states[:, first : first + MATCH_POINTS] * weight).reshape(count * MATCH_POINTS, -1)
    result = np.empty((len(heads), count, len(k)), complex)
    batch = max(1, _BATCH_NUMBERS // driven.size)
    for start in range(0, len(k), batch):
        part = slice(start, start + batch)
        solutions = driven / (box.energies - k[part, None] ** 2 / 2)[:, :, None]
        mixing = fit[part] @ (at_window @ solutions).reshape(-1, count, MATCH_POINTS, count)
        overlaps = inner.real @ solutions + 1j * (inner.imag @ solutions)
        overlaps += np.einsum("kcws,mcwk->kms", mixing, beyond[..., part])
        jost = (mixing[:, :, 0] - 1j * mixing[:, :, 1]).swapaxes(1, 2)
        result[..., part] = np.linalg.solve(jost, overlaps.swapaxes(1, 2)).transpose(2, 1, 0)
    return np.where(shielded.T, beyond[:, :, 0], result)
