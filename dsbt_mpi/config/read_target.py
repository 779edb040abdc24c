"""The [target] table as physics."""

import dataclasses
import difflib
import functools
import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dsbt_mpi.arrays import Reals
from dsbt_mpi.config.run_file import RunFile
from dsbt_mpi.config.run_model import TargetKeys
from dsbt_mpi.config.tables import read_table
from dsbt_mpi.errors import InputError
from dsbt_mpi.physics.central import CentralPotential, Coulomb, Oscillator
from dsbt_mpi.physics.model_atoms import MODEL_ATOMS, Atom
from dsbt_mpi.physics.nuclei import Nucleus
from dsbt_mpi.physics.targets import Level, Target
from dsbt_mpi.physics.user_potential import GivenPotential, Potential, checked_values, from_samples

_ELEMENTS = ("h", "he", "li", "be", "b", "c", "n", "o", "f", "ne")
_IONS = {name + {1: "", 2: "+"}.get(z, f"{z - 1}+"): z for z, name in enumerate(_ELEMENTS, 1)}
_ATOMS = {name: Atom(Coulomb(float(z)), "1s", 1) for name, z in _IONS.items()}
_ATOMS |= MODEL_ATOMS | {"oscillator": Atom(Oscillator(), "1s", 1)}
_MOLECULES = {"h2+": (1.0, 1.0), "heh2+": (2.0, 1.0), "h32+": (1.0, 1.0, 1.0)}
_LETTERS = "spdfghik"


class LabTarget(NamedTuple):
    target: Target  # in the lab's axes, about `centre`
    centre: Reals
    axis: Reals | None  # of a linear molecule
    levels: list[Level]  # one, or each m of a filled shell
    electrons: int  # that start in these levels


def read_target(run: RunFile, own: Potential | None) -> LabTarget:
    keys, own = run.keys.target, own or Potential()
    name = re.sub(r"[_()]", "", keys.name or "")
    if not (name or keys.nuclei or keys.table or own.central):
        raise InputError('the run needs a target, such as [target] name = "H"')
    if own.central and (name or keys.nuclei or keys.table):
        raise InputError("the run file's target and the central potential set the same thing; keep one")
    if name and name not in _ATOMS and name not in _MOLECULES:
        near = difflib.get_close_matches(name, [*_ATOMS, *_MOLECULES], 1, 0.4)
        raise InputError(
            f'target.name "{keys.name}" is unknown{f": did you mean {near[0].capitalize()}?" if near else "."} '
            "The names are H, He+, Li2+ … Ne9+, He, Ne, Ar, H2+, HeH2+, H32+ and oscillator; or give nuclei or a table"
        )
    for key in ("distance", "axis", "angle"):
        if getattr(keys, key) is not None and name not in _MOLECULES:
            raise InputError(f"target.{key} is unused: it is for a molecule given by its name")
    nuclei = (
        _molecule(keys, _MOLECULES[name]) if name in _MOLECULES else [(n.charge, n.position) for n in keys.nuclei or []]
    )
    centre = np.average([at for _, at in nuclei], 0, [z for z, _ in nuclei]) if nuclei else np.zeros(3)
    axis, atom = None, None
    if len(nuclei) > 1:
        offsets = np.array([at for _, at in nuclei]) - centre
        if (np.linalg.norm(offsets[:, None] - offsets, axis=-1) + np.eye(len(offsets))).min() < 1e-3:
            raise InputError("two nuclei lie at the same place: give one nucleus with their summed charge")
        target = Target(
            nuclei=tuple(Nucleus(z, tuple(at)) for (z, _), at in zip(nuclei, offsets.tolist(), strict=True))
        )
        line = (offsets[0] - offsets[-1]) / np.linalg.norm(offsets[0] - offsets[-1])
        axis = line if abs(np.cross(offsets, line)).max() < 1e-10 else None
    else:
        atom = _ATOMS.get(name) or Atom(Coulomb(nuclei[0][0]) if nuclei else _given(run, own), "1s", 1)
        target = Target(atom.potential)
    target = _with_functions(target, own, centre)
    if atom and target.is_central:
        levels = _atomic_levels(keys, atom)
        in_valence_shell = keys.state in (None, "ground", atom.valence)
        electrons = atom.electrons * len(levels) // (2 * levels[0].ell + 1) if in_valence_shell else 1
        return LabTarget(target, centre, None, levels, electrons)
    if keys.m and axis is None and not (atom and own.axial):
        raise InputError("target.m is unused: this target has no axis of symmetry")
    if not re.fullmatch(r"ground|[1-9]\d?", keys.state or "ground"):
        raise InputError(f'target.state must be "ground" or a count from 1 within target.m, not "{keys.state}"')
    rung = int(keys.state) - 1 if keys.state and keys.state.isdigit() else 0
    return LabTarget(target, centre, axis, [Level(rung, 0, keys.m or 0)], 1)


