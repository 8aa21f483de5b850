"""Batches of work over this machine's cores."""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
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
        yield from pool.map(partial(_in_folder, Path.cwd(), function), batches)

    return spread


def _in_folder(folder: Path, function: Callable[[Any], Any], batch: Any) -> Any:
    """Workers outlive a run, and the next may take its relative paths from another folder."""
    os.chdir(folder)
    return function(batch)
