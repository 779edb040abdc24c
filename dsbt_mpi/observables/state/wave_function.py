"""The wave function as observables see it: at an instant on the way, and at the end."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dsbt_mpi.arrays import Complexes, Reals
from dsbt_mpi.grid.space import Space
from dsbt_mpi.observables.state.amplitudes import Amplitudes, SurfaceFlux
from dsbt_mpi.observables.state.operators import Operators
from dsbt_mpi.observables.state.partial_waves import PartialWaves
from dsbt_mpi.observables.state.setup import Setup
from dsbt_mpi.solvers.bound_states import BoundState


class WaveFunction:
    """A state in position space. Vectors come in the grid's frame; `setup.lab` turns them into the lab's."""

    def __init__(self, setup: Setup, space: Space, psi: Complexes, operators: Operators) -> None:
        self.setup = setup
        self.operators = operators  # their methods are forms for `expectation`
        self._space = space
        self._psi = psi

    def expectation(self, form: Callable[[Space, Complexes], Any]) -> Any:
        """⟨ψ|O|ψ⟩, where `form(space, psi)` gives it for one array, as a number or an array of a fixed shape.

        psi is r·ψ_ℓm(r)·√step as (channel, r). The form must be quadratic in it, and leave it as it is.
        It sums over the channels with `space.inner` or `space.sum`.
        """
        return form(self._space, self._psi)

    @functools.cached_property
    def ell_population(self) -> Reals:
        """The probability in each ℓ, for as many ℓ as the largest grid has."""
        count = self.setup.largest.channels.ell.max() + 1

        def by_ell(space: Space, psi: Complexes) -> Reals:
            by_channel = np.vecdot(psi.view(float), psi.view(float))
            return space.sum(np.bincount(space.ell, by_channel, count).astype(float))

        return self.expectation(by_ell)


class Instant(WaveFunction):
    """The state at `time`, in the run's gauge."""

    def __init__(
        self, setup: Setup, space: Space, psi: Complexes, operators: Operators, time: float, initial: Complexes
    ) -> None:
        super().__init__(setup, space, psi, operators)
        self.time = time
        self._initial = initial  # on the same space

    @functools.cached_property
    def field(self) -> Reals:
        return self.setup.light.field(np.array([self.time]))[0]

    @functools.cached_property
    def gauge_potential(self) -> Reals:
        """The A that the kinetic momentum p + A holds: zero in the length gauge."""
        if self.setup.velocity_gauge:
            return self.setup.light.vector_potential(np.array([self.time]))[0]
        return np.zeros(3)

    @functools.cached_property
    def norm(self) -> float:
        """⟨ψ|ψ⟩."""
        return self.expectation(lambda space, psi: space.norm(psi) ** 2)

    @functools.cached_property
    def initial_amplitude(self) -> complex:
        """⟨ψ₀|exp(iA·r)|ψ⟩: the overlap with the field-free initial state, in the length gauge."""
        space = self._space
        psi = self._psi
        if self.gauge_potential.any():
            psi = space.copy(psi)
            space.kick(psi, self.gauge_potential[None], 0, -1, space.kick_axis(in_momentum=False))
        return space.inner(self._initial, psi)


class FinalWaveFunction(WaveFunction):
    """The state at the end, in the length gauge, with all that was sampled on the way.

    Attributes:
        history: each sampled array, with time as its first axis.
        warnings: what the run is to say about its measurements.
    """

    def __init__(
        self,
        setup: Setup,
        space: Space,
        psi: Complexes,
        initial: BoundState,
        history: dict[str, np.ndarray],
        flux: SurfaceFlux | None,
    ) -> None:
        super().__init__(setup, space, psi, Operators(setup.model))
        self.history = history
        self.warnings: list[str] = []
        self._initial = initial
        self._flux = flux

    @property
    def norm(self) -> float:
        """⟨ψ|ψ⟩."""
        return float(self.ell_population.sum())

    @property
    def absorbed(self) -> float:
        """Without an absorber, a loss of norm is rounding."""
        return max(1 - self.norm, 0.0) if self.setup.model.absorber else 0.0

    def density(self, directions: Reals, most_radii: int) -> tuple[Reals, Reals]:
        """Evenly spaced radii of the grid, and |ψ|² as (direction, radius) for directions in the lab."""
        basis = self._space.basis
        # The members of an average grow apart, but need one spacing, and their largest grid is the same.
        size = self.setup.largest.size if self.setup.averaged else basis.size
        columns = slice(0, basis.size, math.ceil(size / most_radii))
        r = basis.r[columns]
        waves = PartialWaves(r, self._psi[:, columns], self._space, self.setup.lab)
        return r, waves.intensity(directions) / (r * r * basis.step)

    def into_amplitudes(self) -> Amplitudes:
        """Hand the state over. Projecting takes it apart in place, to save a copy, so this record lets go of it."""
        amplitudes = Amplitudes(
            self.setup, self._space, self._psi, self._initial, self.warnings, self.absorbed, self._flux
        )
        del self._psi
        del self.operators  # their tables are as large as the state
        return amplitudes
