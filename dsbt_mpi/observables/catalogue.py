"""Every observable. A new one is a file in this folder, and its line in the list below."""

import importlib
from typing import TypeVar

from dsbt_mpi.errors import RunError
from dsbt_mpi.observables.core.observable import Array, Observable

# As file.Class. The order is that of the summary, and changes no number.
_NAMES = (
    "norm.Norm",
    "survival.Survival",
    "ionization.Ionization",
    "floor.Floor",
    "balance.Balance",
    "position.Position",
    "angular_momentum.AngularMomentum",
    "ell_population.EllPopulation",
    "bound_population.BoundPopulation",
    "spectrum.Spectrum",
    "cross_section.CrossSection",
    "momentum_map.MomentumMap",
    "offset_angle.OffsetAngle",
    "distribution.Distribution",
    "channel_amplitudes.ChannelAmplitudes",
    "density.Density",
    "time_series.TimeSeries",
    "harmonics.Harmonics",
    "ionization_rate.IonizationRate",
    "fields.Fields",
    "spectrogram.Spectrogram",
    "scan_angles.ScanAngles",
    "streaking.Streaking",
    "streaking_angles.StreakingAngles",
    "sidebands.Sidebands",
    "absorption.Absorption",
    "members.Members",
    "shells.Shells",
    "sideband_angles.SidebandAngles",
    "sideband_energies.Rainbow",
    "levels.Levels",
)

Kind = TypeVar("Kind", bound=Observable)


def _load(name: str) -> Observable:
    module, _, kind = name.partition(".")
    return getattr(importlib.import_module(f"{__package__}.{module}"), kind)()


def declarations(observables: tuple[Observable, ...]) -> dict[str, Array]:
    """Their arrays and the coordinates of their axes, by name. Two may share a name only if they are the same."""
    found: dict[str, Array] = {}
    for observable in observables:
        for array in observable.arrays:
            for entry in (*(axis.coordinate for axis in array.axes), array):
                if found.setdefault(entry.name, entry) != entry:
                    raise ValueError(f'{type(observable).__name__} declares "{entry.name}", but that name is taken')
    return found


OBSERVABLES = tuple(_load(name) for name in _NAMES)
ARRAYS = declarations(OBSERVABLES)


def of_kind(kind: type[Kind]) -> list[Kind]:
    return [observable for observable in OBSERVABLES if isinstance(observable, kind)]


def declared(name: str) -> Array:
    if name not in ARRAYS:
        raise RunError(f'no observable declares the array "{name}": add it to the `arrays` of the one that makes it')
    return ARRAYS[name]
