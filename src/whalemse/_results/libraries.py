"""The versions of Python and of the libraries that a study was run with."""

import platform
import re
import sys
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import metadata
from typing import Any

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

REQUIREMENTS = "requirements.txt"
_IMPORT = re.compile(r"(?m)^\s*(?:from|import)\s+(\w+)")


def environment(sources: Iterable[str] = ()) -> dict[str, Any]:
    """For `run.json`. It has the libraries of whalemse, and those that the `sources` of users' rules import."""
    found = _with_their_needs(["whalemse"])
    imported = {name for source in sources for name in _IMPORT.findall(source)} - sys.stdlib_module_names
    if others := [name for name in imported if name in sys.modules and name not in found]:
        by_module = metadata.packages_distributions()  # It takes a while.
        found |= _with_their_needs([library for name in others for library in by_module.get(name, ())])
    found.pop("whalemse", None)
    machine = f"{platform.system()} {platform.machine()}"
    return {"python_version": platform.python_version(), "platform": machine, "libraries": dict(sorted(found.items()))}


def _with_their_needs(names: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    while names:
        if (name := canonicalize_name(names.pop())) not in found and (known := _version_and_needs(name)):
            found[name] = known[0]
            names += known[1]
    return found


@cache
def _version_and_needs(name: str) -> tuple[str, list[str]] | None:
    try:
        content = metadata.metadata(name)
    except metadata.PackageNotFoundError:
        return None
    needs = [Requirement(text) for text in content.get_all("Requires-Dist") or () if "extra ==" not in text]
    return content["Version"], [need.name for need in needs if not need.marker or need.marker.evaluate({"extra": ""})]


def requirements(manifest: Mapping[str, Any]) -> str:
    """The text of a file for pip."""
    lines = [
        f"# The libraries of this study, which ran on Python {manifest['python_version']} ({manifest['platform']}).",
        f"# Install them with pip install -r {REQUIREMENTS}.",
        f"# Then install whalemse {manifest['whalemse_version']} from its own folder.",
        *(f"{name}=={version}" for name, version in manifest["libraries"].items()),
    ]
    return "\n".join(lines) + "\n"


def changed_versions(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> list[str]:
    """Between two manifests, as far as both record them."""
    before, after = (
        {"whalemse": one.get("whalemse_version"), "Python": one.get("python_version"), **one.get("libraries", {})}
        for one in (earlier, later)
    )
    return [
        f"{name} {version} to {after[name]}"
        for name, version in before.items()
        if version and after.get(name) not in (None, version)
    ]
