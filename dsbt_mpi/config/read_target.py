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
from dsbt_mpi.config.frames import direction_at, frame_along
from dsbt_mpi.config.run_file import RunFile
from dsbt_mpi.config.run_model import TargetKeys
from dsbt_mpi.config.tables import read_table
from dsbt_mpi.config.words import ELEMENT_SYMBOLS
from dsbt_mpi.errors import InputError
from dsbt_mpi.physics.central import CentralPotential, Coulomb, Oscillator
from dsbt_mpi.physics.model_atoms import MODEL_ATOMS, Atom
from dsbt_mpi.physics.nuclei import Nucleus
from dsbt_mpi.physics.tabulated_potential import from_samples
from dsbt_mpi.physics.targets import Level, PerturbedLevel, Target
from dsbt_mpi.physics.terms import Nuclei, StaticFunction, VaryingFunction
from dsbt_mpi.physics.user_potential import GivenPotential, Potential

_ELEMENTS = ("h", "he", "li", "be", "b", "c", "n", "o", "f", "ne")
_IONS = {name + {1: "", 2: "+"}.get(z, f"{z - 1}+"): z for z, name in enumerate(_ELEMENTS, 1)}
_ATOMS = {name: Atom(Coulomb(float(z)), "1s", 1) for name, z in _IONS.items()}
_ATOMS |= MODEL_ATOMS | {"oscillator": Atom(Oscillator(), "1s", 1)}
_MOLECULES = {"h2+": (1.0, 1.0), "heh2+": (2.0, 1.0), "h32+": (1.0, 1.0, 1.0)}
_LETTERS = "spdfghik"
_USUAL_DISTANCE = 2.0  # the equilibrium of H₂⁺
_LONGEST_SYMBOL = 2  # letters, of an element
_LIKENESS = 0.75  # of a misspelt word to the one that is suggested: one letter in four may be wrong
_SAME_PLACE = 1e-3  # bohr, far below any grid's step
_ON_A_LINE = 1e-10  # rounding
_BARELY_BOUND = -1e-4  # the box in which a level is found cannot tell a higher one from the continuum


class LabTarget(NamedTuple):
    target: Target  # in the lab's axes, about `centre`
    centre: Reals
    axis: Reals | None  # of a linear molecule
    levels: list[Level]  # one, or each m of a filled shell
    electrons: int  # that start in these levels


def read_target(run: RunFile, own: Potential | None) -> LabTarget:
    keys = run.keys.target
    own = own or Potential()
    name = _known_name(run)
    _refuse_unfit(keys, name, own)
    nuclei = [(nucleus.charge, nucleus.position) for nucleus in keys.nuclei or []]
    if name in _MOLECULES:
        nuclei = _molecule(keys, _MOLECULES[name])
    centre = np.zeros(3)
    if nuclei:
        centre = np.average([position for _, position in nuclei], 0, [charge for charge, _ in nuclei])
    if len(nuclei) > 1:
        term, axis = _about_centre(nuclei, centre)
        target = _with_functions(Target(terms=(term,)), own, centre)
        return LabTarget(target, centre, axis, [_counted_level(keys, has_m=axis is not None)], 1)
    atom = _ATOMS.get(name) or Atom(Coulomb(nuclei[0][0]) if nuclei else _given(run, own), "1s", 1)
    target = _with_functions(Target(atom.potential), own, centre)
    if not target.symmetry.keeps_ell:
        return _perturbed_atom(keys, atom, target, centre)
    levels = _atomic_levels(keys, atom)
    return LabTarget(target, centre, None, levels, _electrons(keys, atom, levels))


def _electrons(keys: TargetKeys, atom: Atom, levels: list[Level]) -> int:
    if keys.state in (None, "ground", atom.valence):
        return atom.electrons * len(levels) // (2 * levels[0].ell + 1)
    return 1


def _perturbed_atom(keys: TargetKeys, atom: Atom, target: Target, centre: Reals) -> LabTarget:
    """Beside a static potential a state goes by its name in the atom alone, or by its number."""
    has_m = target.symmetry.keeps_m
    state = keys.state or "ground"
    # Where the valence state is the lowest, "ground" is the lowest state too, however strong the static potential.
    if state.isdecimal() or (state == "ground" and atom.valence == "1s"):
        level = _counted_level(keys, has_m)
        electrons = atom.electrons if atom.valence == "1s" and not any(level) else 1
        return LabTarget(target, centre, None, [level], electrons)
    if keys.m and not has_m:
        raise InputError("target.m is unused: this target has no axis of symmetry")
    levels = _atomic_levels(keys, atom)
    return LabTarget(target, centre, None, [PerturbedLevel(*level) for level in levels], _electrons(keys, atom, levels))


