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
from typing import Any, ClassVar, TypeVar

import loky

from faultcurve.errors import FaultcurveError
from faultcurve.process import take_over

T = TypeVar("T")

# Applies a picklable function to batches of work, wherever it likes, yielding results in order.
ParallelMap = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[Any]]

# The arrays are small, so BLAS's threads would only spin, and fight the other workers.
_BLAS_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# By default loky takes the libraries that a worker's second task imports for a leak.
_ENVIRONMENT = dict.fromkeys(_BLAS_THREADS, "1") | {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}
_IDLE_SECONDS = 60
# Long enough for a statement or a batch to end. A thread that takes longer is waiting for a site.
_STOPPING_SECONDS = 5


class Processes:
    """This machine's cores. With only one, the work stays in this process.

    Unlike multiprocessing, loky neither forks DuckDB's threads nor reruns a user's script. Its own
    reusable pool is one for each thread, so ours are kept here, for every thread and later runs.
    """

    _pools: ClassVar[dict[int, Any]] = {}
    _starting = threading.Lock()

    def __init__(self, count: int | None) -> None:
        self.count: int = count or loky.cpu_count()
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
        with self._starting:
            if (pool := self._pools.get(self.count)) is None:
                pool = self._pools[self.count] = _pool(self.count)
        with suppress(BrokenExecutor):
            for result in pool.map(in_folder, batches):
                yield result
                done += 1
            return
        with self._starting:
            if self._pools.get(self.count) is pool:
                del self._pools[self.count]
        if not self._is_stopped:
            with suppress(BrokenExecutor), _pool(1) as alone:
                yield from alone.map(in_folder, batches[done:])
                return
        raise FaultcurveError(
            "Its worker process was killed, as happens when memory runs out. Lower `workers`."
        )

    def stop(self) -> None:
        self._is_stopped = True
        if pool := self._pools.pop(self.count, None):
            pool.shutdown(wait=False, kill_workers=True)


def _pool(count: int) -> Any:
    return loky.ProcessPoolExecutor(
        count, timeout=_IDLE_SECONDS, initializer=take_over, env=_ENVIRONMENT
    )


def _in_folder(folder: Path, function: Callable[[Any], Any], batch: Any) -> Any:
    """Workers outlive a run, and the next may take its relative paths from another folder."""
    os.chdir(folder)
    return function(batch)


_blas_lock = threading.Lock()
_blas_limits: list[Any] = []  # one for each caller under way


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For work in this process, unless its environment says how many threads to use.

    The limit is the whole process's, so the last to leave restores what the first one found.
    """
    if any(map(os.environ.get, _BLAS_THREADS)):
        yield
        return
    import scipy.linalg  # noqa: F401 (only a loaded BLAS can be limited, and SciPy has its own)
    from threadpoolctl import threadpool_limits

    with _blas_lock:
        _blas_limits.append(threadpool_limits(1, "blas"))
    try:
        yield
    finally:
        with _blas_lock:
            _blas_limits.pop().restore_original_limits()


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
