"""What makes the split step exact near a central nucleus, where its error would force τ = Δr²/4."""

import dataclasses
import functools

import numpy as np
import scipy.linalg

from dsbt_mpi.arrays import Complexes, Reals
from dsbt_mpi.backends.cpu.blocks import correct_heads, exchange_heads
from dsbt_mpi.backends.cpu.ladder import Ladder
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.central import central_potential, cusp_fit, radial_matrix
from dsbt_mpi.hamiltonian.coupling import core_dipole
from dsbt_mpi.hamiltonian.kinetic import barrier_correction, basis_functions, slot_energies
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.solvers.drive import Drive
from dsbt_mpi.transforms.harmonics import dipole_links, dipole_matrices

_POINTS = 32  # a step carries the fastest wave under four points, whatever the grid
_COUPLED_POINTS = 16
_HIGHEST_BLOCK = 2
_HIGHEST_COUPLED = 4
_HIGHEST_WRAPPED = 9


def needs_near_nucleus(model: Model) -> bool:
    central = model.target.central
    return model.corrected and not model.far and central is not None and (central.core_charge > 0 or central.semilocal)


def _taper(points: int) -> Reals:
    return np.sin(np.pi / 2 * np.clip(2 * (1 - (np.arange(points) + 0.5) / points), 0, 1)) ** 2


@functools.lru_cache(maxsize=8)
def _transposed_blocks(model: Model, step: float, tau: float, points: int) -> Complexes:
    """C in exp(−iH₀τ) = exp(−iKτ/2)·D·C·D·exp(−iKτ/2), where D = exp(−iVτ/2), for each low ℓ."""
    box, blocks, one = Basis(step, 3 * points, 1), [], np.eye(3 * points)
    for ell in range(_HIGHEST_BLOCK + 1):
        functions = basis_functions(box, ell)
        back = (functions * np.exp(0.5j * tau * slot_energies(box, ell, model.momenta))) @ functions.T
        energies, states = scipy.linalg.eigh(radial_matrix(model, box, ell), driver="evd")
        outer = np.exp(0.5j * tau * central_potential(model, box, ell))[:, None] * (back @ states)
        block = (outer * np.exp(-1j * tau * energies)) @ outer.T
        # The Cayley transform of C is real and symmetric, and stays so when tapered: C stays unitary.
        generator = np.linalg.solve(one + block, 1j * (block - one)).real[:points, :points]
        generator = (generator + generator.T) / 2 * np.outer(_taper(points), _taper(points))
        blocks.append(np.linalg.solve(np.eye(points) + 1j * generator, np.eye(points) - 1j * generator).T)
    return np.ascontiguousarray(blocks)


@functools.lru_cache(maxsize=8)
def _quadrupole(channels: tuple[tuple[int, int], ...]) -> tuple[np.ndarray, Complexes]:
    """The nonzero entries of n_a n_b − δ_ab/3 between the channels (ℓ, m)."""
    every = [(ell, m) for ell in range(_HIGHEST_COUPLED + 2) for m in range(-ell, ell + 1)]
    n = dipole_matrices(*np.array(every).T)[:, [every.index(channel) for channel in channels]]
    tensor = np.einsum("aik,bjk->ijab", n, n.conj()) - np.multiply.outer(np.eye(len(channels)), np.eye(3) / 3)
    present = abs(tensor).max(axis=(2, 3), initial=0) > 1e-12
    return np.ascontiguousarray(np.argwhere(present)), tensor[present].reshape(-1, 9)


