"""Projection on the incoming-wave scattering states of an atom or a linear molecule.

Near the target the states come from `box_states`. Beyond it they are Coulomb waves, integrated outward.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.special

from dsbt_mpi.arrays import Complexes, Indices, Reals
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.solvers.box_states import MATCH_POINTS, SOURCE_POINTS, BoxStates, symmetry_blocks
from dsbt_mpi.transforms.coulomb import coulomb_waves, march_outward

_ROWS = 64  # radii of the Coulomb waves held at a time


class BoundPart(NamedTuple):
    """Populations by (ℓ, rung) for an atom, or by (|m|, rung within its parity, parity) for a molecule."""

    labels: list[tuple[int, ...]]
    energies: list[float]
    populations: list[float]


def coulomb_phases(charge: float, ells: Indices, k: Reals) -> Complexes:
    """(−i)^ℓ·exp(iσ_ℓ) as (ℓ, k)."""
    sigma = scipy.special.loggamma(ells[:, None] + 1 - 1j * charge / k).imag
    return np.exp(1j * (sigma - np.pi / 2 * ells[:, None]))


class _Outward:
    """F and G of one ℓ on the grid's points, from point `first` on."""

    def __init__(self, charge: float, ell: int, k: Reals, step: float, first: int) -> None:
        self._radius, self._step = (first + 0.5) * step, step
        self._substeps = math.ceil(step * max(float(k.max()) / 0.35, ell / self._radius / 0.28))
        h = step / self._substeps
        waves = (coulomb_waves(charge, k, radius, ell)[ell] for radius in (self._radius - h, self._radius))
        self._before, self._now = (np.concatenate([wave.imag, wave.real]) for wave in waves)
        free = 2 * np.sin(k * h / 2) ** 2 / (5 + np.cos(k * h))
        self._equation = (np.tile(free, 2), charge, ell * (ell + 1.0))

    def next(self, points: int) -> Reals:
        """As (r, F or G and then k)."""
        table, h = np.empty((points, len(self._now))), self._step / self._substeps
        march_outward(table, self._before, self._now, *self._equation, self._radius, h, self._substeps)
        self._radius += points * self._step
        return table


def _rows(space: Space, channels: Indices) -> tuple[np.ndarray, Indices]:
    """Which of the channels this rank owns, and their rows in its state."""
    mine = np.isin(channels, space.channels)
    return mine, np.searchsorted(space.channels, channels[mine])


def _heads(space: Space, psi: Complexes, channels: Indices, points: int) -> Complexes:
    """The first points of this rank's channels among those given; zeros for the others."""
    heads, (mine, rows) = np.zeros((*channels.shape, points), complex), _rows(space, channels)
    shared = min(points, space.basis.size)
    heads[mine, :shared] = psi[rows, :shared]
    return heads


def channel_weights(space: Space, psi: Complexes) -> Reals:
    return space.by_channel(np.einsum("ij,ij->i", psi.view(float), psi.view(float)))


def remove_bound(model: Model, space: Space, psi: Complexes) -> BoundPart:
    """Take the low bound states out of psi, and say what they held."""
    blocks = list(symmetry_blocks(model, space, channel_weights(space, psi)))
    shares = {}
    for box, channels in blocks:
        heads = _heads(space, psi, channels, box.states.shape[1])
        for row, overlap in zip(channels, np.tensordot(heads, box.states[..., box.bound], 2), strict=True):
            shares[int(row[0])] = (int(box.ells[0]), box.energies[box.bound], overlap)
    overlaps: dict[int, Complexes] = {}
    levels = {}
    for theirs in space.team.collect(shares):
        for channel, (ell, energies, overlap) in theirs.items():
            overlaps[channel], levels[channel] = overlaps.get(channel, 0) + overlap, (ell, energies)
    for box, channels in blocks:
        (mine, rows), shared = _rows(space, channels), min(box.states.shape[1], space.basis.size)
        parts = np.array([box.states[:, :shared, box.bound] @ overlaps[int(row[0])] for row in channels])
        psi[rows, :shared] -= parts[mine]
    found: dict[tuple[int, ...], list[float]] = {}
    for channel in sorted(overlaps):
        (ell, energies), order = levels[channel], abs(int(space.basis.channel_m[channel]))
        for rung, (energy, overlap) in enumerate(zip(energies, overlaps[channel], strict=True)):
            label = (ell, rung) if model.target.is_central else (order, rung, ell % 2)
            found.setdefault(label, [float(energy), 0.0])[1] += abs(overlap) ** 2
    return BoundPart(list(found), [level[0] for level in found.values()], [level[1] for level in found.values()])


