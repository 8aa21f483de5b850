"""Talking to a Prefect server, with one clear message when it cannot be done."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import httpx
from prefect import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

from faultcurve.errors import FaultcurveError

_SENDING_SECONDS = 15


class ServerError(FaultcurveError):
    """The Prefect server is down or refuses us."""


@contextmanager
def using_server(api_url: str) -> Iterator[None]:
    """Point this thread's Prefect calls at the server."""
    # Prefect's own five retries would spend a minute on every call to a server that has gone.
    with temporary_settings({PREFECT_API_URL: api_url}, {PREFECT_CLIENT_MAX_RETRIES: 2}):
        try:
            yield
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise _unusable(api_url, error) from None


def check_server(api_url: str) -> None:
    with using_server(api_url), get_client(sync_client=True) as client:
        try:
            client.read_flow_runs(limit=1)
        except ValueError as error:
            raise _unusable(api_url, error) from None


def finish_sending() -> None:
    """Logs and task states go in the background, and a temporary server may be about to stop."""
    events = EventsWorker.instance()
    APILogWorker.drain_all(timeout=_SENDING_SECONDS)
    EventsWorker.drain_all(timeout=_SENDING_SECONDS)
    # What is left has no server to go to. At exit Prefect would try each event for 10 s, and it
    # has no public way to give up.
    with suppress(AttributeError):
        events._queue.queue.clear()
        events._queue.put(None)
        events.drain()


def _unusable(api_url: str, error: Exception) -> ServerError:
    status = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else None
    if status in (401, 403):
        problem = f"refuses us (HTTP {status}). Set PREFECT_API_AUTH_STRING or PREFECT_API_KEY"
    elif isinstance(error, httpx.TransportError):
        problem = f"cannot be reached ({str(error) or type(error).__name__}). Start it"
    else:
        problem = (
            f"did not answer as one ({f'HTTP {status}' if status else type(error).__name__}). "
            "Check that the address ends in /api"
        )
    shown = re.sub(r"//[^/]*@", "//", api_url)
    return ServerError(
        f"The Prefect server at {shown} {problem}, or unset PREFECT_API_URL to do without it."
    )
