"""Batches of work over this machine's cores."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from faultcurve.pipeline.job import Spread

# The arrays are small, so threads inside a worker would only fight the other workers.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def local_spread(workers: int | None) -> Spread:
    def spread(function: Callable[[Any], Any], batches: Sequence[Any]) -> Iterator[Any]:
        if len(batches) < 2 or workers == 1:
            yield from map(function, batches)
            return
        # Unlike multiprocessing, loky neither forks DuckDB's threads nor reruns a user's script.
        import loky

        pool = loky.get_reusable_executor(workers or loky.cpu_count(), env=_ONE_THREAD)
        yield from pool.map(function, batches)

    return spread
