"""Batches on a Dask cluster."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any

from whalemse._errors import InputError, WorkerDied, warn
from whalemse._simulation.workers import Workers
from whalemse._user_rules.r.sessions import end_sessions
from whalemse._version import __version__

_SECONDS_TO_CONNECT = 10
_SECONDS_TO_ANSWER = 60  # once it is at work, and may be busy
_SECONDS_BETWEEN_CALLS = 2


class Cluster(Workers):
    """Dask reruns the batches of a worker that is lost."""

    def __init__(self, address: str) -> None:
        super().__init__()
        try:
            import distributed
        except ImportError:
            raise InputError('--scheduler needs Dask. Install the extra "cluster": pip install ".[cluster]".') from None
        self._dask = distributed
        self._lost = InputError(f"The scheduler at {address} was lost. The same command carries on from here.")
        try:
            self._client = _within(
                _SECONDS_TO_CONNECT + 2,
                lambda: distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False),
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}. Check that one is running there, and write its address "
                "as tcp://HOST:8786."
            ) from error
        self.callback(self._disconnect)
        self._threads, self._next_call = 0, 0.0
        self._width()
        if not self._threads:
            warn(f"The scheduler at {address} has no workers yet. The run waits for them.")

    def _runs_here(self, waiting: int) -> bool:
        return False

    def _width(self) -> int:
        """Asking again and again also shows whether the scheduler is still there."""
        if time.monotonic() > self._next_call:
            if self._client.status != "running":
                raise self._lost
            try:
                self._threads = sum(_within(_SECONDS_TO_ANSWER, self._client.nthreads).values())
            except (OSError, RuntimeError, CancelledError) as error:
                raise self._lost from error
            self._next_call = time.monotonic() + _SECONDS_BETWEEN_CALLS
        return max(self._threads, 1)

    def _submit(self, task: Callable[[], Any]) -> Any:
        return self._asked(lambda: self._client.submit(_work_with, __version__, task, pure=False))

    def _result(self, future: Any) -> Any:
        return self._asked(lambda: _within(10 * _SECONDS_TO_ANSWER, future.result))

    def _asked(self, call: Callable[[], Any]) -> Any:
        try:
            return call()
        except (InputError, MemoryError):
            raise
        except self._dask.KilledWorker as error:
            raise WorkerDied("A batch killed every worker that it ran on. Check the rule, and their memory.") from error
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise self._lost from error
            raise InputError(
                f"The cluster could not run a batch ({type(error).__name__}: {error!s:.200}). The scheduler and "
                "the workers need this whalemse."
            ) from error

    def _disconnect(self) -> None:
        if self._client.status == "running":
            with suppress(Exception):  # An R process that this misses ends once it has been idle for a while.
                _within(_SECONDS_TO_CONNECT / 2, lambda: self._client.run(end_sessions, on_error="ignore"))
        with suppress(OSError, CancelledError):
            _within(_SECONDS_TO_CONNECT, lambda: self._client.close(timeout=_SECONDS_TO_CONNECT / 2))


def _within(seconds: float, call: Callable[[], Any]) -> Any:
    """The call's result, or TimeoutError. Dask's own limits do not cover a peer that accepts and then says nothing."""
    outcome: Future[Any] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    return outcome.result(seconds)


def _work_with(version: str, task: Callable[[], Any]) -> Any:
    if version != __version__:
        raise InputError(f"A worker has whalemse {__version__}, and this run has {version}. Install the same on both.")
    return task()
