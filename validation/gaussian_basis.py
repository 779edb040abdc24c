"""Levels of one electron among any nuclei, in a basis of Gaussians whose integrals are closed forms.

Each function is g = exp(−a|r − A|²). For two of them let p = a + b, μ = ab/p, P = (aA + bB)/p and D = |A − B|. Then

    overlap      S = (π/p)^(3/2) exp(−μD²)
    kinetic      T = μ(3 − 2μD²) S
    attraction   V = −Z S erf(√p |P − C|) / |P − C|,   to a charge Z at C.

The method is variational, so each level is an upper bound.
"""

from collections.abc import Sequence

import numpy as np
import scipy.special
from numpy.typing import ArrayLike

CUSP_EXPONENTS = 0.02 * 2.0 ** np.arange(22)  # even-tempered, from the far tail to the cusp at a nucleus
SHELLS = ((0.1, 1.0), (0.25, 0.6), (0.6, 0.4), (1.5, 0.25), (4.0, 0.15), (12.0, 0.08))  # exponent, and distance
SMALLEST_OVERLAP = 1e-11  # combinations with a smaller squared norm are rounding noise


def _basis(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Exponents (function,) and centres (function, xyz). Shells around each nucleus stand in for p and d functions."""
    directions = np.array([step for step in np.ndindex(3, 3, 3) if step.count(1) in (0, 2)]) - 1.0  # faces, corners
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    functions = []
    for nucleus in positions:
        functions += [(exponent, nucleus) for exponent in CUSP_EXPONENTS]
        for exponent, distance in SHELLS:
            functions += [(exponent, nucleus + distance * direction) for direction in directions]
    exponents, centres = zip(*functions, strict=True)
    return np.array(exponents), np.array(centres)


def levels(charges: Sequence[float], positions: ArrayLike) -> np.ndarray:
    """Electronic energies, ascending. `positions` is (nucleus, xyz). Only the lowest few are converged."""
    positions = np.asarray(positions, float)
    a, centres = _basis(positions)
    p = np.add.outer(a, a)
    mu = np.outer(a, a) / p
    separation_squared = ((centres[:, None] - centres) ** 2).sum(axis=-1)
    weighted = a[:, None] * centres
    product_centres = (weighted[:, None] + weighted) / p[..., None]

    overlap = (4 * mu / p) ** 0.75 * np.exp(-mu * separation_squared)  # of normalised functions
    hamiltonian = mu * (3 - 2 * mu * separation_squared) * overlap
    for charge, nucleus in zip(charges, positions, strict=True):
        distance = np.linalg.norm(product_centres - nucleus, axis=-1).clip(1e-30)  # erf(x)/x is finite at 0
        hamiltonian -= charge * overlap * scipy.special.erf(np.sqrt(p) * distance) / distance

    norms, combinations = np.linalg.eigh(overlap)
    kept = norms > SMALLEST_OVERLAP
    orthonormal = combinations[:, kept] / np.sqrt(norms[kept])
    return np.linalg.eigvalsh(orthonormal.T @ hamiltonian @ orthonormal)
