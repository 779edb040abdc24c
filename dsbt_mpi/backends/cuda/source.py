"""The kernels' source, and the numbers that they share with the code that launches them."""

import re
from pathlib import Path

from dsbt_mpi.backends import series
from dsbt_mpi.transforms import coulomb_overlaps

THREADS = 256  # in a block, where nothing speaks for another number
MOST_THREADS = 1024  # CUDA's limit
WARP = 32
# The longest row that a dense matrix transforms. Its one launch beats FFT + FtB in a small box, but its work grows as
# the square of the size.
DENSE_SIZE = 256
DENSE_ROWS = 4  # of one ℓ, which share each element of its matrix
OWN_SLOTS = 4  # that a thread of FtB keeps in registers through all sweeps
OUTPUTS = 4  # of an angular transform that a thread sums at once, so that each input is loaded less often
TILE = 4  # columns that share one series of a ladder, as on the CPU
OWN_RADII = 16  # of a Coulomb wave, that a thread keeps in registers through all ℓ; they divide the CPU's block

_FILES = ("common", "radial", "angular", "ladder", "heads", "sums", "waves")
_CONSTANTS = {
    "THREADS": THREADS,
    "MOST_THREADS": MOST_THREADS,
    "DENSE_SIZE": DENSE_SIZE,
    "DENSE_ROWS": DENSE_ROWS,
    "OWN_SLOTS": OWN_SLOTS,
    "OUTPUTS": OUTPUTS,
    "TILE": TILE,
    "OWN_RADII": OWN_RADII,
    "WAVE_BLOCK": coulomb_overlaps.BLOCK,
    "WAVE_TOLERANCE": coulomb_overlaps.SERIES_TOLERANCE,
    "LARGEST_G": coulomb_overlaps.LARGEST_G,
    "AIRY_WIDTHS": coulomb_overlaps.AIRY_WIDTHS,
} | {name: value for name, value in vars(series).items() if name.isupper()}


def kernel_source() -> str:
    """Without comments: CuPy writes the source out in the locale's encoding, which may lack their letters."""
    constants = [f"constexpr auto {name} = {value!r};" for name, value in _CONSTANTS.items()]
    folder = Path(__file__).parent / "kernels"
    files = [(folder / f"{name}.cu").read_text(encoding="utf-8") for name in _FILES]
    return re.sub("//.*", "", "\n".join(constants + files))
