"""Which Prefect server to use: the one at PREFECT_API_URL, or one of our own on loopback.

Prefect reads its home folder as it is imported, so this module does not import it.
"""

import logging
import os
import socket
import subprocess
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from filelock import FileLock, Timeout

from faultcurve.config import Settings
from faultcurve.errors import FaultcurveError, InputError
from faultcurve.flows.children import child_process
from faultcurve.pipeline.job import Request
from faultcurve.pipeline.runner import RunResult
from faultcurve.progress import Progress
from faultcurve.warehouse.draft import work_folder

log = logging.getLogger(__name__)

SERVED_SETTINGS = "FAULTCURVE_SERVED_SETTINGS"  # set for the worker of `serve` and its runs
_HOST = "127.0.0.1"
_USUAL_PORT = 4200
_START_SECONDS = 300


@dataclass(frozen=True)
class Server:
    api_url: str
    process: "subprocess.Popen[bytes] | None" = None  # None unless we started it


def state_folder(settings: Settings) -> Path:
    """Where a local server and `serve` keep their state, beside the warehouse."""
    folder = work_folder(settings.warehouse) / "prefect"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise FaultcurveError(
            f"Cannot create {folder}: {error.strerror}. Check the permissions of its folder."
        ) from None
    return folder


@contextmanager
def prefect_home(settings: Settings) -> Iterator[None]:
    """To be entered before Prefect is imported. A user's own server keeps the user's profile."""
    variables = {}
    if not os.environ.get("PREFECT_API_URL"):
        direct = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
        variables = {
            "PREFECT_HOME": os.environ.get("PREFECT_HOME") or str(state_folder(settings)),
            "no_proxy": direct if direct == "*" else ",".join(filter(None, (direct, _HOST))),
        }
    with _environment(variables):
        yield


@contextmanager
def prefect_server(settings: Settings, *, lasting: bool) -> Iterator[Server]:
    """A `lasting` local server has a UI, and other runs on this warehouse may use it too."""
    if url := os.environ.get("PREFECT_API_URL"):
        yield Server(url)
        return
    folder = state_folder(settings)
    lock, port_file = FileLock(folder / "server.lock"), folder / "server.port"
    with ExitStack() as stack:
        # One database takes one server at a time.
        while not _acquired(lock):
            if not lasting and (port := _announced_port(port_file)):
                yield Server(_api_url(port))
                return
        stack.callback(lock.release)
        port_file.unlink(missing_ok=True)
        port = _chosen_port(settings.serve.port) if lasting else _bound(0)
        process = stack.enter_context(_started(settings, port, with_ui=lasting))
        if lasting:
            port_file.write_text(str(port))
            stack.callback(port_file.unlink, missing_ok=True)
        yield Server(_api_url(port), process)


def run_as_flow(settings: Settings, request: Request, progress: Progress) -> RunResult:
    with prefect_home(settings), prefect_server(settings, lasting=False) as server:
        from faultcurve.flows.definitions import call_flow

        return call_flow(server.api_url, settings, request, progress)


def server_log(settings: Settings) -> Path:
    return state_folder(settings) / "server.log"


@contextmanager
def _started(
    settings: Settings, port: int, *, with_ui: bool
) -> Iterator["subprocess.Popen[bytes]"]:
    log.info("Starting a local Prefect server.")
    defaults = {
        # By default, any page open in a browser on this machine could use the API.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": f"http://{_HOST}:{port},http://localhost:{port}",
        # By default, the UI is unpacked into Prefect's installation, which may be read-only.
        "PREFECT_UI_STATIC_DIRECTORY": str(state_folder(settings) / "ui"),
        "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
        "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": f"P{settings.retention_days}D",
    }
    variables = {**defaults, **os.environ, "PREFECT_API_URL": _api_url(port)}
    arguments = f"server start --host {_HOST} --port {port} {'--ui' if with_ui else '--no-ui'}"
    with (
        server_log(settings).open("wb") as output,
        child_process(
            "faultcurve.flows.children",
            "prefect",
            *arguments.split(),
            variables=variables,
            output=output,
        ) as process,
    ):
        deadline = time.monotonic() + _START_SECONDS
        while not _is_healthy(port):
            if process.poll() is not None or time.monotonic() > deadline:
                raise FaultcurveError(
                    f"The local Prefect server did not start. See {server_log(settings)}, "
                    "or set PREFECT_API_URL to a server that is running."
                )
            time.sleep(0.2)
        yield process


def _acquired(lock: FileLock) -> bool:
    with suppress(Timeout):
        lock.acquire(timeout=0.5)
    return lock.is_locked


def _announced_port(file: Path) -> int | None:
    with suppress(OSError, ValueError):
        return int(file.read_text())
    return None


def _chosen_port(wanted: int | None) -> int:
    try:
        return _bound(wanted or _USUAL_PORT)
    except OSError as error:
        if wanted is None:
            return _bound(0)
        raise InputError(
            f"Cannot start a Prefect server on port {wanted}: {error.strerror}. Change "
            "`serve.port`, or set PREFECT_API_URL to use a server that is already running."
        ) from None


def _bound(port: int) -> int:
    """The port, if it can be listened on; any free one for 0."""
    with socket.create_server((_HOST, port)) as trial:
        return int(trial.getsockname()[1])


def _is_healthy(port: int) -> bool:
    with suppress(OSError, HTTPException), closing(HTTPConnection(_HOST, port, 5)) as connection:
        connection.request("GET", "/api/health")
        return connection.getresponse().status == 200
    return False


def _api_url(port: int) -> str:
    return f"http://{_HOST}:{port}/api"


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            os.environ.pop(name, None)
        os.environ.update(before)
