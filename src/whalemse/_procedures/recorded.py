"""Procedures made again from the definitions that a run recorded."""

import base64
import hashlib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from whalemse._files.text import replacing, write_text
from whalemse._procedures.cla import CatchLimitAlgorithm
from whalemse._procedures.cla.areas import SeveralAreas, SmallArea, checked
from whalemse._procedures.interim import WeightedInterim
from whalemse._procedures.lookup import CATALOGUE, guessed, own_rule
from whalemse._procedures.protocol import Procedure
from whalemse._procedures.sharing import Sharing
from whalemse._user_rules.r.rule import RRule
from whalemse._user_rules.rule import UserRule
from whalemse._user_rules.snapshot import File

Definition = Mapping[str, Any]
_IN_PYTHON, _IN_R, _PROGRAM = "CustomRule", "RFunction", "Slause"
_BUILT_IN = {entry.family.__name__: entry.family for entry in CATALOGUE.values()}


def parts_of(definition: Definition) -> list[Definition]:
    """Itself, or those that it has for each hunt."""
    inner = definition["procedures"].values() if definition["family"] == Sharing.__name__ else None
    return [definition] if inner is None else [part for own in inner for part in parts_of(own)]


def has_code(definition: Definition) -> bool:
    return any(part["family"] in (_IN_PYTHON, _IN_R) for part in parts_of(definition))


def what_is_lacking(definition: Definition) -> str | None:
    """Why a procedure cannot be made from its record alone."""
    for part in parts_of(definition):
        if part["family"] == _PROGRAM:
            return f"it is the program {part['program']}, of which only a checksum is kept"
        if part["family"] in (_IN_PYTHON, _IN_R):
            # The first release marked a rule from a file by its label alone.
            in_a_file = "state_afterwards" not in part if "state" in part else ".py:" in definition["label"]
            if not in_a_file:
                return "it was a function in a running Python, and may have used values that are not kept"
            for name, file in _files(part).items():
                if file["sha256"] and not _can_be_restored(name, file) and not _is_on_disk(name, file):
                    return f"it reads {name}, which is too large to be kept or lies outside the rule's folders"
    return None


def rebuilt(definition: Definition, scratch: Path) -> Procedure:
    """It runs any code that the definition holds. That is written below `scratch`, which must be the working folder."""
    settings = {key: value for key, value in definition.items() if key not in ("label", "family")}
    family = definition["family"]
    if family in (_IN_PYTHON, _IN_R):
        return _own_rule(definition, scratch)
    if family == Sharing.__name__:
        procedures = {hunt: rebuilt(own, scratch) for hunt, own in settings["procedures"].items()}
        rest = procedures.pop("*", None)
        return Sharing(settings["rule"], procedures, rest)
    if (areas := settings.pop("areas", None)) is not None:
        algorithm = CatchLimitAlgorithm(**settings)
        if isinstance(areas, str):
            return SeveralAreas(algorithm, variant=areas)
        return SeveralAreas(algorithm, checked([SmallArea(**row) for row in areas]))
    if family == WeightedInterim.__name__:
        settings.setdefault("average", "arithmetic")  # the only one that the first releases had
    return _BUILT_IN[family](**{key: _as_tuples(value) for key, value in settings.items()})


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def _own_rule(definition: Definition, scratch: Path) -> Procedure:
    files, in_r = _files(definition), definition["family"] == _IN_R
    folder = scratch / f"rule-{len(list(scratch.glob('rule-*')))}"
    write_text(script := folder / f"recorded-rule.{'R' if in_r else 'py'}", definition["source"])
    for name, file in files.items():
        if file["sha256"] and _can_be_restored(name, file):
            with replacing((scratch if name.startswith("./") else folder) / name) as partial:
                partial.write_bytes(_content(file) or b"")
    rule = (RRule if in_r else UserRule.from_file)(script, definition["function"])
    parameters = definition["parameters"].items()
    return own_rule(rule, {key: guessed(value) if isinstance(value, str) else value for key, value in parameters})


def _files(definition: Definition) -> dict[str, Any]:
    return {**definition.get("modules", {}), **definition.get("files", {})}


def _content(file: Mapping[str, Any]) -> bytes | None:
    content = base64.b64decode(file["base64"]) if "base64" in file else file.get("text", "").encode()
    return content if hashlib.sha256(content).hexdigest() == file["sha256"] else None


def _can_be_restored(name: str, file: Mapping[str, Any]) -> bool:
    """Nothing is ever written outside the scratch folder."""
    inside = not re.match(r"[/\\]|\w:", name) and ".." not in re.split(r"[/\\]", name)
    return inside and _content(file) is not None


def _is_on_disk(name: str, file: Mapping[str, Any]) -> bool:
    """A rule that names a file by its whole path reads it there again."""
    return Path(name).is_absolute() and File.read(name, Path(name)).digest == file["sha256"]