class NearNucleus:
    """The block C, between two halves of −(τ²/24)(A·∇)²V, which cancels the error of the A·p kicks.

    It acts on the first points of the lowest channels. Every rank gets those and does the same small sum.
    """

    def __init__(self, model: Model, space: Space, tau: float, highest_ell: int, coupled: bool) -> None:
        basis, central = space.basis, model.target.central
        assert central is not None
        low = np.flatnonzero(basis.channel_ell <= highest_ell)
        self._ells, self._orders, points = basis.channel_ell[low], basis.channel_m[low], min(_POINTS, basis.size)
        r, strength = basis.r[: min(_COUPLED_POINTS, points) * coupled], -(tau**3) / 48
        slope, curvature = central.derivatives(r)
        # (A·∇)²V = A²·∇²V/3 + (V″ − V′/r)·((A·n)² − A²/3); the nucleus adds 4πZδ(r) to ∇²V.
        laplacian = np.tile((curvature + 2 * slope / r) * _taper(len(r)), (len(low), 1))
        if coupled and model.nucleus == "smooth":
            contact = central.core_charge * central.contact_density / cusp_fit(central, basis.step, model.momenta)[1]
            laplacian[self._ells == 0, 0] += contact
        channels = tuple(zip(self._ells.tolist(), self._orders.tolist(), strict=True))
        entries, elements = _quadrupole(channels if coupled else ())
        self._team, self._heads = space.team, np.zeros((len(low), points), complex)
        self._mine = np.ascontiguousarray(np.argwhere(space.channels[:, None] == low))
        self._plan = (
            _transposed_blocks(dataclasses.replace(model, absorber=None), basis.step, tau, points),
            self._ells,
            strength * laplacian / 3,
            strength * (curvature - slope / r) * _taper(len(r)),
            entries,
            elements,
            np.zeros(8 * len(low) + len(entries) + points + 4, complex),
        )

    def apply(self, psi: Complexes, drive: Drive, row: int) -> None:
        exchange_heads(psi, self._mine, self._heads, False)
        self._team.sum_in_place(self._heads)
        self._act(drive, row)
        exchange_heads(psi, self._mine, self._heads, True)

    def _act(self, drive: Drive, row: int) -> None:
        correct_heads(self._heads, drive.midway, row, *self._plan)


class NearPseudoCore(NearNucleus):
    """Adds the core's correction to the dipole. A potential that depends on ℓ does not commute with r, so in the
    velocity gauge it must act as exp(−iA·r)·V·exp(iA·r)."""

    def __init__(self, model: Model, space: Space, tau: float) -> None:
        self._wrapped = model.gauge == "velocity"
        super().__init__(model, space, tau, _HIGHEST_WRAPPED if self._wrapped else _HIGHEST_BLOCK, coupled=False)
        r, ells = space.basis.r[: self._heads.shape[1]], np.arange(_HIGHEST_WRAPPED)
        links = dipole_links(self._ells, self._orders)
        self._core_dipole = Ladder(links, core_dipole(model, ells, r), 1)
        self._position = Ladder(links, np.tile(r * _taper(len(r)), (len(ells), 1)), 1)
        box = dataclasses.replace(space.basis, size=len(r))
        potentials = [central_potential(model, box, ell) - barrier_correction(box, ell) for ell in self._ells.tolist()]
        self._half = np.exp(-0.5j * tau * np.array(potentials))
        self._undo = self._half.conj()

    def _act(self, drive: Drive, row: int) -> None:
        heads, tau = self._heads, drive.clock.step
        self._change_gauge(drive, row, -1)
        self._core_dipole.exponentiate(heads, drive.midway_field, row, tau / 2)
        super()._act(drive, row)
        self._core_dipole.exponentiate(heads, drive.midway_field, row, tau / 2)
        self._change_gauge(drive, row, 1)

    def _change_gauge(self, drive: Drive, row: int, sign: int) -> None:
        """The radial transforms apply D on each side of the block; here it is moved inside the change of gauge."""
        if self._wrapped:
            self._heads *= self._undo if sign < 0 else self._half
            self._position.exponentiate(self._heads, drive.midway, row, sign)
            self._heads *= self._half if sign < 0 else self._undo


def near_nucleus(model: Model, space: Space, tau: float) -> NearNucleus | None:
    if not needs_near_nucleus(model):
        return None
    if model.target.central is not None and model.target.central.semilocal:
        return NearPseudoCore(model, space, tau)
    coupled = model.gauge == "velocity"
    return NearNucleus(model, space, tau, _HIGHEST_COUPLED if coupled else _HIGHEST_BLOCK, coupled)
