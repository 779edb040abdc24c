"""One active electron in He, Ne and Ar."""

from typing import NamedTuple

from dsbt_mpi.physics.central import CentralPotential
from dsbt_mpi.physics.pseudopotential import Pseudopotential
from dsbt_mpi.physics.screened_coulomb import ScreenedCoulomb

# In bohr. It lies past the last node of the valence states (0.21 in Ne, 0.52 in Ar), as it must, and at the peak of
# argon's (1.2 to 1.3). A wider core allows a longer radial step, but changes more of the valence state.
_CORE_RADIUS = 1.2


class Atom(NamedTuple):
    potential: CentralPotential
    valence: str
    electrons: int  # in the valence shell


# Tong and Lin's a₁ … a₆.
HELIUM = ScreenedCoulomb((1.231, 0.662, -1.325, 1.236, -0.231, 0.480))
NEON = ScreenedCoulomb((8.069, 2.148, -3.570, 1.986, 0.931, 0.602))
ARGON = ScreenedCoulomb((16.039, 2.007, -25.543, 4.525, 0.961, 0.443))
MODEL_ATOMS = {
    "he": Atom(HELIUM, "1s", 2),
    "ne": Atom(Pseudopotential(NEON, shell=2, core_radius=_CORE_RADIUS), "2p", 6),
    "ar": Atom(Pseudopotential(ARGON, shell=3, core_radius=_CORE_RADIUS), "3p", 6),
}
