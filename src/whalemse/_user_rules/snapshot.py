"""The files that a rule has read, as they were when it first read them."""

import base64
import glob
import hashlib
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

_SENT_BYTES = 10_000_000  # A larger file must be on a disk that the workers share.
_RECORDED_BYTES = 1_000_000


class File(NamedTuple):
    name: str  # in the record of a run
    digest: str | None  # None if there is no such file
    content: bytes | None

    @classmethod
    def read(cls, name: str, path: Path) -> "File":
        try:
            with path.open("rb") as file:
                if len(content := file.read(_SENT_BYTES + 1)) <= _SENT_BYTES:
                    return cls(name, hashlib.sha256(content).hexdigest(), content)
                file.seek(0)
                return cls(name, hashlib.file_digest(file, "sha256").hexdigest(), None)
        except OSError:
            return cls(name, None, None)

    def record(self) -> dict[str, Any]:
        """With its text to read, and with its very bytes where the text does not give them back."""
        found: dict[str, Any] = {"sha256": self.digest}
        if self.content is not None and len(self.content) <= _RECORDED_BYTES:
            if b"\0" not in self.content:
                found["text"] = self.content.decode(errors="replace")
            if found.get("text", "").encode() != self.content:
                found["base64"] = base64.b64encode(self.content).decode()
        return found


@dataclass
class Snapshot:
    folder: Path  # the rule's own
    working_folder: Path
    files: dict[Path, File] = field(default_factory=dict)
    written: set[Path] = field(default_factory=set)  # The rule's own logs and scratch files are no part of it.

    def name(self, path: Path, *, relative: bool = False) -> str:
        """One that still fits when the folders are moved. `relative` says that the rule gave a relative path."""
        if relative and path.is_relative_to(self.working_folder):
            return f"./{path.relative_to(self.working_folder).as_posix()}"
        return (path.relative_to(self.folder) if path.is_relative_to(self.folder) else path).as_posix()

    def path(self, name: str) -> Path:
        return (self.working_folder if name.startswith("./") else self.folder) / name

    def take_on(self, names: set[str], words: set[str]) -> None:
        """Add the files of these names or patterns, in the rule's folders and in those that its `words` name."""
        homes = {self.folder, self.working_folder} if names else set()
        inner = {home / word for home in homes for word in words if word.strip("./\\")}
        for folder in homes | set(filter(os.path.isdir, inner)):
            for name in names:
                matches = glob.glob(name, root_dir=folder) if "*" in name else [name]  # noqa: PTH207 - it may be absolute
                for path in filter(os.path.isfile, (folder / match for match in matches)):
                    if path not in self.written:
                        self.files.setdefault(path, File.read(self.name(path), path))

    def resume(self, names: Collection[str], earlier: Mapping[str, Any]) -> bool:
        """Whether the files of an earlier record are unchanged, and these are among them. If so, it takes them on."""
        files = {self.path(name): File.read(name, self.path(name)) for name in earlier}
        if any(file.digest != earlier[file.name].get("sha256") for file in files.values()):
            return False
        if not set(map(self.path, names)) <= files.keys():
            return False
        self.files.update({path: file for path, file in files.items() if path not in self.written})
        return True

    def is_on_disk(self) -> bool:
        unchanged = (File.read("", path).digest == file.digest for path, file in self.files.items())
        return self.folder.is_dir() and self.working_folder.is_dir() and all(unchanged)

    def copy_to(self, root: Path) -> None:
        for folder in (self.folder, self.working_folder):
            under(root, folder).mkdir(parents=True, exist_ok=True)
        for path, file in self.files.items():
            if file.content is not None:
                under(root, path).parent.mkdir(parents=True, exist_ok=True)
                under(root, path).write_bytes(file.content)


def under(root: Path | None, path: Path) -> Path:
    """Where a path lies in a copy of a snapshot."""
    return path if root is None else root / path.relative_to(path.anchor)


def signature(path: Path) -> tuple[int, ...] | None:
    """It changes whenever the file does, and is quick to get."""
    try:
        status = os.stat(path)  # noqa: PTH116 - a rule may open a file at each of a million calls
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino
