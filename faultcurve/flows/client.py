"""Talking to a Prefect server, with one clear message when it cannot be done."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import httpx
from prefect import get_client
from prefect.settings import PREFECT_API_URL, temporary_settings

from faultcurve.errors import FaultcurveError


class ServerError(FaultcurveError):
    """The Prefect server is down or refuses us."""


@contextmanager
def using_server(api_url: str) -> Iterator[None]:
    """Point this thread's Prefect calls at the server."""
    with temporary_settings({PREFECT_API_URL: api_url}):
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
