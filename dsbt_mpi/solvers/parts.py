"""A wave function as the sum of its parts in the boxes."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dsbt_mpi.arrays import Complexes
from dsbt_mpi.backends.interface import Backend
from dsbt_mpi.grid.space import Space
from dsbt_mpi.solvers.borders import Border, Overlap
from dsbt_mpi.transforms.sizes import fast_size

_MASK_POINTS = 5  # the width of the mask that draws in, on the outer grid: it adds a quarter of its momenta at 3e-4
_MASK_WIDTHS = 5.5  # from its centre, where it is within 2e-8 of one or of zero


class Part(NamedTuple):
    """In position space."""

    space: Space
    psi: Complexes

    def moved_to(self, backend: Backend) -> "Part":
        return self._in(self.space.moved_to(backend))

    def on_host(self) -> "Part":
        return self._in(self.space.on_host())

    def _in(self, space: Space) -> "Part":
        """A copy, unless it is there already."""
        if space is self.space:
            return self
        return Part(space, space.backend.from_host(self.space.backend.to_host(self.psi)))


@dataclass
class Parts:
    """ψ = inner + outer. The outer boxes have one radial step, so `outer` is the sum of all of them.

    Once the innermost box has been dropped, `inner` is zero. The outer part must not change once it has been measured.
    """

    inner: Part
    outer: Part | None = None
    overlap: Overlap | None = None  # of the two, if it is at hand

    def expectation(self, form: Callable[[Space, Complexes], Any]) -> Any:
        """Any form that is quadratic in the state. With n the outer part on the inner grid, it is
        O(inner + n) − O(n) + O(outer), in which the first two leave O(inner) and the cross terms."""
        if self.outer is None:
            return form(*self.inner)
        space, psi = self.inner
        return form(space, psi + self._outer_on_inner) - form(space, self._outer_on_inner) + form(*self.outer)

    @functools.cached_property
    def _outer_on_inner(self) -> Complexes:
        assert self.outer is not None
        overlap = self.overlap or Overlap(self.inner.space, self.outer.space)
        return overlap.outer_on_inner(self.outer.psi)

    def norm_squared(self) -> float:
        return self.expectation(lambda space, psi: space.inner(psi, psi).real)

    def drawn_in(self, radius: float) -> "Parts":
        """The same sum, with all that the inner part's channels hold within `radius` on its finer grid.

        The outer part is changed in place.
        """
        if self.outer is None:
            return self
        outer = self.outer
        width = _MASK_POINTS * outer.space.basis.step
        border = Border(radius + _MASK_WIDTHS * width, width)
        fine = self.inner.space.basis
        size = fast_size(max(fine.size, math.ceil((border.radius + _MASK_WIDTHS * width) / fine.step)))
        space = self.inner.space.with_size(size)
        psi = space.adopt(self.inner.psi, self.inner.space)
        if outer.space.basis.radius < space.basis.radius:
            longer = outer.space.with_size(fast_size(math.ceil(space.basis.radius / outer.space.basis.step)))
            outer = Part(longer, longer.adopt(outer.psi, outer.space))
        overlap = Overlap(space, outer.space)
        overlap.share_out(psi, outer.psi, np.zeros(1), border.by_radius(outer.space.basis.r[: overlap.outer_size]))
        return Parts(Part(space, psi), outer, overlap)

    def unfolded(self) -> "Parts":
        """With every m for itself, where a mirror has joined ±m."""
        inner = Part(*self.inner.space.unfold(self.inner.psi))
        if inner.space is self.inner.space:
            return self
        return Parts(inner, Part(*self.outer.space.unfold(self.outer.psi)) if self.outer else None)

    def on_host(self) -> "Parts":
        inner = self.inner.on_host()
        return self if inner is self.inner else Parts(inner, self.outer.on_host() if self.outer else None)

    @property
    def outermost(self) -> Part:
        """It has every channel."""
        return self.outer or self.inner
