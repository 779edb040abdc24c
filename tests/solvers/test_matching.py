"""Scattering states where most channels lie deep under their barrier."""

import numpy as np
import pytest

import dsbt_mpi
from dsbt_mpi.grid.basis import Basis
from dsbt_mpi.grid.channels import Channels
from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.physics.nuclei import Nucleus
from dsbt_mpi.physics.targets import Target
from dsbt_mpi.physics.terms import Nuclei
from dsbt_mpi.solvers.parts import Part, Parts
from dsbt_mpi.solvers.scattering import project
from validation.runs import weak_pulse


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


def test_a_bond_too_long_for_scattering_states_is_refused_with_the_keys_to_change():
    run = weak_pulse({"name": "H2+", "distance": 10}, 60)
    probe = {"wavelength": "800 nm", "intensity": "1e11 W/cm^2", "envelope": "cos2", "duration": "2 cycles"}
    with pytest.raises(dsbt_mpi.InputError, match=r"dense matrix.*grid\.step.*grid\.n_theta"):
        dsbt_mpi.check("streak", run, {"pulses.ir": probe, "scan.delays": [0]})
