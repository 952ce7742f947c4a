"""Worker processes on this machine, which end with the run however that ends.

Unlike the standard pool, loky does not rerun the caller's script in each worker.
"""

import os
import shutil
import signal
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from tempfile import TemporaryDirectory

from loky import ProcessPoolExecutor
from loky.backend.context import LokyContext
from loky.backend.process import LokyProcess

from whalemse._threads import SINGLE_THREADED
from whalemse._user_rules.r.process import SCRATCH_VARIABLE


@contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    # Without psutil and pgrep, loky warns and kills the worker alone. That will do, since R ends with its worker.
    warnings.filterwarnings("ignore", "Failed to kill subprocesses", module="loky")
    # Every system closes the pipes of a process that dies, but only some tell a child that its parent has gone.
    workers_end, parents_end = Pipe(duplex=False)
    with TemporaryDirectory(prefix="whalemse-", ignore_cleanup_errors=True) as scratch, workers_end, parents_end:
        pool = ProcessPoolExecutor(
            workers,
            context=_Context(),
            initializer=_follow_parent,
            initargs=(workers_end, scratch),
            env={**SINGLE_THREADED, SCRATCH_VARIABLE: scratch},
        )
        try:
            yield pool
        finally:
            pool.shutdown(kill_workers=True)


class _Worker(LokyProcess):  # type: ignore[misc]
    def kill(self) -> None:
        """loky calls this where it has neither psutil nor pgrep, but its POSIX processes cannot do it, and so hang."""
        if self.exitcode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, getattr(signal, "SIGKILL", signal.SIGTERM))


class _Context(LokyContext):  # type: ignore[misc]
    Process = _Worker


def _follow_parent(pipe: Connection, scratch: str) -> None:
    """Leave Ctrl-C to the parent, and end when its end of the pipe closes."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            pipe.recv_bytes()
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
