"""The orthogonal fast spherical Bessel transform, for any size."""

import functools
import math
import operator
import warnings
from typing import Any

import numpy as np
import scipy.fft
import scipy.special
from numpy.typing import ArrayLike, NDArray

from dsbt_mpi.arrays import Reals
from dsbt_mpi.errors import InputError
from dsbt_mpi.simd import aligned_zeros
from dsbt_mpi.transforms.bessel_sums import BesselSums
from dsbt_mpi.transforms.ftb import ANGLE_ROOM, GROUP, ftb_rows, rotation_tables

MAX_SIZE = 2**24  # refuses a mistyped size before it fills the memory: at this one the tables take 0.8 GB
_SCAN_STEP = 1.5  # under half the least distance π between two roots, so that the scan misses none
_BISECTIONS = 52  # the bits in a double's mantissa
_RESIDUAL = 1e-15  # of `to_position`
_MOST_STEPS = 60  # enough up to ℓ = 40. Beyond it, what is left are waves at the wall that the momenta hardly see
_WALL_SHARE = 0.02  # of the radii, so that a node at the wall hides nothing
_DECAYED = 1e-4  # of the peak of r·f. An exponential that ends there loses 0.1% of F(0)


class SphericalBesselTransform:
    """Serov's transform of order `ell` on the `size` points r = (i + ½)·`step`.

    It is an orthogonal (size, size) matrix: a sine transform for even ℓ or a cosine transform for odd ℓ, and then
    FtB. With R = size·step, its row for the momentum k = nπ/R is close to √(2/size)·kr·j_ℓ(kr).

    Attributes:
        r: the radii.
        k: the momentum of each slot.
        regular: true for the slots that are Bessel waves. The first ⌈ℓ/2⌉ are not: they complete
            the basis, and stay empty for a function that starts as r^(ℓ+1).
    """

    def __init__(self, ell: int, size: int, step: float) -> None:
        ell = operator.index(ell)
        size = operator.index(size)
        if not 1 <= size <= MAX_SIZE:
            raise InputError(f"size must be between 1 and {MAX_SIZE}, not {size}")
        if not 0 <= ell <= 2 * size - 2:
            raise InputError(f"ell must be between 0 and 2·size − 2 = {2 * size - 2}, not {ell}")
        if not (math.isfinite(step) and step > 0):
            raise InputError(f"step must be positive and finite, not {step}")
        self.ell = ell
        self.size = size
        self.step = float(step)
        self.r = (np.arange(size) + 0.5) * step
        self.k = (np.arange(size) + 1 - ell % 2) * np.pi / (size * step)
        self.regular = np.arange(size) >= (ell + 1) // 2
        self._tables = rotation_tables(size, ell)

    def forward(self, psi: ArrayLike, axis: int = -1) -> NDArray[Any]:
        """The orthogonal transform of samples of r·f(r) along `axis`."""
        fourier = scipy.fft.dct if self.ell % 2 else scipy.fft.dst
        values = fourier(self._own_copy(psi, axis), norm="ortho", overwrite_x=True)
        return np.moveaxis(self._ftb(values, inverse=False), -1, axis)

    def inverse(self, coefficients: ArrayLike, axis: int = -1) -> NDArray[Any]:
        """The exact inverse, and transpose, of `forward`."""
        fourier = scipy.fft.idct if self.ell % 2 else scipy.fft.idst
        values = self._ftb(self._own_copy(coefficients, axis), inverse=True)
        return np.moveaxis(fourier(values, norm="ortho", overwrite_x=True), -1, axis)

    def to_momentum(self, f: ArrayLike) -> NDArray[Any]:
        """F(k) = √(2/π) ∫ j_ℓ(kr) f(r) r² dr at `k[regular]`, from f at `r` along the last axis.

        This is the midpoint rule with the true Bessel function. The lowest waves of `forward` differ from that.
        """
        psi = self._own_copy(f, -1) * self.r
        self._warn_unless_decayed(psi)
        return self._sums.over_radii(psi) / self._momentum_weights

    def to_position(self, transformed: ArrayLike) -> NDArray[Any]:
        """The inverse of `to_momentum`: f(r) = √(2/π) ∫ j_ℓ(kr) F(k) k² dk at `r`, from F along the last axis."""
        values = np.atleast_1d(transformed)
        if values.shape[-1] != self.regular.sum():
            raise InputError(f"expected a value for each of {self.regular.sum()} regular slots, got {values.shape[-1]}")
        psi = self._with_sums(values * self._momentum_weights)
        self._warn_unless_decayed(psi)
        return psi / self.r

    @functools.cached_property
    def _sums(self) -> BesselSums:
        return BesselSums(self.ell, self.size, first=self.ell // 2 + 1, last=self.size - self.ell % 2)

    def _with_sums(self, sums: NDArray[Any]) -> NDArray[Any]:
        """The r·f(r) with empty irregular slots that has these Bessel sums.

        All but a dozen or so of the singular values of this system are 1, so LSQR needs about as many steps.
        """
        from scipy.sparse.linalg import LinearOperator, lsqr  # slow to import, and rarely needed

        def from_slots(flat: NDArray[Any]) -> NDArray[Any]:
            slots = np.zeros((*sums.shape[:-1], self.size), sums.dtype)
            slots[..., self.regular] = flat.reshape(sums.shape)
            return self.inverse(slots)

        system = LinearOperator(
            (sums.size, sums.size),
            matvec=lambda flat: self._sums.over_radii(from_slots(flat)).ravel(),
            rmatvec=lambda flat: self.forward(self._sums.over_momenta(flat.reshape(sums.shape)))[
                ..., self.regular
            ].ravel(),
            dtype=sums.dtype,
        )
        norms = np.linalg.norm(sums, axis=-1, keepdims=True)  # so that each function of a batch is as accurate
        norms[norms == 0] = 1
        solution = lsqr(system, (sums / norms).ravel(), atol=_RESIDUAL, btol=_RESIDUAL, iter_lim=_MOST_STEPS)[0]
        return from_slots(solution) * norms

    def _warn_unless_decayed(self, psi: NDArray[Any]) -> None:
        at_wall = abs(psi[..., -math.ceil(_WALL_SHARE * self.size) :]).max(axis=-1)
        if (at_wall > _DECAYED * abs(psi).max(axis=-1)).any():
            warnings.warn(
                f"r·f(r) has not decayed at R = size·step = {self.size * self.step:g}, where the integral is cut off: "
                "raise size",
                stacklevel=3,
            )

    @functools.cached_property
    def corrected_k(self) -> Reals:
        """The momenta at which x·j_ℓ(x) (even ℓ) or its slope (odd ℓ) vanishes at the wall; `k` in irregular slots."""
        ell = self.ell
        count = int(self.regular.sum())

        def boundary(x: Reals) -> Reals:
            value = scipy.special.spherical_jn(ell, x)
            if ell % 2:
                return x * scipy.special.spherical_jn(ell - 1, x) - ell * value  # (x·j_ℓ)′
            return value

        # Roots lie beyond the turning point, below the uniform momenta, and at least π apart.
        samples = np.arange(max(ell, 1.0), (self.size + 1) * np.pi, _SCAN_STEP)
        signs = boundary(samples) > 0
        before = np.flatnonzero(signs[:-1] != signs[1:])[:count]
        low, high = samples[before], samples[before + 1]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            below = (boundary(middle) > 0) == signs[before]
            low = np.where(below, middle, low)
            high = np.where(below, high, middle)
        return np.concatenate([self.k[~self.regular], low / (self.size * self.step)])

    @property
    def _momentum_weights(self) -> Reals:
        """k·√(Δk/Δr): the ratio of a coefficient to F(k)."""
        return self.k[self.regular] * math.sqrt(math.pi / self.size) / self.step

    def _own_copy(self, values: ArrayLike, axis: int) -> NDArray[Any]:
        array = np.moveaxis(np.atleast_1d(values), axis, -1)
        if array.shape[-1] != self.size:
            raise InputError(f"axis {axis} has {array.shape[-1]} points, but the transform has {self.size}")
        return np.array(array, dtype=complex if np.iscomplexobj(array) else float, order="C")

    def _ftb(self, values: NDArray[Any], inverse: bool) -> NDArray[Any]:
        values = np.ascontiguousarray(values)
        parts = 2 if np.iscomplexobj(values) else 1
        rows = values.view(np.float64).reshape(-1, self.size, parts)
        buffers = min(GROUP, len(rows) // 2 + 1)
        scratch = aligned_zeros((4 * self.size * buffers + ANGLE_ROOM,))
        ftb_rows(rows, np.full((buffers, 2), (self.ell + 1) // 2), self.ell % 2, self._tables, scratch, inverse)
        return values
