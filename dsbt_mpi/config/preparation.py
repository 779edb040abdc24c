"""A pulse's strength, and what a run reports of a pulse that it has scaled, cleaned or dispersed."""

import math
from typing import Any

import numpy as np

from dsbt_mpi import units
from dsbt_mpi.config.run_model import PulseKeys
from dsbt_mpi.physics.pulses import Preparation, Sampled, Waveform
from dsbt_mpi.physics.shaping import Cleaning
from dsbt_mpi.physics.table_spectrum import full_width

_WIDTH_SAMPLES = 20_001  # give a FWHM to four digits, unless the pulse is a train
_CUTS_LIGHT = 0.01  # of the peak power: with more at its ends a band-pass changes the pulse, and not only its noise


def peak_field(keys: PulseKeys) -> float:
    """Along the major axis. In atomic units the intensity is F²·(1 + ellipticity²)."""
    return keys.peak_field or math.sqrt((keys.intensity or 0) / (1 + keys.ellipticity**2))


def has_strength(keys: PulseKeys) -> bool:
    return (keys.intensity, keys.peak_field, keys.peak_vector_potential) != (None, None, None)


def scale_factor(keys: PulseKeys, potential: float, field: float) -> float:
    """What gives the strength that is asked to a pulse whose envelopes have these peaks."""
    if keys.peak_vector_potential is not None:
        return keys.peak_vector_potential / potential
    return peak_field(keys) / field


def of_dispersed(burst: Waveform, keys: PulseKeys) -> Preparation:
    t = np.linspace(*burst.support, _WIDTH_SAMPLES)
    field = max(abs(line.amplitude) * line.omega for line in burst.lines)
    facts, note = _size(field, full_width(t, abs(burst(t)[0]) ** 2), keys)
    return Preparation(facts, (note,))


def of_table(waveform: Sampled, keys: PulseKeys, factor: float, cleaning: Cleaning | None) -> Preparation:
    facts: dict[str, Any] = {}
    notes = []
    warnings = []
    if keys.band_pass and cleaning:
        low, high = (end * units.HARTREE_EV for end in keys.band_pass)
        facts |= {"band_pass_eV": [low, high], "removed_energy": cleaning.removed_energy}
        shortest, longest = (2 * math.pi * units.LIGHT_SPEED / end * units.BOHR_NM for end in keys.band_pass[::-1])
        notes.append(
            f"a band-pass from {low:.4g} to {high:.4g} eV ({shortest:.4g} to {longest:.4g} nm) removes "
            f"{100 * cleaning.removed_energy:.2g}% of the table's energy"
        )
        if cleaning.at_ends > _CUTS_LIGHT:
            warnings.append(
                f"has {cleaning.at_ends:.0%} of its peak power at an end of its band_pass, which thus cuts into the "
                "light and lengthens the pulse: widen it, unless that is meant"
            )
    if has_strength(keys) and keys.quantity != "spectrum":
        facts["scale"] = factor
        notes.append(f"its table is scaled by {factor:.5g} to atomic units")
    if waveform.lines and (facts or keys.gdd or keys.quantity == "spectrum"):
        strongest = waveform.spectrum.strongest
        size, note = _size(strongest.peak_field, strongest.widths[0], keys)
        facts |= size
        notes.append(note)
    return Preparation(facts, tuple(notes), tuple(warnings))


def _size(field: float, fwhm: float, keys: PulseKeys) -> tuple[dict[str, float], str]:
    intensity = field**2 * (1 + keys.ellipticity**2) * units.INTENSITY_W_CM2
    note = f"it has {intensity:.4g} W/cm^2 and a FWHM of {fwhm * units.TIME_FS:.4g} fs"
    if keys.gdd:
        note = f"after its GDD {note}"
    return {"intensity_W_cm2": intensity, "fwhm_fs": fwhm * units.TIME_FS}, note
