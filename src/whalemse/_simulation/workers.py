"""Where batches run: in this process, or in others on this machine."""

import pickle
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack, contextmanager
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, Self

from whalemse._errors import InputError, RunAtHome, WorkerDied, warn
from whalemse._simulation.loop import Batch, simulate

# Starting processes takes about this long, so shorter work stays here unless workers are asked for.
_SECONDS_ALONE = 1.0
_QUEUED_PER_WORKER = 4


class Workers(ExitStack):
    def __init__(self, count: int | None = None, *, seconds_alone: float | None = None) -> None:
        """Work stays in this process until it has taken `seconds_alone`."""
        super().__init__()
        if count is not None and count < 1:
            raise InputError(f"The number of workers must be at least 1, not {count}.")
        self.cores = count or available_cores()
        self._seconds_alone = seconds_alone or (_SECONDS_ALONE if count is None else 0.0)
        self._executor: Executor | None = None
        self._sent_back: Counter[str] = Counter()

    def __enter__(self) -> Self:
        return self

    def run(self, batches: Sequence[Any], work: Callable[[Any], Any] = simulate) -> Iterator[tuple[int, Any]]:
        """Each batch's position and results, as soon as it is finished. Any task with a `label` will do as one."""
        waiting = deque(enumerate(batches))
        while waiting and self._runs_here(len(waiting)):
            started, (position, batch) = time.monotonic(), waiting.popleft()
            results = work(batch)
            self._seconds_alone -= time.monotonic() - started
            yield position, results
        running: dict[Any, int] = {}
        finished: SimpleQueue[Any] = SimpleQueue()
        returned: deque[tuple[int, str]] = deque()
        while waiting or running or returned:
            # What has finished is passed on first, since a batch that was sent back may well fail.
            if returned and finished.empty():
                position, why = returned.popleft()
                yield position, self._at_home(work, batches[position], why)
                continue
            for _ in range(min(_QUEUED_PER_WORKER * self._width() - len(running), len(waiting))):
                position, batch = waiting.popleft()
                future = self._submit(_parcelled(work, batch))
                running[future] = position
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=1)
            except Empty:
                continue
            position, results = running.pop(future), self._result(future)
            if isinstance(results, RunAtHome):
                returned.append((position, str(results)))
            else:
                yield position, results

    @contextmanager
    def meanwhile(self, batch: Batch) -> Iterator[None]:
        """Play a batch on another core, if there is one, for what that compiles."""
        future = self._submit(_parcelled(simulate, batch)) if self.cores > 1 else None
        yield
        if future:
            self._result(future)

    def _at_home(self, work: Callable[[Batch], Any], batch: Batch, why: str) -> Any:
        """Only this process reads a file for the first time, and only here does a failure count."""
        results = work(batch)
        self._sent_back[batch.label] += 1
        # A few come back whenever a rule first needs another file.
        if self._sent_back[batch.label] == (1 + 2 * _QUEUED_PER_WORKER * self._width() if "lacks" in why else 1):
            warn(f'"{batch.label}" runs in this process alone, which is slower, because {why}.')
        return results

    def _runs_here(self, waiting: int) -> bool:
        return self._executor is None and (self.cores == 1 or waiting == 1 or self._seconds_alone > 0)

    def _width(self) -> int:
        return self.cores

    def _submit(self, task: Callable[[], Any]) -> Any:
        if self._executor is None:
            from whalemse._simulation.pool import process_pool

            self._executor = self.enter_context(process_pool(self.cores))
        return self._executor.submit(task)

    def _result(self, future: Any) -> Any:
        try:
            return future.result()
        except BrokenExecutor as error:
            raise WorkerDied(
                "A worker process died, from a crash in the rule or from lack of memory. "
                "The same command carries on from the finished batches; try it with fewer workers."
            ) from error


def _parcelled(work: Callable[[Batch], Any], batch: Batch) -> Callable[[], Any]:
    """Pickled here and now, since a pool's own thread would do it while a rule may be running."""
    import cloudpickle

    return partial(_work_or_send_back, cloudpickle.dumps((work, batch)))


def _work_or_send_back(parcel: bytes) -> Any:
    work, batch = pickle.loads(parcel)
    try:
        return work(batch)
    except RunAtHome as why:
        return RunAtHome(str(why))
    except InputError as error:
        return RunAtHome(f"on a worker, {str(error).rstrip('.')}")


def available_cores() -> int:
    from loky import cpu_count

    return int(cpu_count())
