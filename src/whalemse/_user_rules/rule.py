"""A user's function with all that it loads, at home and on a worker."""

import importlib
import inspect
import pickle
import re
import shutil
import sys
import tempfile
import tokenize
import traceback
import uuid
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

from whalemse._errors import InputError, RunAtHome, suggestion, warn
from whalemse._files.text import read_text
from whalemse._user_rules.places import is_library, location
from whalemse._user_rules.scope import Scope
from whalemse._user_rules.snapshot import File, Snapshot, under
from whalemse._user_rules.state import State

Function = Callable[..., Any]
_MODULE = "whalemse_rule"


@dataclass(frozen=True)
class Script:
    """A function in a file."""

    path: Path
    name: str
    source: str

    def run(self, copy: Path | None = None) -> Function:
        """Within a scope."""
        module = sys.modules[_MODULE] = ModuleType(_MODULE)
        module.__file__ = str(under(copy, self.path))
        importlib.invalidate_caches()
        try:
            exec(compile(self.source, module.__file__, "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(f"loading {self.path.name} raised {described(error)}.") from error
        if not callable(function := vars(module).get(self.name)):
            functions = [name for name, member in vars(module).items() if inspect.isfunction(member)]
            raise InputError(f'{self.path.name} has no function "{self.name}".{suggestion(self.name, functions)}')
        return function  # type: ignore[no-any-return]


class UserRule:
    """The rule in the process that the user started. Pickled, it becomes a `Parcel`."""

    def __init__(self, origin: Script | Function) -> None:
        self._script = origin if isinstance(origin, Script) else None
        self._snapshot = snapshot = Snapshot(self._script.path.parent if self._script else Path.cwd(), Path.cwd())
        others = [Path(entry).absolute() for entry in sys.path if not is_library(entry)]
        self._search_path = [snapshot.folder, *others] if self._script else others
        self._scope = Scope(snapshot, self._search_path if self._script else None)
        with self._scope.active():
            self.function = origin.run() if isinstance(origin, Script) else origin
            state = _state(self.function, snapshot)
            for remembered in state.caches if self._script is None else ():
                remembered.cache_clear()  # It may hold what a file used to say.
        self._state = state.digest
        self._parcel: Parcel | None = None
        # The code of these is in the state, as far as the rule uses it.
        homes = map(location, self._scope.modules.values()) if self._script else state.homes
        paths = {Path(home) for home in homes if home and home.endswith(".py")}
        self._modules = {path: snapshot.files.get(path) or File.read(snapshot.name(path), path) for path in paths}
        if self._script:
            self._modules.pop(self._script.path, None)
            self._mention_hidden_neighbours(self._script)
        snapshot.take_on(state.file_names, state.words)

    @classmethod
    def from_file(cls, path: Path, name: str) -> "UserRule":
        return cls(Script(path.parent.resolve() / path.name, name, read_text(path)))

    @contextmanager
    def running(self) -> Iterator[Function]:
        with self._scope.active():
            yield self.function

    def record(self) -> dict[str, Any]:
        """All that the rule is, as far as it has shown so far."""
        function = self.function
        while isinstance(function, partial):
            function = function.func
        files = (file for path, file in self._snapshot.files.items() if path not in self._modules)
        return {
            "function": self._script.name if self._script else name_of(function),
            "source": self._script.source if self._script else _source(function),
            "state": self._state,
            "modules": {file.name: file.record() for file in sorted(self._modules.values())},
            "files": {file.name: file.record() for file in sorted(files, key=lambda file: file.name)},
        }

    def closing_record(self) -> dict[str, Any]:
        """A function in memory may keep counts or results, and is the same rule for all that."""
        return {} if self._script else {"state_afterwards": _state(self.function, self._snapshot).digest}

    def continues(self, earlier: Mapping[str, Any], *, after_failure: bool) -> bool:
        """Whether it is the rule of an earlier record. If so, it takes on the files that that run came to read.

        After a failure, the files of code may have changed in parts that this rule does not use.
        """
        own = self.record()
        if self._state not in (earlier.get("state"), earlier.get("state_afterwards")):
            return False
        if self._script and not after_failure and any(own[key] != earlier.get(key) for key in ("source", "modules")):
            return False
        if not self._snapshot.resume(own["files"], earlier.get("files", {})):
            return False
        self._state = earlier["state"]
        return True

    @property
    def files_read(self) -> frozenset[Path]:
        return frozenset(self._snapshot.files)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._parcel is None or self._parcel.snapshot.files.keys() != self._snapshot.files.keys():
            self._parcel = self._packed()
        return Parcel, tuple(vars(self._parcel).values())

    def _packed(self) -> "Parcel":
        from whalemse._user_rules.by_value import pickled

        with self._scope.active():
            state = _state(self.function, self._snapshot)
        # An editable installation finds its packages by other means than the search path.
        places = [Path(location(module) or "") for name, module in self._scope.modules.items() if "." not in name]
        roots = [place.parents[place.name == "__init__.py"] for place in places if place.name]
        snapshot = replace(self._snapshot, files=dict(self._snapshot.files), written=set(self._snapshot.written))
        content: Script | bytes | str
        try:
            content = self._script or pickled((self.function, state.modules))
        except Exception as error:
            content = f"it cannot be sent to a worker ({error!s:.100})"
        search_path = [*self._search_path, *roots]
        return Parcel(uuid.uuid4().hex, content, self._state, snapshot, search_path, state.environment)

    def _mention_hidden_neighbours(self, script: Script) -> None:
        for name in sorted(set(re.findall(r"(?m)^\s*(?:from|import)\s+(\w+)", script.source))):
            neighbour = script.path.with_name(f"{name}.py")
            if neighbour != script.path and neighbour.is_file() and name in sys.modules.keys() - self._scope.modules:
                warn(f"{neighbour} is not imported, because a library has a module of that name. Rename it.")


@dataclass(frozen=True, eq=False)
class Parcel:
    """The rule on a worker. It runs exactly as at home, or raises `RunAtHome`."""

    token: str
    content: Script | bytes | str  # a file, a pickle, or why there is neither
    state: str
    snapshot: Snapshot
    search_path: list[Path]
    environment: Mapping[str, str | None]

    def __hash__(self) -> int:
        return hash(self.token)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Parcel) and other.token == self.token

    @contextmanager
    def running(self) -> Iterator[Function]:
        scope, function = _unpacked(self)
        with scope.active():
            yield function


@lru_cache(maxsize=64)
def _unpacked(parcel: Parcel) -> tuple[Scope, Function]:
    content, snapshot, copy = parcel.content, parcel.snapshot, None
    if isinstance(content, str):
        raise RunAtHome(content)
    if not snapshot.is_on_disk():
        copy = Path(tempfile.mkdtemp(prefix="whalemse-rule-")).resolve()
        snapshot.copy_to(copy)
    scope = Scope(snapshot, parcel.search_path, away=True, copy=copy)
    scope.environment = parcel.environment
    if copy:
        weakref.finalize(scope, shutil.rmtree, copy, ignore_errors=True)
    with scope.active():
        if isinstance(content, Script):
            function = content.run(copy)
            if _state(function, snapshot, copy).digest != parcel.state:
                raise RunAtHome("its values come out differently each time that its file is loaded")
            return scope, function
        try:
            function, modules = pickle.loads(content)
        except Exception as error:
            raise RunAtHome(f"a worker cannot unpack it ({described(error)})") from None
    scope.modules |= modules
    return scope, function


def _state(function: Function, snapshot: Snapshot, copy: Path | None = None) -> State:
    folders = {str(copy): ""} if copy else {}
    folders |= {str(folder): "<folder>" for folder in (snapshot.folder, snapshot.working_folder) if folder.name}
    return State(function, folders)


def name_of(function: Any) -> str:
    return str(getattr(function, "__qualname__", type(function).__qualname__))


def _source(function: Any) -> str:
    try:
        return inspect.getsource(function if hasattr(function, "__name__") else type(function))
    except (OSError, TypeError, SyntaxError, tokenize.TokenError):  # Its file may have changed since it was read.
        return ""


def described(error: BaseException) -> str:
    """The error, with the last line of the user's own files that it passed through."""
    frames = [
        (Path(frame.f_code.co_filename).name, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not is_library(frame.f_code.co_filename) and "<frozen" not in frame.f_code.co_filename
    ]
    return f"{type(error).__name__}: {error}" + "".join(f" ({file}, line {line})" for file, line in frames[-1:])
