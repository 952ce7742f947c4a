"""A user's R function with all that it loads, at home and on a worker."""

import hashlib
import uuid
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from whalemse._errors import InputError, RunAtHome, full_stop, suggestion
from whalemse._files.text import decode, read_bytes
from whalemse._observations import Floats
from whalemse._user_rules.r.files import Files, is_code
from whalemse._user_rules.r.process import RCrashed
from whalemse._user_rules.r.sessions import RError, Session, end_sessions, session
from whalemse._user_rules.snapshot import File, Snapshot


@dataclass
class RFile:
    """Its functions share it, and so their R process."""

    path: Path
    files: Files
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    code: frozenset[Path] = frozenset()  # what it sources as it loads

    def session(self) -> AbstractContextManager[Session]:
        return session(self.token, self.path, self.files)

    def __reduce__(self) -> tuple[Any, ...]:
        return RFile, (self.path, replace(self.files, away=True), self.token, self.code)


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
    if (known := _loaded.get(key)) and known.files.snapshot.is_on_disk():
        return known
    snapshot, content = Snapshot(path.parent, Path.cwd()), read_bytes(path)
    snapshot.files[path] = File(path.name, hashlib.sha256(content).hexdigest(), content)
    file = RFile(path, Files(snapshot))
    try:
        with file.session():
            file.code = frozenset(filter(is_code, snapshot.files))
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

    @classmethod
    def of(cls, name: str, file: RFile, r: Session) -> "Description":
        functions, parts = r.ask(file.files, "describe", {"name": name})
        if not parts:
            raise InputError(f'{file.path.name} has no function "{name}".{suggestion(name, functions)}')
        found = cls(*parts)
        return found._replace(state=hashlib.sha256(found.state).digest())


class RRule:
    def __init__(self, path: Path, name: str) -> None:
        self.name, self._file = name, _load(path.parent.resolve() / path.name)
        with self._file.session() as r:
            self.description = Description.of(name, self._file, r)
            r.checked.add(name)

    @contextmanager
    def running(self) -> Iterator[Session]:
        with self._file.session() as r:
            if self.name not in r.checked:
                if Description.of(self.name, self._file, r).state != self.description.state:
                    why = "its values come out differently each time that its file is loaded"
                    if self._file.files.away:
                        raise RunAtHome(why)
                    raise InputError(f"R had to start again, and {why}. Call set.seed() before any random numbers.")
                r.checked.add(self.name)
            yield r

    def ask(self, r: Session, task: str, arguments: Mapping[str, Any]) -> list[Any]:
        return r.ask(self._file.files, task, {"name": self.name, **arguments})

    def record(self) -> dict[str, Any]:
        """As for a rule in Python."""
        file, files = self._file, self._file.files.snapshot.files
        records = {path: files[path].record() for path in sorted(files, key=lambda path: files[path].name)}
        return {
            "function": self.name,
            "source": decode(files[file.path].content or b"", file.path.name),
            "state": self.description.state.hex(),
            "modules": {files[path].name: own for path, own in records.items() if path in file.code - {file.path}},
            "files": {files[path].name: own for path, own in records.items() if path not in file.code | {file.path}},
        }

    def closing_record(self) -> dict[str, Any]:
        return {}

    def continues(self, earlier: Mapping[str, Any], *, after_failure: bool) -> bool:
        """After a failure, the files of code may have changed in parts that this rule does not use."""
        own = self.record()
        if any(own[key] != earlier.get(key) for key in ["state", *["source", "modules"] * (not after_failure)]):
            return False
        return self._file.files.snapshot.resume(own["files"], earlier.get("files", {}))

    @property
    def files_read(self) -> frozenset[Path]:
        return frozenset(self._file.files.snapshot.files)