def _known_name(run: RunFile) -> str:
    """As `_ATOMS` and `_MOLECULES` spell it; empty if the target has none."""
    word = run.keys.target.name
    if not word:
        return ""
    # A minus sign has become "_". Inside a name that marks an index, as in H_2^+, but at its end an anion.
    name = re.sub(r"[(){}]", "", word)
    name = re.sub(r"_(?!$)", "", name)
    if name in _ATOMS or name in _MOLECULES:
        return name
    # One letter turns a formula into that of another species, so only a word is ever suggested.
    words = [known for known in (*ELEMENT_SYMBOLS, *_ATOMS) if known.isalpha() and len(known) > _LONGEST_SYMBOL]
    near = difflib.get_close_matches(name, [known for known in words if abs(len(known) - len(name)) <= 1], 1, _LIKENESS)
    hint = f": did you mean {near[0]}?" if near else "."
    raise InputError(
        f'target.name "{run.tables["target"]["name"]}" is unknown{hint} '
        "The names are H, He+, Li2+ … Ne9+, He, Ne, Ar, H2+, HeH2+, H32+ and oscillator; or give nuclei or a table"
    )


def _refuse_unfit(keys: TargetKeys, name: str, own: Potential) -> None:
    if not (name or keys.nuclei or keys.table or own.central):
        raise InputError('the run needs a target, such as [target] name = "H"')
    if own.central and (name or keys.nuclei or keys.table):
        raise InputError("the run file's target and the central potential set the same thing; keep one")
    for key in ("distance", "axis", "angle"):
        if getattr(keys, key) is not None and name not in _MOLECULES:
            raise InputError(f"target.{key} is unused: it is for a molecule given by its name")


def _about_centre(nuclei: list[tuple[float, Any]], centre: Reals) -> tuple[Nuclei, Reals | None]:
    """With the line that they lie on, if there is one."""
    offsets = np.array([position for _, position in nuclei]) - centre
    distances = np.linalg.norm(offsets[:, None] - offsets, axis=-1)
    if (distances + np.eye(len(offsets))).min() < _SAME_PLACE:
        raise InputError("two nuclei lie at the same place: give one nucleus with their summed charge")
    placed = zip(nuclei, offsets.tolist(), strict=True)
    term = Nuclei(tuple(Nucleus(charge, tuple(offset)) for (charge, _), offset in placed))
    line = (offsets[0] - offsets[-1]) / distances[0, -1]
    return term, line if abs(np.cross(offsets, line)).max() < _ON_A_LINE else None


def _counted_level(keys: TargetKeys, has_m: bool) -> Level:
    """Where ℓ is not conserved, a state goes by its number."""
    if keys.m and not has_m:
        raise InputError("target.m is unused: this target has no axis of symmetry")
    state = keys.state or "ground"
    if not re.fullmatch(r"ground|[1-9]\d?", state):
        raise InputError(f'target.state must be "ground" or a count from 1 within target.m, not "{keys.state}"')
    return Level(0 if state == "ground" else int(state) - 1, 0, keys.m or 0)


def _molecule(keys: TargetKeys, charges: tuple[float, ...]) -> list[tuple[float, Any]]:
    """The first nucleus lies along +axis. H₃²⁺ is an equilateral triangle across the axis."""
    axis = np.array(keys.axis) if keys.axis else direction_at(keys.angle or 0)
    distance = keys.distance or _USUAL_DISTANCE
    if len(charges) == 2:
        return [(charges[0], axis * distance / 2), (charges[1], -axis * distance / 2)]
    x, y, _ = frame_along(axis)
    turns = 2 * np.pi * np.arange(3) / 3
    return [(1.0, (x * math.cos(turn) + y * math.sin(turn)) * distance / math.sqrt(3)) for turn in turns]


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
    table = read_table(path, columns, may_diverge=True)
    if table.x[0] < 0 <= table.y.min():
        raise InputError(f"{path} has negative radii, so its columns seem the other way round: set columns = [2, 1]")
    r = table.x * table.header.unit_size(0, "length", "target.length_unit", length)
    values = table.y * table.header.unit_size(1, "energy", "target.value_unit", energy)
    return from_samples(r, values)


def _with_functions(target: Target, own: Potential, centre: Reals) -> Target:
    axial = own.axial and not centre[:2].any()
    if own.static:
        static = StaticFunction(_at_points(own.static, tuple(centre)), axial)
        target = dataclasses.replace(target, terms=(static, *target.terms))
    if own.varying:
        target = dataclasses.replace(target, varying=VaryingFunction(_at_points(own.varying, tuple(centre)), axial))
    return target


@functools.lru_cache(maxsize=8)
def _at_points(function: Any, centre: tuple[float, ...]) -> Any:
    return lambda points, *time: function(*np.moveaxis(points + centre, -1, 0), *time)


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
    if atom.potential.level(ell, rung) > _BARELY_BOUND and not atom.potential.confines:
        raise InputError(f"the potential does not bind a {state} state")
    whole_shell = keys.m is None and state == atom.valence
    return [Level(rung, ell, m) for m in (range(-ell, ell + 1) if whole_shell else [keys.m or 0])]
