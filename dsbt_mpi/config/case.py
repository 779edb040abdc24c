"""One physical situation, turned into the frame of the grid."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
import scipy.special

from dsbt_mpi.arrays import Reals
from dsbt_mpi.config.read_light import read_light
from dsbt_mpi.config.read_target import LabTarget, frame_along, read_target
from dsbt_mpi.config.run_file import RunFile
from dsbt_mpi.errors import InputError
from dsbt_mpi.physics.nuclei import Nucleus
from dsbt_mpi.physics.pulses import Light
from dsbt_mpi.physics.targets import Level, Target
from dsbt_mpi.physics.user_potential import Potential


@dataclass(frozen=True)
class Case:
    run: RunFile
    label: str  # tells the members of an average apart
    weight: float
    target: Target
    light: Light
    level: Level
    electrons: int
    axial: bool  # m is conserved
    frame: Reals  # its rows are the grid's axes, in the lab
    centre: Reals
    # Rotations of the lab that lead to members which are left out, because they differ from this one by nothing else.
    copies: tuple[Reals, ...] = (np.eye(3),)

    @property
    def detector(self) -> Reals:
        """In the lab: as asked for, or along the polarisation of "ir" or else of the first pulse."""
        keys, pulses = self.run.keys.spectrum, self.light.pulses
        if keys.direction or keys.angle is not None:
            return np.array(keys.direction or (math.sin(keys.angle or 0), 0, math.cos(keys.angle or 0)))
        return pulses.get("ir", next(iter(pulses.values()))).jones.real @ self.frame if pulses else np.eye(3)[2]

    @property
    def ends_in_steady_light(self) -> bool:
        """Such a run measures a rate, not a spectrum."""
        (start, stop), end = self.light.steady, self.run.keys.time.stop
        return bool(self.light.pulses) and end is not None and start < end <= stop

    def on_grid(self, lab_vectors: Reals) -> list[Reals]:
        """The vectors in the grid's frame, once for each copy."""
        return [lab_vectors @ (self.frame @ rotation).T for rotation in self.copies]

    def in_lab(self, vectors: Reals) -> Reals:
        """The mean over the copies."""
        return vectors @ self.frame @ np.mean(self.copies, axis=0)

    def in_lab_axial(self, vector: Reals) -> Reals:
        """The same for a vector that a mirror does not turn round, such as an angular momentum."""
        return vector @ self.frame @ np.mean([copy * np.linalg.det(copy) for copy in self.copies], axis=0)


def read_cases(run: RunFile, potential: Potential | None, with_light: bool = True) -> list[Case]:
    """The members that a result is averaged over: each m of a filled shell, and each orientation of a molecule."""
    faults = []
    try:
        lab = read_target(run, potential)
    except InputError as fault:
        faults.append(str(fault))
    try:
        light = read_light(run) if with_light else Light({})
    except InputError as fault:
        faults.append(str(fault))
    if faults:
        raise InputError("\n  ".join(faults))
    if run.keys.scan.orientations and with_light:
        return _orientations(run, lab, light)
    cases = [_framed(run, lab, light, level, f"m{level.m:+d}" * (len(lab.levels) > 1)) for level in lab.levels]
    if cases[0].axial:  # −m is then the mirror image of +m
        cases = [case for case in cases if case.level.m >= 0 or len(cases) == 1]
    share, mirror = 1 / len(lab.levels), np.diag([1.0, -1.0, 1.0])
    return [
        dataclasses.replace(case, weight=2 * share, copies=(np.eye(3), case.frame.T @ mirror @ case.frame))
        if case.axial and case.level.m and len(cases) > 1
        else dataclasses.replace(case, weight=share)
        for case in cases
    ]


def _light_axis(light: Light) -> Reals | None:
    """The one line that all fields lie on, if there is one."""
    vectors = [part for pulse in light.pulses.values() for part in (pulse.jones.real, pulse.jones.imag) if part.any()]
    axis = vectors[0] if vectors else np.eye(3)[2]
    return axis if all(abs(np.cross(axis, vector)).max() < 1e-12 for vector in vectors) else None


def _framed(run: RunFile, lab: LabTarget, light: Light, level: Level, label: str) -> Case:
    """A linear molecule lies along the grid's z, where few m are needed. An atom's z follows a linear field."""
    grid, field_axis = run.keys.grid, _light_axis(light)
    frame: Reals = np.eye(3)
    asked_for_3d = (grid.n_phi or 1) > 1 or bool(grid.m_max)
    if lab.target.extra or lab.target.varying:
        pass  # the user's functions come in the lab's axes
    elif lab.axis is not None:
        frame = frame_along(lab.axis)
    elif lab.target.is_central and field_axis is not None and not asked_for_3d:
        isotropic = level.ell == 0 or len(lab.levels) > 1
        frame = frame_along(field_axis) if isotropic else frame
    target, turned = lab.target.turned(frame), light.turned(frame)
    along_z = not any(pulse.jones[:2].any() for pulse in turned.pulses.values())
    axial = along_z and target.is_axial and target.functions_are_axial
    if not axial and (grid.n_phi == 1 or grid.m_max == 0):
        raise InputError("grid.n_phi = 1 needs all fields and nuclei on one axis: raise it, or leave it out")
    if level.m and not target.is_axial:
        raise InputError("target.m is unused: this target has no axis of symmetry")
    return Case(run, label, 1.0, target, turned, level, lab.electrons, axial and not asked_for_3d, frame, lab.centre)


def _orientations(run: RunFile, lab: LabTarget, light: Light) -> list[Case]:
    """Gauss–Legendre in the cosine of the tilt. In linear light the azimuth needs no runs of its own."""
    keys, count = run.keys.target, run.keys.scan.orientations or 1
    if lab.axis is None or lab.target.extra or lab.target.varying:
        raise InputError("scan.orientations needs a linear molecule")
    if keys.axis or keys.angle is not None:
        raise InputError("target.axis and target.angle are unused with scan.orientations: remove them")
    field_axis = _light_axis(light)
    around = frame_along(np.eye(3)[2] if field_axis is None else field_axis)
    cosines, weights = scipy.special.roots_legendre(count)
    if lab.target.turned(frame_along(lab.axis)).has_parity and not lab.levels[0].m:
        cosines, weights = (part[count:] for part in scipy.special.roots_legendre(2 * count))
    azimuths = 2 * count if field_axis is None else 1
    turns = [around.T @ _about_z(angle) @ around for angle in np.arange(24) * np.pi / 12]
    cases = []
    for tilt, (cos, weight) in enumerate(zip(cosines, weights / weights.sum(), strict=True)):
        for azimuth in range(azimuths):
            axis = _about_z(2 * np.pi * azimuth / azimuths) @ (math.sqrt(1 - cos * cos), 0, cos) @ around
            nuclei = tuple(Nucleus(z, tuple((axis * (lab.axis @ at)).tolist())) for z, at in lab.target.nuclei)
            tilted = lab._replace(target=Target(nuclei=nuclei), axis=axis, centre=np.zeros(3))
            case = _framed(run, tilted, light, lab.levels[0], f"axis{tilt}.{azimuth}of{count}")
            copies = case.copies if field_axis is None else tuple(turns)
            cases.append(dataclasses.replace(case, weight=weight / azimuths, copies=copies))
    return cases


def _about_z(angle: float) -> Reals:
    return np.array([[math.cos(angle), -math.sin(angle), 0], [math.sin(angle), math.cos(angle), 0], [0, 0, 1]])
