"""The output folder: who may write to it, and which run it belongs to."""

import contextlib
import errno
import fcntl
import json
import logging
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dsbt_mpi.errors import InputError
from dsbt_mpi.plotting.pictures import PICTURES
from dsbt_mpi.results import durable
from dsbt_mpi.results.format import PARTS_FORMAT, refuse_newer

log = logging.getLogger("dsbt_mpi")

# A job that was killed a moment ago may still be dying, so its lock is tried for 0.6 s.
_LOCK_TRIES = 20
_LOCK_PAUSE = 0.03
FORMAT_1_RULES = "rules of format 1"  # among a run's choices: all its jobs are planned as the first ones were
REMEDIES = "remedies"  # likewise: by family, the refinements that its own checks have asked for
AFRESH = "Use another --out, or --overwrite to start afresh"


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.result = path / "result.h5"
        self.summary = path / "summary.json"
        self.parts = path / "parts"
        self._manifest = self.parts / "run.json"

    def checkpoints(self, job: str) -> tuple[Path, Path]:
        """The newest, and the one before it."""
        return self.parts / f"{job}.checkpoint.h5", self.parts / f"{job}.previous.h5"

    def outcome(self, job: str, analysis: str) -> Path:
        return self.parts / f"{job}.done-{analysis}.h5"

    def drop_checkpoints(self, job: str, keep_newest: bool) -> None:
        newest, previous = self.checkpoints(job)
        if not keep_newest:
            newest.unlink(missing_ok=True)
        previous.unlink(missing_ok=True)

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder. The kernel drops the lock when the process ends, however it ends."""
        try:
            self.parts.mkdir(parents=True, exist_ok=True)
            for place in (self.path, self.parts):
                tempfile.TemporaryFile(dir=place).close()
            descriptor = os.open(self.parts / "lock", os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(
                f"cannot write to {self.path}: {error.strerror}. Mend that, or use another --out"
            ) from None
        try:
            self._acquire(descriptor)
            for leftover in (*self.path.glob(f"*.[0-9]*{durable.PARTIAL}"), *self.parts.glob(f"*{durable.PARTIAL}")):
                leftover.unlink(missing_ok=True)
            yield
        finally:
            os.close(descriptor)

    def _acquire(self, descriptor: int) -> None:
        for _ in range(_LOCK_TRIES):
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return
            except OSError as error:
                if error.errno not in (errno.EAGAIN, errno.EACCES):
                    log.warning("this file system has no locks: see that no other job uses %s", self.path)
                    return
            time.sleep(_LOCK_PAUSE)
        raise InputError(f"another job is using {self.path}: wait for it, or use another --out")

    def claim(self, command: str, physics: dict[str, Any], free: tuple[str, ...], overwrite: bool) -> dict[str, Any]:
        """Refuse a folder that holds another run, and return the automatic choices that this one made before.

        Keys that start with one of `free` may differ.
        """
        if overwrite:
            self._clear()
        if not self._manifest.exists():
            if self.result.exists():
                raise InputError(f"{self.path} already holds a result. {AFRESH}")
            return {}
        try:
            manifest = json.loads(self._manifest.read_bytes())
            version = int(manifest["format_version"])
            old_command = manifest["command"]
            old = dict(manifest["physics"])
            choices = dict(manifest["choices"])
        except (ValueError, KeyError, TypeError):
            # The parts are named after their physics, so only those of this very run can be picked up.
            log.warning("%s is damaged, and is written again", self._manifest)
            return {}
        refuse_newer(version, PARTS_FORMAT, self._manifest)
        if old_command != command:
            raise InputError(f"{self.path} holds a run of {old_command}, not of {command}. {AFRESH}")
        changes = [
            f"{key} ({old.get(key, 'not set')} → {physics.get(key, 'not set')})"
            for key in sorted(old.keys() | physics.keys())
            if old.get(key) != physics.get(key) and not key.startswith(free)
        ]
        if changes:
            raise InputError(f"{self.path} holds a run that differs in {', '.join(changes)}, in atomic units. {AFRESH}")
        return choices | {FORMAT_1_RULES: True} if version == 1 else choices

    def _clear(self) -> None:
        """Remove what a run writes, and nothing else."""
        for path in (*self.parts.glob("*.h5"), self._manifest, self.result, self.summary):
            path.unlink(missing_ok=True)
        for name in PICTURES:
            for path in (self.path / f"{name}.png", *self.path.glob(f"case_*_{name}.png")):
                path.unlink(missing_ok=True)

    def remember(self, command: str, physics: dict[str, Any], choices: dict[str, Any]) -> None:
        manifest = {"format_version": PARTS_FORMAT, "command": command, "physics": physics, "choices": choices}
        durable.write_bytes(self._manifest, json.dumps(manifest, indent=1).encode())
