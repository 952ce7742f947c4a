"""R processes that have loaded a rule's file. They are kept between decisions, and ended with the run."""

import atexit
import threading
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from whalemse._errors import InputError, warn
from whalemse._user_rules.r.files import Disk
from whalemse._user_rules.r.process import RProcess
from whalemse._user_rules.snapshot import Snapshot

# A cluster's worker lives on when the one who gave it work is killed.
_IDLE_SECONDS = 30.0


class RError(InputError):
    """An error that R itself raised."""


@dataclass
class RFile:
    """Its functions share it, and so their R process."""

    path: Path
    snapshot: Snapshot
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    code: tuple[Path, ...] = ()  # itself, and what it sources as it loads
    away: bool = False

    def __reduce__(self) -> tuple[Any, ...]:
        return RFile, (self.path, self.snapshot, self.token, self.code, True)


class Session:
    def __init__(self, file: RFile) -> None:
        self.token, self.used, self.process = file.token, time.monotonic(), RProcess()
        self.checked: set[str] = set()  # the functions that are known to be the same as at home
        try:
            self.disk = disk = Disk(file.snapshot, self.process.scratch)
            self.process.start(disk.place(file.snapshot.folder), disk.place(file.snapshot.working_folder))
            ((self.version,),) = self.ask(file, "load", {"path": str(disk.place(file.path))})
        except BaseException:
            self.process.close()
            raise

    def ask(self, file: RFile, task: str, arguments: Mapping[str, Any]) -> list[Any]:
        """See `serve.R` for the tasks."""
        failure, warnings, opened, result = self.process.ask({"task": task, "arguments": arguments})
        for warning in warnings:
            warn(f"R warns: {self.disk.without_copies(warning)}")
        if failure:
            raise RError(self.disk.without_copies(failure[0]))
        self.disk.check(file.snapshot, opened, away=file.away)
        return list(result)


_idle: list[Session] = []
_lock = threading.RLock()


@contextmanager
def session(file: RFile) -> Iterator[Session]:
    """Each file has a process to itself, since R's packages, options and globals would be shared."""
    with _lock:
        own = next((own for own in _idle if own.token == file.token), None)
        if own:
            _idle.remove(own)
    if own is None:
        own = Session(file)
        threading.Thread(target=_end_when_idle, args=(own,), daemon=True).start()
    try:
        yield own
    except BaseException:
        own.used = -float("inf")
        own.process.close()
        raise
    own.used = time.monotonic()
    with _lock:
        _idle.append(own)


@atexit.register
def end_sessions() -> None:
    """Those that are at work for another thread go on."""
    with _lock:
        while _idle:
            own = _idle.pop()
            own.used = -float("inf")
            own.process.quit()


def _end_when_idle(own: Session) -> None:
    while own.used > -float("inf"):
        time.sleep(1)
        with _lock:
            if own in _idle and time.monotonic() > own.used + _IDLE_SECONDS:
                _idle.remove(own)
                own.process.quit()
                return
