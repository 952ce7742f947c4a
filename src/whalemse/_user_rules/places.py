"""Which files and modules are a user's own, and which belong to Python, a library or the system."""

import os
import sys
import sysconfig
from contextlib import suppress
from functools import cache
from inspect import getattr_static
from itertools import islice
from pathlib import Path
from typing import Any

_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/usr", "/lib", "/var/cache", "/var/lib", "/System", "/Library")


@cache
def is_library(path: str) -> bool:
    real = Path(path).resolve()
    return bool({"site-packages", "dist-packages"} & set(real.parts)) or any(map(real.is_relative_to, _libraries()))


@cache
def _libraries() -> list[Path]:
    standard = [Path(sysconfig.get_path("stdlib")), Path(os.__file__).parent, Path(sys.base_prefix, "DLLs")]
    # pip's --target makes a library of any folder.
    targets = [Path(entry) for entry in sys.path if entry and Path(entry) != Path.cwd() and _has_packages(Path(entry))]
    return [folder.resolve() for folder in (*standard, *targets, Path(__file__).parent.parent)]


def _has_packages(folder: Path) -> bool:
    return any(folder.glob("*.dist-info"))


def is_users_file(path: Path, own_folders: list[Path]) -> bool:
    """Outside the user's own folders, what libraries read for themselves is left out: fonts, settings, caches."""
    if is_library(str(path)) or "__pycache__" in path.parts:
        return False
    inside = [path.relative_to(folder) for folder in own_folders if path.is_relative_to(folder) and folder.name]
    if any(len(part.parts) == 1 or not part.parts[0].startswith(".") for part in inside):
        return True
    hidden = any(part.startswith(".") or part == "AppData" for part in path.parts[:-1])
    return not hidden and not any(map(path.is_relative_to, _SYSTEM))


def location(module: Any) -> str | None:
    """Its file, or the folder of a package without one. A module that loads lazily is not woken."""
    if isinstance(file := getattr_static(module, "__file__", None), str):
        return file
    with suppress(Exception):  # The folders of such a package are looked up anew, which can fail in many ways.
        return str(next(iter(getattr_static(module, "__path__"))))
    return None


def is_users_module(module: Any) -> bool:
    return (place := location(module)) is not None and not is_library(place)


_library_names = {"__main__", "__mp_main__"}
# So many of the modules, up to this one, are libraries'. New ones come last.
_settled = (0, "")


def users_modules() -> dict[str, Any]:
    """Those that are imported now. This runs at every decision, so it looks only at what may be new."""
    global _settled
    count, last = _settled
    names = list(islice(reversed(sys.modules), max(len(sys.modules) - count + 1, 0)))[::-1]
    count, names = (count, names[1:]) if count and names[:1] == [last] else (0, list(sys.modules))
    found = {}
    for place, name in enumerate(names, count + 1):
        if name not in _library_names and is_users_module(module := sys.modules.get(name)):
            found[name] = module
        else:
            _library_names.add(name)
            _settled = _settled if found else (place, name)
    return found
