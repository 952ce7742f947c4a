"""A user's R function with all that it loads, at home and on a worker."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from whalemse._errors import InputError, RunAtHome, full_stop, suggestion
from whalemse._files.text import decode, read_bytes
from whalemse._observations import Floats
from whalemse._user_rules.r.process import RCrashed
from whalemse._user_rules.r.sessions import RError, RFile, Session, end_sessions, session
from whalemse._user_rules.snapshot import File, Snapshot
from whalemse._user_rules.state import data_files

# These read a table in C, or only look for it, and so go unseen.
_UNSEEN = re.compile(r"\b(fread|vroom|read_\w+|file\.exists)\(")
_loaded: dict[tuple[Path, Path], RFile] = {}


@contextmanager
def ending_r() -> Iterator[None]:
    """Around anything that may use a rule in R."""
    try:
        yield
    finally:
        _loaded.clear()
        end_sessions()


def _load(path: Path) -> RFile:
    key = path, Path.cwd()
    if (known := _loaded.get(key)) and known.snapshot.is_on_disk():
        return known
    snapshot, content = Snapshot(path.parent, Path.cwd()), read_bytes(path)
    snapshot.files[path] = File(path.name, hashlib.sha256(content).hexdigest(), content)
    file = RFile(path, snapshot)
    try:
        with session(file):
            code = {own.name: place for place, own in snapshot.files.items() if place.suffix.casefold() == ".r"}
            file.code = tuple(code[name] for name in sorted(code) if snapshot.files[code[name]].digest)
    except (RError, RCrashed) as error:
        raise InputError(full_stop(f"loading {path.name} failed: {error}")) from None
    _loaded[key] = file
    return file


class Description(NamedTuple):
    """Of a function, by `describe.R`."""

    arguments: list[str]
    defaults: Floats  # NaN where it is no number
    whole_numbers: list[str]
    state: bytes  # all that it refers to
    parts_used: list[str]  # of the observations
    text: str  # of the code that it uses

    @classmethod
    def of(cls, name: str, file: RFile, r: Session) -> "Description":
        code = {str(number): str(r.disk.place(path)) for number, path in enumerate(file.code)}
        functions, parts = r.ask(file, "describe", {"name": name, "code": code})
        if not parts:
            raise InputError(f'{file.path.name} has no function "{name}".{suggestion(name, functions)}')
        arguments, defaults, whole_numbers, state, parts_used, (text,) = parts
        return cls(arguments, defaults, whole_numbers, hashlib.sha256(state).digest(), parts_used, text)


class RRule:
    def __init__(self, path: Path, name: str) -> None:
        self.name, self._file = name, _load(path.parent.resolve() / path.name)
        with session(self._file) as r:
            self.description, self._version = Description.of(name, self._file, r), r.version
            r.checked.add(name)
        text = self.description.text
        names = data_files(re.findall(r'"([^"\n]*)"', text), tables=bool(_UNSEEN.search(text)))
        self._file.snapshot.take_on(names, set())

    @contextmanager
    def running(self) -> Iterator[Session]:
        with session(self._file) as r:
            if self.name not in r.checked:
                if Description.of(self.name, self._file, r).state != self.description.state:
                    why = "its values come out differently each time that its file is loaded"
                    if self._file.away:
                        raise RunAtHome(why)
                    raise InputError(f"R had to start again, and {why}. Call set.seed() before any random numbers.")
                r.checked.add(self.name)
            yield r

    def ask(self, r: Session, task: str, arguments: Mapping[str, Any]) -> list[Any]:
        return r.ask(self._file, task, {"name": self.name, **arguments})

    def record(self) -> dict[str, Any]:
        """As for a rule in Python."""
        own, files = self._file.path, self._file.snapshot.files
        others = sorted(files.keys() - {own}, key=lambda path: files[path].name)
        return {
            "function": self.name,
            "r_version": self._version,
            "source": decode(files[own].content or b"", own.name),
            "state": self.description.state.hex(),
            "modules": {files[path].name: files[path].record() for path in others if path in self._file.code},
            "files": {files[path].name: files[path].record() for path in others if path not in self._file.code},
        }

    def continues(self, earlier: Mapping[str, Any], *, after_failure: bool) -> bool:
        """After a failure, functions that this rule does not use may have changed."""
        own = self.record()
        if any(own[key] != earlier.get(key) for key in ["state", *["source", "modules"] * (not after_failure)]):
            return False
        return self._file.snapshot.resume(own["files"], earlier.get("files", {}))

    @property
    def files_read(self) -> frozenset[Path]:
        return frozenset(self._file.snapshot.files)
