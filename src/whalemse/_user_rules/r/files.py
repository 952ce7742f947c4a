"""The files that an R rule opens. R asks before each, and is told where to read it as it first was."""

from dataclasses import dataclass, field
from pathlib import Path

from whalemse._errors import InputError, RunAtHome, warn
from whalemse._files.text import decode
from whalemse._user_rules.places import is_users_file
from whalemse._user_rules.snapshot import File, Snapshot, signature, under


def is_code(path: Path) -> bool:
    return path.suffix.casefold() == ".r"


@dataclass
class Files:
    """They go to workers with the rule."""

    snapshot: Snapshot
    found: dict[tuple[Path, str], Path] = field(default_factory=dict)  # by R's working folder and the rule's word
    away: bool = False

    def find(self, folder: Path, name: str) -> Path:
        """Beside the rule, as for Python's helpers, or else where R itself would look."""
        if (folder, name) not in self.found and not Path(name).is_absolute():
            if self.away:
                raise RunAtHome(f"a worker lacks {name}")
            usual, beside = folder / name, self.snapshot.folder / name
            if folder != self.snapshot.working_folder or not beside.is_file() or usual in self.snapshot.written:
                beside = usual
            elif usual.is_file() and File.read("", usual) != File.read("", beside):
                warn(f'The rule reads "{name}" from {beside.parent}, beside it, and not from the working folder.')
            self.found[folder, name] = beside
        return self.found.get((folder, name), Path(name))

    def is_part(self, path: Path) -> bool:
        own = [self.snapshot.folder, self.snapshot.working_folder]
        return path not in self.snapshot.written and is_users_file(path, own)

    def take(self, path: Path, *, relative: bool = False) -> File:
        if path not in self.snapshot.files:
            if self.away:
                raise RunAtHome(f"a worker lacks {path.name}")
            beside = path.is_relative_to(self.snapshot.folder)
            self.snapshot.files[path] = File.read(self.snapshot.name(path, relative=relative and not beside), path)
        return self.snapshot.files[path]


class Disk:
    """Where one R process finds the files."""

    def __init__(self, snapshot: Snapshot, scratch: Path) -> None:
        self._copies, self._root = scratch / "copies", None
        self._undecided: dict[Path, tuple[Files, tuple[int, ...] | None]] = {}
        if not snapshot.is_on_disk():  # as on another machine
            self._root = scratch / "folders"
            snapshot.copy_to(self._root)
        self.working_folder = self.place(snapshot.working_folder)

    def place(self, path: Path) -> Path:
        return under(self._root, path)

    def open(self, files: Files, folder: str, name: str, use: str) -> str:
        """The path to open in place of `name`. `use` is read, write, load (of compiled code), or else unknown."""
        working, own = self._original(Path(folder)), self._original(Path(name))
        if use == "write":
            if working / own not in files.snapshot.files:
                files.snapshot.written.add(working / own)
            return name
        if working / own in files.snapshot.written or (use == "unknown" and not Path(folder, name).exists()):
            return name
        path = working / own if use == "unknown" else files.find(working, str(own))
        if not files.is_part(path):
            return str(path)
        if use == "unknown":
            self._undecided[path] = files, signature(self.place(path))
            return name
        file = files.take(path, relative=not own.is_absolute())
        if use == "load" or (file.digest and file.content is None):
            return str(_unchanged(path, file))
        copy = under(self._copies, path)
        if file.content is not None and not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(decode(file.content, file.name).encode() if is_code(path) else file.content)
        return str(copy)

    def settle(self) -> None:
        """A connection that does not say what it is for has read its file, unless that has changed."""
        while self._undecided:
            path, (files, before) = self._undecided.popitem()
            if signature(self.place(path)) != before and path not in files.snapshot.files:
                files.snapshot.written.add(path)
            else:
                _unchanged(self.place(path), files.take(path))

    def without_copies(self, message: str) -> str:
        for root in filter(None, (self._copies, self._root)):
            message = message.replace(str(root), "")
        return message

    def _original(self, path: Path) -> Path:
        inside = self._root is not None and path.is_relative_to(self._root)
        return Path(path.anchor, path.relative_to(self._root or "")) if inside else path


def _unchanged(path: Path, file: File) -> Path:
    if File.read("", path).digest != file.digest:
        raise InputError(f"{file.name} is part of the rule, and is not as it was when the rule first read it.")
    return path
