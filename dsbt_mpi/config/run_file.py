"""Reading, changing, checking and writing run files."""

import contextlib
import copy
import difflib
import hashlib
import json
import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pydantic

from dsbt_mpi import limits, units
from dsbt_mpi.config.run_model import RIVALS, TABLES, NucleusKeys, RunKeys, spread
from dsbt_mpi.config.run_rules import broken_rules
from dsbt_mpi.config.text import read_text
from dsbt_mpi.errors import InputError

_ALIASES = {"polarisation": "polarization", "centre": "center"}
_OUTSIDE_STRINGS = re.compile(
    r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)|(?<![\w.])([\d.]+[dD][+-]?\d+|\.\d+|\d+\.|True|False|TRUE|FALSE)(?![\w.])"""
)


@dataclass(frozen=True)
class RunFile:
    tables: dict[str, Any]  # as typed, with the keys in lower case
    folder: Path  # what the paths in it are relative to
    keys: RunKeys

    def changed(self, changes: Mapping[str, Any]) -> "RunFile":
        """With the dotted keys set; None removes a key."""
        return checked(self.tables, self.folder, changes)

    def with_choices(self, chosen: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
        """The tables, with what the program chose in place of what they leave open."""
        tables = copy.deepcopy(self.tables)
        for key, value in flattened(chosen):
            _set(tables, key, value)
        return tables

    def table_digest(self, name: str) -> str:
        """Identifies a table by its content, wherever it lies."""
        return hashlib.sha256(read_text(self.folder / name, limits.TABLE_BYTES).encode()).hexdigest()[:16]

    def physics(self) -> dict[str, Any]:
        """The keys that differ from their defaults, dotted and in atomic units: alike for every spelling of one run."""
        found = dict(flattened(self.keys.model_dump(mode="json", exclude_defaults=True)))
        for key in found:
            if key.endswith(".table"):
                found[key] = f"a table with digest {self.table_digest(found[key])}"
        return json.loads(json.dumps(found), parse_float=lambda number: float(f"{float(number):.11g}"))


def read_tables(path: Path) -> dict[str, Any]:
    text = read_text(path, limits.RUN_FILE_BYTES)
    try:
        return _parse(text)
    except (ValueError, RecursionError) as error:
        line = re.search(r"line (\d+)", str(error))
        shown = f": {text.split(chr(10))[int(line[1]) - 1].strip()[:80]}" if line else ""
        raise InputError(f'{path} is not valid TOML: {error}{shown}\n(words and units need quotes: "800 nm")') from None


def _parse(text: str) -> dict[str, Any]:
    def mend(match: re.Match[str]) -> str:
        return match[1] or (match[2].lower() if match[2].isalpha() else repr(units.to_float(match[2])))

    text = re.sub("[\xa0\u2009\u202f]", " ", re.sub("[“”„]", '"', text.replace("−", "-")))
    return tomllib.loads(_OUTSIDE_STRINGS.sub(mend, text))


def parse_setting(setting: str) -> tuple[str, Any]:
    """`table.key=value`, where a value that is not TOML is a string."""
    key, equals, text = setting.partition("=")
    if not equals or "." not in key:
        raise InputError(f'--set takes table.key=value, such as grid.step=0.3, not "{setting}"')
    try:
        (value,) = _parse(f"value = {text}").values()
    except (ValueError, RecursionError):
        value = text.strip()
    return key.strip(), value


def checked(tables: Mapping[str, Any], folder: Path, changes: Mapping[str, Any] | None = None) -> RunFile:
    """Raises one InputError that lists every fault."""
    problems: list[str] = []
    typed = _normalised(tables, problems)
    for key, value in (changes or {}).items():
        _set(typed, key, _normalised(value, problems))
    with contextlib.suppress(AttributeError, KeyError, TypeError, ValueError):  # a faulty scan is reported below
        scanned = typed["scan"]["key"].lower()
        if scanned in map(str.lower, changes or {}):
            problems.append(f"{scanned} is set and scanned at once: change scan.values instead")
        # The scanned key may be left out of its table.
        if "." in scanned and not scanned.startswith("scan.") and scanned not in dict(flattened(typed)):
            _set(typed, scanned, spread(typed["scan"]["values"], None)[0])
    suggested: set[str] = set()
    try:
        keys = RunKeys.model_validate(_cycles_resolved(typed))
    except pydantic.ValidationError as failure:
        problems += [_explain(error, suggested) for error in failure.errors()]
    problems = list(dict.fromkeys([*problems, *broken_rules(typed, suggested)]))
    if problems:
        listed = "".join(f"\n  - {problem}" for problem in problems[:40])
        raise InputError(problems[0] if len(problems) == 1 else f"the run has {len(problems)} faults:{listed}")
    return RunFile(typed, folder, keys)


def _name(key: object) -> str:
    name = str(key).strip().lower()
    return _ALIASES.get(name, name)


def _normalised(value: Any, problems: list[str]) -> Any:
    if isinstance(value, Mapping):
        names = [_name(key) for key in value]
        if len(set(names)) < len(names):
            problems.append(f"{next(n for n in names if names.count(n) > 1)} is given twice, in two spellings")
        return {name: _normalised(part, problems) for name, part in zip(names, value.values(), strict=True)}
    value = value.tolist() if hasattr(value, "tolist") else value
    return [_normalised(part, problems) for part in value] if isinstance(value, list | tuple) else value


def _set(tables: dict[str, Any], dotted: str, value: Any) -> None:
    *path, key = map(_name, dotted.split("."))
    table = tables
    for name in path:
        table = table.setdefault(name, {})
        if not isinstance(table, dict):
            raise InputError(f"cannot set {dotted}: {name} is not a table")
    if value is None:
        table.pop(key, None)
        return
    for rivals in RIVALS.get(path[0] if path else "", []):
        for rival in rivals if key in rivals else ():
            table.pop(rival, None)
    table[key] = value


def _cycles_resolved(typed: dict[str, Any]) -> dict[str, Any]:
    """Times in cycles, in atomic units: cycles of a pulse's own carrier, and elsewhere of the one named "ir"."""

    def period(pulse: Any) -> float | None:
        with contextlib.suppress(ValueError, TypeError, KeyError, ZeroDivisionError):
            if "wavelength" in pulse:
                return units.to_atomic(pulse["wavelength"], "length") / units.LIGHT_SPEED
            return 2 * math.pi / units.to_atomic(pulse["photon_energy"], "energy")
        # A faulty carrier is reported itself; any period spares a second message about its cycles.
        return 1.0 if isinstance(pulse, dict) and pulse.keys() & {"wavelength", "photon_energy"} else None

    def convert(value: Any, cycle: float | None) -> Any:
        if isinstance(value, dict):
            return {key: convert(part, cycle) for key, part in value.items()}
        if isinstance(value, list):
            return [convert(part, cycle) for part in value]
        if isinstance(value, str) and cycle:
            with contextlib.suppress(ValueError):
                number, unit = units.split_quantity(value)
                return number * cycle if unit.lower() in ("cycle", "cycles") else value
        return value

    tables = copy.deepcopy(typed)
    pulses = tables["pulses"] if isinstance(tables.get("pulses"), dict) else {}
    ir = period(pulses.get("ir") if len(pulses) != 1 else next(iter(pulses.values())))
    for name, pulse in pulses.items():
        for key in ("fwhm", "duration", "ramp", "center", "burst_spacing", "train_fwhm"):
            if isinstance(pulse, dict) and key in pulse:
                own = None if key in ("burst_spacing", "train_fwhm") else period(pulse)
                pulses[name][key] = convert(pulse[key], own or ir)
    for table, key in (
        ("scan", "delays"),
        ("time", "step"),
        ("time", "start"),
        ("time", "stop"),
        ("output", "interval"),
    ):
        if isinstance(tables.get(table), dict) and key in tables[table]:
            tables[table][key] = convert(tables[table][key], ir)
    return tables


