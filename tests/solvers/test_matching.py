"""Scattering states where most channels lie deep under their barrier."""

import numpy as np
import pytest

from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.channels import Channels
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.physics.nuclei import Nucleus
from dsbt_mpi.physics.targets import Target
from dsbt_mpi.physics.terms import Nuclei
from dsbt_mpi.solvers.parts import Part, Parts
from dsbt_mpi.solvers.scattering import project


def test_a_packet_in_many_partial_waves_of_a_molecule_keeps_its_weight():
    """It leaves from so far out that it holds no bound state, and so the scattering states are complete for it."""
    nuclei = Nuclei((Nucleus(1, (0, 0, 1)), Nucleus(1, (0, 0, -1))))
    model = Model(Target(terms=(nuclei,)), sharpness=1.4)
    space = Space.serial(Basis(0.5, 256, Channels.rectangle(72)))
    r = space.basis.r
    psi = space.zeros()
    psi[:, : len(r)] = np.exp(-(((r - 90) / 8) ** 2) + 1.2j * r)
    psi /= space.norm(psi)
    k = np.linspace(0.02, 2.4, 120)
    weight = np.trapezoid(abs(project(model, Parts(Part(space, psi)), k)) ** 2, k).sum()
    assert weight == pytest.approx(1, abs=1e-3)