def _molecule(keys: TargetKeys, charges: tuple[float, ...]) -> list[tuple[float, Any]]:
    """The first nucleus lies along +axis. H₃²⁺ is an equilateral triangle across the axis."""
    axis = np.array(keys.axis or (math.sin(keys.angle or 0), 0, math.cos(keys.angle or 0)))
    distance = keys.distance or 2.0
    if len(charges) == 2:
        return [(charges[0], axis * distance / 2), (charges[1], -axis * distance / 2)]
    x, y, _ = frame_along(axis)
    turns = 2 * np.pi * np.arange(3) / 3
    return [(1.0, (x * math.cos(turn) + y * math.sin(turn)) * distance / math.sqrt(3)) for turn in turns]


def frame_along(axis: Reals) -> Reals:
    """Right-handed axes, as rows, whose z is `axis`, and whose x is near the lab's."""
    x = np.eye(3)[0] if abs(axis[0]) < 0.9 else -np.eye(3)[2]
    x = x - axis * (axis @ x)
    x /= np.linalg.norm(x)
    return np.array([x, np.cross(axis, x), axis])


def _given(run: RunFile, own: Potential) -> CentralPotential:
    keys = run.keys.target
    if own.central:
        return _from_function(own.central)
    path = run.folder / str(keys.table)
    return _from_table(path, run.table_digest(str(keys.table)), keys.columns, keys.length_unit, keys.value_unit)


_from_function = functools.lru_cache(maxsize=4)(GivenPotential)


@functools.lru_cache(maxsize=4)
def _from_table(path: Path, digest: str, columns: tuple[int, int] | None, length: float | None,
                energy: float | None) -> CentralPotential:  # fmt: skip
    table = read_table(path, columns)
    table.check_units(path, "length", "target.length_unit", length)
    table.check_units(path, "energy", "target.value_unit", energy)
    return from_samples(table.x * (length or 1), table.y * (energy or 1))


def _with_functions(target: Target, own: Potential, centre: Reals) -> Target:
    if not (own.static or own.varying):
        return target
    axial = own.axial and not centre[:2].any()
    extra, varying = (
        _at_points(function, tuple(centre)) if function else None for function in (own.static, own.varying)
    )
    return dataclasses.replace(target, extra=extra, varying=varying, functions_are_axial=axial)


@functools.lru_cache(maxsize=8)
def _at_points(function: Any, centre: tuple[float, ...]) -> Any:
    return lambda points, *time: checked_values(
        function(*np.moveaxis(points + centre, -1, 0), *time), points.shape[:-1]
    )


def _atomic_levels(keys: TargetKeys, atom: Atom) -> list[Level]:
    state = atom.valence if keys.state in (None, "ground") else str(keys.state)
    match = re.fullmatch(rf"(\d\d?)([{_LETTERS}])", state)
    if not match or (rung := atom.potential.nodes(int(match[1]), _LETTERS.index(match[2]))) < 0:
        raise InputError(
            f'target.state must name a state of this atom, such as "{atom.valence}" or "4d", not "{state}"'
        )
    ell = _LETTERS.index(match[2])
    if abs(keys.m or 0) > ell:
        raise InputError(f"target.m = {keys.m} does not exist for a {state} state: it must be within ±{ell}")
    if atom.potential.level(ell, rung) > -1e-4 and not atom.potential.confines:
        raise InputError(f"the potential does not bind a {state} state")
    whole_shell = keys.m is None and state == atom.valence
    return [Level(rung, ell, m) for m in (range(-ell, ell + 1) if whole_shell else [keys.m or 0])]
