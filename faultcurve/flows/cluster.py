"""Batches of work over a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from faultcurve import __version__
from faultcurve.errors import FaultcurveError, InputError
from faultcurve.pipeline.job import Spread

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 120  # an adaptive cluster starts its first worker only when there is work


@contextmanager
def dask_spread(address: str | None) -> Iterator[Spread | None]:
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
        _check_version(client, address)
        yield partial(_spread, client, address)


def _check_version(client: Any, address: str) -> None:
    """Fits are stored as this version's, so another must not make them."""
    try:
        (found,) = _spread(client, address, version, ["faultcurve"])
    except PackageNotFoundError:
        found = "none"
    if found != __version__:
        raise FaultcurveError(
            f"The workers of {address} need faultcurve {__version__}, but have {found}. "
            "Install it on each of them."
        )


def _spread(
    client: Any, address: str, function: Callable[[Any], Any], batches: Sequence[Any]
) -> Iterator[Any]:
    """Batches are Dask's tasks and not Prefect's, whose server a worker may be unable to reach."""
    from distributed import KilledWorker

    try:
        # Wrapped, as Dask would search a list for tasks of its own.
        futures = [client.submit(partial(function, batch), pure=False) for batch in batches]
        for future in futures:
            yield _result(client, future)
    except (OSError, CancelledError, KilledWorker) as error:
        raise FaultcurveError(
            f"The Dask cluster at {address} did not finish the work ({error}). "
            "Check its scheduler and workers, or remove `dask_scheduler`."
        ) from None


def _result(client: Any, future: Any) -> Any:
    """Dask itself would wait for ever on a cluster that has no workers left."""
    while not future.done():
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        with suppress(TimeoutError):
            future.exception(timeout=5)
    return future.result()