def _explain(error: Any, suggested: set[str]) -> str:
    parts = [str(part) for part in error["loc"]]
    path = ".".join(parts)
    if error["type"] == "model_type" and parts[0] == "pulses" and len(parts) == 2:
        return f"{path} is misplaced: each pulse needs a table of its own, such as [pulses.ir]"
    if error["type"] != "extra_forbidden":
        message = error["msg"].removeprefix("Value error, ").replace("Input should be", "must be")
        if error["type"] in ("model_type", "dict_type"):
            message = "must be a table of keys"
        given = "" if error["type"] in ("value_error", "missing") else f", not {str(error['input'])[:60]}"
        return f"{path}: {message}{given}".replace("less than or equal to", "at most the limit of")
    table, key = ".".join(parts[:-1]), parts[-1]
    model = NucleusKeys if "nuclei" in parts[:-1] else TABLES[parts[0]] if table else RunKeys
    homes = [name.replace("pulses", "pulses.NAME") for name, keys in TABLES.items() if key in keys.model_fields]
    if homes:
        return f"{path} is misplaced: {key} belongs in [{'] or ['.join(homes)}]"
    near = difflib.get_close_matches(key, model.model_fields, 1, 0.5)
    if near:
        suggested.add(f"{table}.{near[0]}")
        return f"{path} is an unknown key: did you mean {near[0]}?"
    return f"{path} is an unknown key: the keys here are {', '.join(model.model_fields)}"


def flattened(tables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tables.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def to_toml(tables: Mapping[str, Any]) -> str:
    def key(name: str) -> str:
        return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else json.dumps(name, ensure_ascii=False)

    def show(value: Any) -> str:
        if isinstance(value, Mapping):
            return "{ " + ", ".join(f"{key(name)} = {show(part)}" for name, part in value.items()) + " }"
        return f"[{', '.join(map(show, value))}]" if isinstance(value, list) else json.dumps(value, ensure_ascii=False)

    sections = []
    for name, table in tables.items():
        parts = {f"pulses.{key(pulse)}": keys for pulse, keys in table.items()} if name == "pulses" else {name: table}
        for title, keys in parts.items():
            sections += ["\n".join([f"[{title}]", *(f"{key(k)} = {show(v)}" for k, v in keys.items())])] * bool(keys)
    return "\n\n".join(sections) + "\n"
