"""What a potential conserves."""

import enum


class Symmetry(enum.IntEnum):
    """In rising order, so that the symmetry of a sum of terms is the least of theirs."""

    NONE = 0
    AXIAL = 1  # about the grid's z
    SPHERICAL = 2

    @property
    def keeps_m(self) -> bool:
        return self >= Symmetry.AXIAL

    @property
    def keeps_ell(self) -> bool:
        return self is Symmetry.SPHERICAL
