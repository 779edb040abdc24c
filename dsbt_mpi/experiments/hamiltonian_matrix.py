"""A run's Hamiltonian as an operator for scipy."""

import numpy as np
import scipy.sparse.linalg
from numpy.typing import ArrayLike

from dsbt_mpi.autogrid.choose import Pinned, choose
from dsbt_mpi.config.case import read_cases
from dsbt_mpi.config.read_atom import with_valence_shells
from dsbt_mpi.config.run_file import RunFile
from dsbt_mpi.experiments.propagate import propagation_needs
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.noncentral import varying_potential
from dsbt_mpi.hamiltonian.operator import Hamiltonian
from dsbt_mpi.physics.user_potential import Potential


def linear_operator(
    run: RunFile, time: float | None, potential: Potential | None
) -> scipy.sparse.linalg.LinearOperator:
    if not run.keys.pulses:  # the choice of a grid needs a window
        run = run.changed({"time.start": 0, "time.stop": 1})
    if potential and time is not None:
        potential.refuse_false_axis(np.array([time]))
    case = read_cases(with_valence_shells(run), potential)[0].in_plain_frame()
    numerics = choose(case, propagation_needs(case), Pinned(format1=True))  # one box, on a whole angular grid
    basis = numerics.largest
    space = Space.serial(basis)
    model = numerics.model(case.target)
    hamiltonian = Hamiltonian(model, space)
    drive = None
    field = None
    varying = None
    if time is not None:
        light = case.light.vector_potential if model.in_velocity_gauge else case.light.field
        drive = light(np.array([float(time)]))[0]
        field = case.light.field(np.array([float(time)]))[0]
        varying = varying_potential(model, space, time)

    def act(vector: ArrayLike) -> np.ndarray:
        psi = space.zeros()
        psi[:, : basis.size] = np.reshape(vector, (-1, basis.size))
        return hamiltonian(psi, drive, varying, field)[:, : basis.size].ravel()

    operator = scipy.sparse.linalg.LinearOperator((basis.points, basis.points), act, act, dtype=complex)
    operator.r = basis.r
    operator.ell = basis.channels.ell
    operator.m = basis.channels.m
    return operator
