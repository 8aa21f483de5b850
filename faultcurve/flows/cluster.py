"""A Dask cluster as the runner's workers.

Its tasks are Dask's own and not Prefect's, whose server a worker may be unable to reach.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from faultcurve import __version__
from faultcurve.errors import FaultcurveError, InputError

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 120  # an adaptive cluster starts its first worker only when there is work


class DaskCluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._patience = _WORKER_SECONDS
        try:
            (found,) = self.send(version, ["faultcurve"])
        except PackageNotFoundError:
            found = "none"
        if found != __version__:
            raise FaultcurveError(
                f"The workers of {address} need faultcurve {__version__}, but have {found}. "
                "Install it on each of them."
            )
        # It may yet grow, and does so only if it is offered more work than it can take.
        self.count = max(sum(client.nthreads().values()), os.cpu_count() or 1)

    def send(self, function: Callable[[Any], Any], batches: Sequence[Any]) -> Iterator[Any]:
        from distributed import KilledWorker

        try:
            for future in _submitted(self._client, function, batches):
                yield self._result(future)
        except (OSError, CancelledError, KilledWorker) as error:
            raise FaultcurveError(
                f"The Dask cluster at {self._address} did not finish the work ({error}). "
                "Check its scheduler and workers, or remove `dask_scheduler`."
            ) from None

    @staticmethod
    def share(function: Callable[[Any], Any], batches: Sequence[Any]) -> Iterator[Any]:
        """From inside a task, which gives up its thread's place while it waits."""
        from distributed import worker_client

        if len(batches) < 2:
            return map(function, batches)
        with worker_client() as client:
            results: list[Any] = client.gather(_submitted(client, function, batches))
        return iter(results)

    def _result(self, future: Any) -> Any:
        """Dask itself would wait for ever on a cluster that has no workers left."""
        while not future.done():
            try:
                self._client.wait_for_workers(1, timeout=self._patience)
            except TimeoutError:
                self._patience = 1  # the projects still to come need not each wait as long
                raise
            with suppress(TimeoutError):
                future.exception(timeout=5)
        return future.result()


def _submitted(client: Any, function: Callable[[Any], Any], batches: Sequence[Any]) -> list[Any]:
    # Wrapped, as Dask would search a list for tasks of its own.
    return [client.submit(partial(function, batch), pure=False) for batch in batches]


@contextmanager
def dask_cluster(address: str | None) -> Iterator[DaskCluster | None]:
    if not address:
        yield None
        return
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise InputError(
            "`dask_scheduler` is set, but prefect-dask is not installed. "
            "Install faultcurve with its extra, as faultcurve[dask], or remove the setting."
        ) from None
    with ExitStack() as stack:
        runner = DaskTaskRunner(address=address, client_kwargs={"timeout": _CONNECT_SECONDS})
        try:
            client = stack.enter_context(runner).client
        except (OSError, ValueError) as error:
            raise FaultcurveError(
                f"Cannot reach the Dask scheduler at {address} ({error}). "
                "Start it, or mend or remove `dask_scheduler`."
            ) from None
        yield DaskCluster(client, address)
