"""Sharing the wave function out between two neighbouring boxes. docs/boxes.md has the scheme."""

import functools
from dataclasses import dataclass

import numpy as np
import scipy.special

from dsbt_mpi.arrays import Complexes, Indices, Reals
from dsbt_mpi.grid.space import Space
from dsbt_mpi.transforms.resampling import HALF_WIDTH, interpolation_matrix


def _falling(x: Reals, centre: float, width: float) -> Reals:
    return scipy.special.erfc((x - centre) / (width * np.sqrt(2))) / 2


@dataclass(frozen=True)
class Border:
    """The share M(ℓ, r) that belongs to the inner box: ½·erfc((r − radius)/(width·√2)), times the like in ℓ.

    High ℓ never reach the core, so they can be left to the outer box at any radius.
    """

    radius: float
    width: float
    ell: float = 0.0  # zero where the mask does not depend on ℓ
    ell_width: float = 0.0
    compact: bool = False  # the mask of format 1: from `radius` on it falls to exactly zero over `width`

    def by_radius(self, r: Reals) -> Reals:
        if not self.compact:
            return _falling(r, self.radius, self.width)
        across = np.clip((r - self.radius) / self.width, 0, 1)
        return 1 - across + np.sin(2 * np.pi * across) / (2 * np.pi)

    def by_ell(self, ell: Indices) -> Reals:
        return _falling(ell.astype(float), self.ell, self.ell_width) if self.ell else np.ones(len(ell))


@functools.lru_cache(maxsize=2)
def _refinement(fine_step: float, fine_size: int, coarse_step: float, coarse_size: int) -> Reals:
    """P. It outlasts every growth of the channels. The root is there because a state holds r·ψ·√step."""
    radii = (np.arange(fine_size) + 0.5) * fine_step
    return interpolation_matrix(radii, coarse_step, 0, coarse_size) * np.sqrt(fine_step / coarse_step)


class Overlap:
    """The region that two boxes have in common: the inner box, in the channels that both have.

    P interpolates from the outer grid to the inner, and Pᵀ drops what the outer grid cannot hold.
    """

    def __init__(self, inner: Space, outer: Space) -> None:
        self.inner = inner
        self.outer = outer
        fine = inner.basis
        coarse = outer.basis
        here, there = inner.shared_rows(outer)
        self.ell = inner.ell[here]
        self.outer_size = min(fine.size, coarse.size)
        self.inner_size = self.outer_size
        matrix = None
        if fine.step != coarse.step:
            self.inner_size = fine.size
            self.outer_size = min(int(fine.radius / coarse.step) + HALF_WIDTH, coarse.size)
            matrix = _refinement(fine.step, fine.size, coarse.step, self.outer_size)
        self._pairs = inner.backend.row_pairs((here, there), self.inner_size, matrix)

    def outer_on_inner(self, outer_psi: Complexes) -> Complexes:
        """P·outer_psi, as a state of the inner space."""
        psi = self.inner.zeros()
        self._pairs.add_to_fine(psi, outer_psi)
        return psi

    def add_to_outer(self, inner_psi: Complexes, outer_psi: Complexes) -> None:
        """ψ_out ← ψ_out + Pᵀ·ψ_in."""
        self._pairs.add_to_coarse(inner_psi, outer_psi)

    def share_out(self, inner_psi: Complexes, outer_psi: Complexes, inner_gives: Reals, outer_gives: Reals) -> None:
        """ψ_in ← M·ψ_in + P(M·ψ_out), and ψ_out ← (1 − M)·ψ_out + Pᵀ((1 − M)·ψ_in).

        The shares that they give are 1 − M on the inner grid, and M on the outer.
        """
        self._pairs.trade(inner_psi, outer_psi, inner_gives, outer_gives)


class Exchange:
    """A border, laid on the grids of its two boxes."""

    def __init__(self, border: Border, inner: Space, outer: Space) -> None:
        self.overlap = overlap = Overlap(inner, outer)
        by_ell = border.by_ell(overlap.ell)[:, None] if border.ell else np.ones((1, 1))
        self._inner_gives = inner.backend.from_host(1 - by_ell * border.by_radius(inner.basis.r[: overlap.inner_size]))
        self._outer_gives = outer.backend.from_host(by_ell * border.by_radius(outer.basis.r[: overlap.outer_size]))

    def __call__(self, inner_psi: Complexes, outer_psi: Complexes) -> None:
        self.overlap.share_out(inner_psi, outer_psi, self._inner_gives, self._outer_gives)
