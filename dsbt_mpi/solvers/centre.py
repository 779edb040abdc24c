"""Which correction the split step needs at the centre of the grid."""

from dsbt_mpi.grid.space import Space
from dsbt_mpi.hamiltonian.model import Model
from dsbt_mpi.physics.central import Core
from dsbt_mpi.physics.soft_core import SoftCore
from dsbt_mpi.physics.stored_cores import StoredCore
from dsbt_mpi.solvers.core_step import InSoftCore
from dsbt_mpi.solvers.drive import Drive
from dsbt_mpi.solvers.near_nucleus import NearNucleus, near_coulomb_nucleus
from dsbt_mpi.solvers.near_stored_core import NearStoredCore


def needs_correction_at_centre(model: Model) -> bool:
    return model.corrected and not model.far and model.target.core in (Core.COULOMB, Core.SOFT)


def correction_at_centre(model: Model, space: Space, drive: Drive) -> NearNucleus | InSoftCore | None:
    if not needs_correction_at_centre(model):
        return None
    if isinstance(model.target.central, SoftCore):
        return InSoftCore(model, space, drive)
    if isinstance(model.target.central, StoredCore):
        return NearStoredCore(model, space, drive.clock.step)
    return near_coulomb_nucleus(model, space, drive.clock.step)
