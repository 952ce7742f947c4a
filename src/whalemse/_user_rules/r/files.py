"""The files that an R rule has opened: at home they go on record, and everywhere they must be as recorded."""

import os
from collections.abc import Sequence
from pathlib import Path

from whalemse._errors import InputError, RunAtHome, warn
from whalemse._user_rules.places import is_users_file
from whalemse._user_rules.snapshot import File, Snapshot, signature, under


class Disk:
    """Where one R process finds the files."""

    def __init__(self, snapshot: Snapshot, scratch: Path) -> None:
        self._root: Path | None = None
        self._checked: dict[Path, tuple[int, ...] | None] = {}
        self._written: set[Path] = set()
        if not snapshot.is_on_disk():  # as on another machine, or after an edit
            self._root = scratch / "folders"
            snapshot.copy_to(self._root)

    def place(self, path: Path) -> Path:
        return under(self._root, path)

    def check(self, snapshot: Snapshot, opened: Sequence[Sequence[str]], *, away: bool) -> None:
        """`opened` is from `files.R`. A connection may not say what it is for, but one that wrote has left a change."""
        uses = [(use, Path(os.path.normpath(name)), state == "same") for use, name, state in opened]
        for use, place, same in uses:
            if use == "write" or (use == "unknown" and not same and self._original(place) not in snapshot.files):
                self._written.add(path := self._original(place))
                snapshot.written.add(path)
                snapshot.files.pop(path, None)
        for use, place, same in uses:
            path = self._original(place)
            written = path in self._written or path in snapshot.written
            if written or not is_users_file(path, [snapshot.folder, snapshot.working_folder]):
                continue
            if use != "hidden":
                self._check_read(snapshot, path, place, same, away)
            elif not away and path not in self._checked:
                self._checked[path] = None
                warn(f"The rule reads the {path.name} of its own folder, {snapshot.folder}, and not {path}.")

    def without_copies(self, message: str) -> str:
        return message.replace(str(self._root), "") if self._root else message

    def _check_read(self, snapshot: Snapshot, path: Path, place: Path, same: bool, away: bool) -> None:
        if path not in snapshot.files:
            if away:
                raise RunAtHome(f"a worker lacks {path.name}")
            name = snapshot.name(path, relative=not path.is_relative_to(snapshot.folder))
            snapshot.files[path] = File.read(name, path)
        if same and self._checked.get(path, ()) == signature(place):
            return
        self._checked[path] = signature(place)
        if not same or File.read("", place).digest != snapshot.files[path].digest:
            raise InputError(
                f"{path} changed while a rule that reads it was running. If another program writes it for the rule, "
                "give it a name from tempfile()."
            )

    def _original(self, path: Path) -> Path:
        if self._root is None or not path.is_relative_to(self._root):
            return path
        return Path(path.anchor, path.relative_to(self._root))
