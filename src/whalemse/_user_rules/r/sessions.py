"""R processes that have loaded a rule's file. They are kept between decisions, and ended with the run."""

import atexit
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from whalemse._errors import InputError, warn
from whalemse._user_rules.r.files import Disk, Files
from whalemse._user_rules.r.process import RProcess

# A cluster's worker lives on when the one who gave it work is killed.
_IDLE_SECONDS = 30.0


class RError(InputError):
    """R is still sound after it."""


class Session:
    def __init__(self, token: str, path: Path, files: Files) -> None:
        self.token, self.used, self.process = token, time.monotonic(), RProcess()
        self.checked: set[str] = set()  # the functions that are known to be the same as at home
        try:
            self._disk = Disk(files.snapshot, self.process.scratch)
            self.process.start(self._disk.working_folder)
            self.ask(files, "load", {"path": str(self._disk.place(path))})
        except BaseException:
            self.process.close()
            raise

    def ask(self, files: Files, task: str, arguments: Mapping[str, Any]) -> list[Any]:
        """See `serve.R` for the tasks."""
        message: Any = {"task": task, "arguments": arguments}
        while True:
            (kind,), *rest = self.process.ask(message)
            if kind == "open":
                message = self._disk.open(files, *rest[0])
            elif kind == "warning":
                message = None
                warn(f"R warns: {self._disk.without_copies(rest[0][0])}")
            else:
                break
        self._disk.settle()
        if kind == "error":
            raise RError(self._disk.without_copies(rest[0][0]))
        return list(rest)


_idle: list[Session] = []
_lock = threading.RLock()


@contextmanager
def session(token: str, path: Path, files: Files) -> Iterator[Session]:
    """Each file has a process to itself, since R's packages, options and globals would be shared."""
    with _lock:
        own = next((own for own in _idle if own.token == token), None)
        if own:
            _idle.remove(own)
    if own is None:
        own = Session(token, path, files)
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