def project(model: Model, space: Space, psi: Complexes, k: Reals, escaped: Complexes | None = None) -> Complexes:
    """Partial waves a(k) of this rank's channels, such that dP/(dk dΩ) = |Σ a·Y_ℓm|².

    `escaped` is the overlap with F and G, as (channel, F or G, k), of what has left through a surface.
    """
    basis, charge = space.basis, model.target.tail_charge
    extent, blocks = _extent(space, psi), list(symmetry_blocks(model, space, channel_weights(space, psi)))
    outer = np.zeros((len(psi), 2, len(k)), complex) if escaped is None else escaped.copy()
    windows = []
    for box, channels in blocks:
        first, window = box.states.shape[1] - SOURCE_POINTS - MATCH_POINTS, []
        for ell, column in zip(box.ells.tolist(), channels.T, strict=True):
            waves, rows = _Outward(charge, ell, k, basis.step, first), _rows(space, column)[1]
            for start in range(first, max(extent if len(rows) else 0, first + 1), _ROWS):
                table, piece = waves.next(_ROWS), psi[rows, start : min(start + _ROWS, extent)]
                if start == first:
                    window.append(table[:MATCH_POINTS].reshape(MATCH_POINTS, 2, -1))
                real, imag = np.split(np.vstack([piece.real, piece.imag]) @ table[: piece.shape[1]], 2)
                outer[rows] += (real + 1j * imag).reshape(len(rows), 2, len(k)) * math.sqrt(basis.step)
        windows.append(np.array(window))
    amplitudes = np.zeros((len(psi), len(k)), complex)
    if not model.target.is_central:  # a molecule's block spans ranks, and its inner part is small
        inner_points = max(space.team.collect(max((box.states.shape[1] for box, _ in blocks), default=0)))
        all_heads, all_outer = (
            space.by_channel(_heads(space, psi, space.channels, inner_points)),
            space.by_channel(outer),
        )
    for (box, channels), matched in zip(blocks, windows, strict=True):
        mine, rows = _rows(space, channels)
        if model.target.is_central:
            heads, beyond = _heads(space, psi, channels, box.states.shape[1]), outer[rows][:, None]
        else:
            heads, beyond = all_heads[channels], all_outer[channels]
        block = _incoming(box, matched, heads * math.sqrt(basis.step), beyond, k)
        amplitudes[rows] = (block * coulomb_phases(charge, box.ells, k))[mine] * math.sqrt(2 / math.pi)
    return amplitudes


def _extent(space: Space, psi: Complexes) -> int:
    """The number of points that hold all but a trace of the state."""
    density = np.zeros(space.basis.size - 1)
    for row in psi:
        density += abs(row[: len(density)] + row[1 : len(density) + 1]) ** 2  # without the shortest ripple
    beyond = np.cumsum(space.team.sum(density)[::-1])[::-1]
    return min(int((beyond > 1e-20 * beyond[0] + 1e-26).sum()) + 8, space.basis.size)


def _incoming(box: BoxStates, window: Reals, heads: Complexes, beyond: Complexes, k: Reals) -> Complexes:
    """Overlaps with the scattering states as (m, ℓ, k).

    A source at the wall in channel s drives u_s = Σ_n φ_n⟨φ_n|source⟩/(E_n − E), which solves the field-free equation
    inside it. Where u = F·A + G·B, the state with incoming-wave boundary conditions is u·(A + iB)⁻¹.
    """
    count, first = len(box.ells), box.states.shape[1] - SOURCE_POINTS - MATCH_POINTS
    depth = np.arange(SOURCE_POINTS)[::-1] + 0.5
    sources = np.exp(-(depth**2) / 8) * np.where(box.ells[:, None] % 2, 1, depth)  # even or odd, as the wall is
    driven = np.einsum("crn,cr->nc", box.states[:, -SOURCE_POINTS:], sources)
    inner = np.tensordot(heads[:, :, :first], box.states[:, :first], 2)
    # Least squares for A and B; a smooth weight keeps the shortest ripple out.
    weight = np.sin(np.pi * (np.arange(MATCH_POINTS) + 0.5) / MATCH_POINTS)[:, None] ** 2
    waves = window.transpose(3, 0, 1, 2) * weight
    scale = abs(waves).max(axis=2, keepdims=True) + 1e-150
    # Deep under its barrier a wave does not reach the target: it is F alone, and a fit of G would be noise.
    shielded = scale[:, :, 0, 1] > 1e4
    # Deeper still F underflows and G is capped, so they may be parallel. Any two independent shapes serve there.
    buried = scale[:, :, 0, 1] > 1e50
    waves[buried], scale[buried] = weight ** np.array([1, 2]), 1
    adjoint = (waves / scale).swapaxes(2, 3)
    fit = np.linalg.solve(adjoint @ adjoint.swapaxes(2, 3), adjoint) / scale.swapaxes(2, 3)
    fit[shielded, 1] = 0
    at_window = (box.states[:, first : first + MATCH_POINTS] * weight).reshape(count * MATCH_POINTS, -1)
    result = np.empty((len(heads), count, len(k)), complex)
    for start in range(0, len(k), batch := max(1, 2**19 // driven.size)):
        part = slice(start, start + batch)
        solutions = driven / (box.energies - k[part, None] ** 2 / 2)[:, :, None]
        mixing = fit[part] @ (at_window @ solutions).reshape(-1, count, MATCH_POINTS, count)
        overlaps = inner.real @ solutions + 1j * (inner.imag @ solutions)
        overlaps += np.einsum("kcws,mcwk->kms", mixing, beyond[..., part])
        jost = (mixing[:, :, 0] - 1j * mixing[:, :, 1]).swapaxes(1, 2)
        result[..., part] = np.linalg.solve(jost, overlaps.swapaxes(1, 2)).transpose(2, 1, 0)
    return np.where(shielded.T, beyond[:, :, 0], result)
