"""Everything but the grid and the light that defines the Hamiltonian."""

from dataclasses import dataclass

from dsbt_mpi.physics.absorber import Absorber
from dsbt_mpi.physics.targets import Target


@dataclass(frozen=True)
class Model:
    target: Target
    scheme: str = "corrected"  # or "paper"
    gauge: str = "velocity"  # or "length"
    momenta: str = "rounded"  # or the paper's "uniform", or its corrected ones, "bessel_roots"
    nucleus: str = "smooth"  # or the paper's "effective", or "bare"
    sharpness: float = 3.0  # aZ of smooth nuclei off the centre
    absorber: Absorber | None = None
    far: bool = False  # the wave function stays away from the nuclei

    @property
    def corrected(self) -> bool:
        return self.scheme == "corrected"
