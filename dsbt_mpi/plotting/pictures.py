"""Drawing a result's pictures into files. Each picture itself is defined beside its observable."""

import contextlib
import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dsbt_mpi.errors import InputError
from dsbt_mpi.observables.catalogue import OBSERVABLES
from dsbt_mpi.observables.core.observable import Picture
from dsbt_mpi.plotting.key_scan import KEY_SCAN
from dsbt_mpi.results import ownership
from dsbt_mpi.results.result import Result

_DOTS_PER_INCH = 110  # for a screen
_COMPRESSION = 3  # of zlib's 9: higher levels are slower, and gain little

PICTURES = {picture.name: picture for observable in OBSERVABLES for picture in observable.pictures}
PICTURES[KEY_SCAN.name] = KEY_SCAN


@contextlib.contextmanager
def canvas(path: Path, size: tuple[float, float] = Picture.inches, layout: Any = "constrained") -> Iterator[Any]:
    """A matplotlib figure, which is saved as a PNG file afterwards."""
    from matplotlib.figure import Figure  # slow to import, and needed by one rank only

    figure = Figure(size, dpi=_DOTS_PER_INCH, layout=layout)
    yield figure
    image = io.BytesIO()
    figure.savefig(
        image, format="png", metadata=ownership.PICTURE_METADATA, pil_kwargs={"compress_level": _COMPRESSION}
    )
    ownership.write_picture(path, image.getvalue())


def draw_all(result: Result, folder: Path, main_only: bool = False, prefix: str = "") -> list[Path]:
    """The pictures that suit the result. With `main_only`, those that a run draws unasked."""
    drawn = []
    for picture in PICTURES.values():
        if picture.needs in result and not (main_only and picture.on_request):
            drawn.append(folder / f"{prefix}{picture.name}.png")
            _draw(picture, result, drawn[-1])
    cases = result.cases[:1] if main_only else result.cases
    for index, case in enumerate(cases):
        drawn += draw_all(case, folder, main_only, f"case_{index}_")
    return drawn


def draw_fields(arrays: Mapping[str, np.ndarray], path: Path) -> None:
    """The light of a run that has no result yet."""
    make_folder(path.parent)
    _draw(PICTURES["fields"], arrays, path)


def make_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}. Use another --out") from None
    return folder


def _draw(picture: Picture, source: Result | Mapping[str, np.ndarray], path: Path) -> None:
    from matplotlib.layout_engine import PlaceHolderLayoutEngine

    later = PlaceHolderLayoutEngine(adjust_compatible=True, colorbar_gridspec=False)
    with canvas(path, picture.inches, later) as figure:
        picture.draw(source, figure)
        for axes in figure.axes:
            if axes.get_legend_handles_labels()[0]:
                axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
        figure.set_layout_engine("compressed")
