"""The source files that a kernel's machine code can depend on: its own, and all of whalemse that it imports."""

import hashlib
import re
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]
# A pattern, since parsing would slow every start. A test checks it against Python's parser.
_IMPORT = re.compile(r"^ *(?:from (whalemse[\w.]*) import (\([^)]*|.*)|import (whalemse[\w.]*))", re.MULTILINE)
# Compiled code sees only a module's globals, so the imports of a function or a type checker do not count.
_NOT_GLOBAL = re.compile(r"^(?:def |class |if _?TYPE_CHECKING:).*\n(?:(?:[ )].*)?\n)*", re.MULTILINE)


@cache
def source_digest(path: Path) -> str:
    return hashlib.sha256(b"".join(_source(file) for file in sorted(sources_of(path)))).hexdigest()[:8]


def sources_of(path: Path) -> set[Path]:
    found, waiting = set[Path](), {path}
    while waiting:
        found.add(file := waiting.pop())
        waiting |= _imported_by(file) - found
    return found


@cache
def _imported_by(path: Path) -> set[Path]:
    modules, text = [], _NOT_GLOBAL.sub("", "\n".join(_source(path).decode(errors="replace").splitlines()))
    for parent, names, module in _IMPORT.findall(text):
        modules += [parent or module, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    stems = [_ROOT.joinpath(*module.split(".")) for module in modules]
    return {file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py") if file.is_file()}


@cache
def _source(path: Path) -> bytes:
    """Nothing for code that has no file, such as a notebook's."""
    return path.read_bytes() if path.is_file() else b""
