"""What surrounds a rule while it runs: its own modules and working folder, and a watch on the files that it opens."""

import os
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, chdir, contextmanager, suppress
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from whalemse._errors import InputError, RunAtHome
from whalemse._user_rules.places import is_library, is_users_file, users_modules
from whalemse._user_rules.snapshot import File, Snapshot, signature, under

_ONE_AT_A_TIME = threading.RLock()  # Modules and the working folder belong to the whole process.
_here = threading.local()
_WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND


class Scope:
    """At home, each file that the rule reads joins the snapshot. On a worker, it may read only what is in it."""

    def __init__(
        self, snapshot: Snapshot, search_path: list[Path] | None, *, away: bool = False, copy: Path | None = None
    ) -> None:
        """Without a `search_path`, the rule shares this process's modules. `copy` is the root of a copied snapshot."""
        self.snapshot, self._away, self._copy = snapshot, away, copy
        self.modules: dict[str, Any] = {}
        self.environment: Mapping[str, str | None] = {}
        self._working_folder = under(copy, snapshot.working_folder)
        self._search_path = None
        if search_path is not None:
            self._search_path = [*filter(is_library, sys.path), *(str(under(copy, entry)) for entry in search_path)]
        self._checked: dict[tuple[str, str], tuple[Path, Any]] = {}
        self._objection: Exception | None = None

    @contextmanager
    def active(self) -> Iterator[None]:
        _watch_files()
        with _ONE_AT_A_TIME, chdir(self._working_folder), ExitStack() as stack:
            if self._search_path is not None:
                stack.enter_context(self._own_modules(self._search_path))
            stack.callback(_set_variables, {name: os.environ.get(name) for name in self.environment})
            _set_variables(self.environment)
            outer, _here.scope, self._objection = getattr(_here, "scope", None), self, None
            try:
                yield
            finally:
                _here.scope, self._working_folder = outer, Path.cwd()
                if self._objection:  # The rule may have caught it, or be blamed for it.
                    raise self._objection from None

    @contextmanager
    def _own_modules(self, search_path: list[str]) -> Iterator[None]:
        names = users_modules().keys() | (self.modules.keys() & sys.modules.keys())
        hidden, outer_path = {name: sys.modules.pop(name) for name in names}, sys.path[:]
        sys.modules.update(self.modules)
        sys.path[:] = search_path
        try:
            yield
        finally:
            names = users_modules().keys() | (self.modules.keys() & sys.modules.keys())
            self.modules = {name: sys.modules.pop(name) for name in names}
            sys.modules.update(hidden)
            search_path[:], sys.path[:] = sys.path, outer_path

    def opening(self, given: str, *, writing: bool = False) -> None:
        key = (given, "" if os.path.isabs(given) else os.getcwd())  # noqa: PTH109, PTH117 - for speed
        if key in self._checked and (self._checked[key][0] in self.snapshot.written or not writing):
            path, before = self._checked[key]
            if before is ... or signature(path) == before:
                return
        home = path = Path(os.path.abspath(given))  # noqa: PTH100 - links stay as the rule knows them
        if self._copy and path.is_relative_to(self._copy):
            home = Path(self.snapshot.folder.anchor, path.relative_to(self._copy))
        own_folders, state = [self.snapshot.folder, self.snapshot.working_folder], signature(path)
        if writing and not self._away:
            self.snapshot.files.pop(home, None)
        if writing:
            self.snapshot.written.add(home)
        if home in self.snapshot.written or not is_users_file(home, own_folders) or (state and not path.is_file()):
            self._checked[key] = home, ...
            return
        self._admit(home, File.read(self.snapshot.name(home, relative=bool(key[1])), path))
        self._checked[key] = path, state

    def _admit(self, home: Path, found: File) -> None:
        known = self.snapshot.files.get(home) if self._away else self.snapshot.files.setdefault(home, found)
        if known is None or known.digest != found.digest:
            self._objection = (
                RunAtHome(f"a worker lacks the file {home}")
                if self._away
                else InputError(f"{home} changed while a rule that reads it was running. Put it back, or start anew.")
            )
            raise self._objection


def _set_variables(variables: Mapping[str, str | None]) -> None:
    for name, value in variables.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


@cache
def _watch_files() -> None:
    sys.addaudithook(_audit)


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("open", "import") or (scope := getattr(_here, "scope", None)) is None:
        return
    target = arguments[event == "import"]  # An import names a file only if it is of a compiled module.
    # Warnings and tracebacks read source files to quote them.
    if not isinstance(target, str | bytes | os.PathLike) or sys._getframe(1).f_globals.get("__name__") == "tokenize":
        return
    _here.scope = None
    try:
        path = os.fsdecode(target)
        if path.endswith(".pyc") and _is_cached_source(path):
            # Python takes it for current if the source has the same size, and changed within the same second.
            raise FileNotFoundError(path)
        scope.opening(path, writing=event == "open" and bool(arguments[2] & _WRITING))
    finally:
        _here.scope = scope


def _is_cached_source(path: str) -> bool:
    with suppress(ValueError):
        return not is_library(source_from_cache(path))
    return False
