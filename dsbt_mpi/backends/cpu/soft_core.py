"""The middle of a step on the heads of a soft core."""

import numpy as np

from dsbt_mpi.arrays import Complexes, Indices, Reals
from dsbt_mpi.backends.cpu.blocks import Heads, multiply_blocks
from dsbt_mpi.backends.interface import CoreStep
from dsbt_mpi.jit import helper, kernel

_ROUND_OFF = 1e-28  # of the heads' probability: the Taylor series ends with a term that holds less
_HIGHEST_ORDER = 100  # ends the series whatever the field; an exponent of 1 needs 18 terms


class CoreStepper(Heads):
    def __init__(self, step: CoreStep, rows: Indices) -> None:
        links = step.links
        points = step.exact.shape[-1]
        super().__init__(len(links.ell), rows, points)
        # `multiply_blocks` takes the transposes.
        blocks = np.ascontiguousarray([step.undoing.swapaxes(1, 2), step.exact.swapaxes(1, 2), step.undoing])
        nothing = np.zeros_like(step.dipole[:1])
        downward = np.concatenate([nothing, step.dipole])
        upward = np.concatenate([step.dipole.swapaxes(1, 2), nothing])
        dipoles = np.array([downward, upward], complex, order="C")
        owner = np.repeat(np.arange(len(links.ell)), np.diff(links.start))
        in_core = np.maximum(links.ell[owner], links.ell[links.other]) < len(step.exact)
        pairs = np.stack([owner, links.other, links.raises], axis=1)[in_core].astype(np.int64)
        terms = np.zeros((3, len(links.ell), dipoles.shape[-1]), complex)
        work = np.zeros(points, complex)
        self._plan = blocks, dipoles, links.ell.astype(np.int64), pairs, links.elements[in_core], terms, work

    def correct(self, vectors: Reals, index: int) -> None:
        _advance(self.heads, vectors, index, *self._plan)


@helper
def _kick(heads: Complexes, fields: Reals, index: int, dipoles: Complexes, ells: Indices, pairs: Indices,
          elements: Complexes, terms: Complexes, work: Complexes) -> None:  # fmt: skip
    """heads ← exp(−i·F·δ)·heads by its Taylor series. `terms` holds a term on its way down in ℓ, up, and arrived."""
    if fields[index, 0] == 0 and fields[index, 1] == 0 and fields[index, 2] == 0:
        return
    points = terms.shape[2]
    highest = dipoles.shape[1] - 1
    least = 0.0
    for row in range(len(ells)):
        for column in range(points if ells[row] <= highest else 0):
            terms[2, row, column] = heads[row, column]
            least += _ROUND_OFF * (heads[row, column].real ** 2 + heads[row, column].imag ** 2)
    for order in range(1, _HIGHEST_ORDER):
        for row in range(len(ells)):
            for column in range(points if ells[row] <= highest else 0):
                terms[0, row, column] = terms[1, row, column] = terms[2, row, column]
                terms[2, row, column] = 0
        for way in range(2):
            multiply_blocks(terms[way], dipoles[way], ells, work)
        for pair in range(len(pairs)):
            factor = 0j
            for axis in range(3):
                factor += elements[pair, axis] * (fields[index, axis] / order)
            factor = complex(factor.imag, -factor.real)
            row, source, way = pairs[pair, 0], pairs[pair, 1], pairs[pair, 2]
            for column in range(points):
                terms[2, row, column] += factor * terms[way, source, column]
        size = 0.0
        for row in range(len(ells)):
            for column in range(points if ells[row] <= highest else 0):
                heads[row, column] += terms[2, row, column]
                size += terms[2, row, column].real ** 2 + terms[2, row, column].imag ** 2
        if size <= least:
            return


@kernel(
    "void(c16[:, ::1], f8[:, ::1], i8, c16[:, :, :, ::1], c16[:, :, :, ::1], i8[::1], i8[:, ::1], c16[:, ::1],"
    " c16[:, :, ::1], c16[::1])"
)
def _advance(heads: Complexes, fields: Reals, index: int, blocks: Complexes, dipoles: Complexes, ells: Indices,
             pairs: Indices, elements: Complexes, terms: Complexes, work: Complexes) -> None:  # fmt: skip
    """The three `blocks`, with the kicks of fields[index] and fields[index + 1] between them."""
    for stage in range(3):
        multiply_blocks(heads, blocks[stage], ells, work)
        if stage < 2:
            _kick(heads, fields, index + stage, dipoles, ells, pairs, elements, terms, work)
