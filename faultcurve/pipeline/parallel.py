"""Where work is done: in threads that wait for it, and in the processes that compute it."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TypeVar

from faultcurve.errors import FaultcurveError

T = TypeVar("T")

# Applies a picklable function to batches of work, wherever it likes, yielding results in order.
ParallelMap = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[Any]]

# The arrays are small, so threads inside a worker would only fight the other workers.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Long enough for a statement or a batch to end. A thread that takes longer is waiting for a site.
_STOPPING_SECONDS = 5


class Processes:
    """This machine's cores. With only one, the work stays in this process."""

    def __init__(self, count: int | None) -> None:
        # Unlike multiprocessing, loky neither forks DuckDB's threads nor reruns a user's script.
        import loky

        self.count: int = count or loky.cpu_count()
        self._loky = loky
        self._is_stopped = False

    def map(self, function: Callable[[Any], Any], batches: Sequence[Any]) -> Iterator[Any]:
        """A lone batch is not worth the sending."""
        return map(function, batches) if len(batches) < 2 else self.send(function, batches)

    def send(self, function: Callable[[Any], Any], batches: Sequence[Any]) -> Iterator[Any]:
        """A process that dies takes the whole pool with it, so what was lost is tried alone."""
        if self.count == 1:
            yield from map(function, batches)
            return
        in_folder, done = partial(_in_folder, Path.cwd(), function), 0
        with suppress(BrokenExecutor):
            for result in self._pool().map(in_folder, batches):
                yield result
                done += 1
            return
        if not self._is_stopped:
            with suppress(BrokenExecutor), self._loky.ProcessPoolExecutor(1) as alone:
                yield from alone.map(in_folder, batches[done:])
                return
        raise FaultcurveError(
            "Its worker process was killed, as happens when memory runs out. Lower `workers`."
        )

    def stop(self) -> None:
        self._is_stopped = True
        self._pool().shutdown(wait=False, kill_workers=True)

    def _pool(self) -> Any:
        return self._loky.get_reusable_executor(self.count, env=_ONE_THREAD)


def _in_folder(folder: Path, function: Callable[[Any], Any], batch: Any) -> Any:
    """Workers outlive a run, and the next may take its relative paths from another folder."""
    os.chdir(folder)
    return function(batch)


@contextmanager
def in_threads(
    queues: Iterable[Sequence[Callable[[], T]]], width: int, stop: Callable[[], None]
) -> Iterator[Iterator[T]]:
    """Each task's result as it comes. Every queue has `width` of its tasks under way at once.

    If one raises, or the caller does, `stop` is called to cut the others short. The threads are
    daemons, unlike a ThreadPoolExecutor's, so that Ctrl-C never waits for a silent tracker.
    """
    waiting = [deque(queue) for queue in queues]
    total = sum(map(len, waiting))
    finished: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()

    def work(queue: deque[Callable[[], T]]) -> None:
        with suppress(IndexError):
            while True:
                task = queue.popleft()
                try:
                    finished.put((task(), None))
                except BaseException as error:
                    finished.put((None, error))

    def results() -> Iterator[T]:
        for _ in range(total):
            result, error = finished.get()
            if error:
                raise error
            yield result

    threads = [
        threading.Thread(target=copy_context().run, args=(work, queue), daemon=True)
        for queue in waiting
        for _ in range(min(width, len(queue)))
    ]
    try:
        for thread in threads:
            thread.start()
        yield results()
    except BaseException:
        for queue in waiting:
            queue.clear()
        stop()
        deadline = time.monotonic() + _STOPPING_SECONDS
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(max(deadline - time.monotonic(), 0))
        raise
