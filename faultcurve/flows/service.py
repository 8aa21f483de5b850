"""`faultcurve serve`: a Prefect server, a worker for its runs, and the triggers for tags."""

import logging
import signal
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout

from faultcurve.config import Settings, load_settings
from faultcurve.errors import FaultcurveError, InputError
from faultcurve.flows.children import child_process
from faultcurve.flows.polling import Poller
from faultcurve.flows.server import (
    SERVED_SETTINGS,
    Server,
    prefect_home,
    prefect_server,
    server_log,
    state_folder,
)
from faultcurve.flows.webhook import Receiver
from faultcurve.pipeline.projects import check_project

log = logging.getLogger(__name__)

Process = subprocess.Popen[bytes]


def serve(file: Path) -> None:
    """Serve until SIGINT or SIGTERM."""
    settings = load_settings(file)
    _check(settings)
    with _until_signalled(), _only_one(settings), prefect_home(settings), ExitStack() as stack:
        serving = settings.serve
        ports = dict.fromkeys(filter(None, [serving.webhook_port, serving.health_port]))
        receivers = [stack.enter_context(Receiver(settings, port)) for port in ports]

        # Prefect is imported only now that it has its home.
        from faultcurve.flows.client import check_server
        from faultcurve.flows.deployments import nightly_schedule, queue_release

        nightly_schedule(settings)
        server = stack.enter_context(prefect_server(settings, lasting=True))
        check_server(server.api_url)
        worker = stack.enter_context(_worker(settings, server))
        queue = partial(queue_release, server.api_url, settings)
        is_healthy = partial(_is_healthy, server, worker)
        for receiver in receivers:
            stack.enter_context(receiver.receiving(partial(queue, insist=True), is_healthy))
        if period := serving.poll_seconds:
            stack.enter_context(Poller(file, queue).every(period))
        _describe(settings, server)

        while worker.poll() is None:
            if server.process and server.process.poll() is not None:
                raise FaultcurveError(
                    f"The local Prefect server has stopped. See {server_log(settings)}."
                )
            time.sleep(0.5)
        check_server(server.api_url)
        raise FaultcurveError("The worker has stopped, as told above. Start `serve` again.")


def _check(settings: Settings) -> None:
    """Now, while someone is watching, and not in the night."""
    for project in settings.chosen():
        try:
            check_project(project)
            if project.notify:
                from faultcurve.pipeline.alerts.sending import check_addresses

                check_addresses(project)
        except InputError as error:
            # The others are still served, as in any run.
            log.warning("%s: %s", project.name, error)


def _is_healthy(server: Server, worker: Process) -> bool:
    from faultcurve.flows.client import check_server

    with suppress(FaultcurveError):
        check_server(server.api_url)
        return worker.poll() is None
    return False


@contextmanager
def _until_signalled() -> Iterator[None]:
    signals = (signal.SIGINT, signal.SIGTERM)

    def stop(*_: object) -> None:
        for number in signals:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    with ExitStack() as stack:
        for number in signals:
            stack.callback(signal.signal, number, signal.signal(number, stop))
        with suppress(KeyboardInterrupt):
            yield
    log.info("Stopped.")


@contextmanager
def _only_one(settings: Settings) -> Iterator[None]:
    try:
        held = FileLock(state_folder(settings) / "serve.lock").acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"Another `faultcurve serve` already looks after {settings.warehouse}. Stop it first."
        ) from None
    with held:
        yield


@contextmanager
def _worker(settings: Settings, server: Server) -> Iterator[Process]:
    """A run that was cut short, by this stop or by an earlier crash, goes back in the queue."""
    from faultcurve.flows.deployments import requeue
    from faultcurve.flows.worker import READY

    requeue(server.api_url, settings)
    with child_process(
        "faultcurve.flows.worker",
        str(settings.file),
        variables={
            "PREFECT_API_URL": server.api_url,
            SERVED_SETTINGS: str(settings.file.absolute()),
        },
        output=subprocess.PIPE,
    ) as process:
        assert process.stdout
        lines = (line.decode(errors="replace").rstrip() for line in process.stdout)
        if not _relay(lines, until=READY):
            raise FaultcurveError("The deployments could not be registered, as told above.")
        threading.Thread(target=_relay, args=(lines,), daemon=True).start()
        with suppress(KeyboardInterrupt):
            yield process
    with suppress(FaultcurveError):
        requeue(server.api_url, settings)


def _relay(lines: Iterator[str], until: str | None = None) -> bool:
    for line in lines:
        if line == until:
            return True
        log.info("%s", line)
    return False


def _describe(settings: Settings, server: Server) -> None:
    serving = settings.serve
    if server.process:
        log.info("Prefect's UI is at %s", server.api_url.removesuffix("/api"))
    if serving.webhook_port:
        log.info("The webhook is at http://%s:%d/", serving.webhook_host, serving.webhook_port)
    if port := serving.health_port or serving.webhook_port:
        log.info("The health check is at http://%s:%d/health", serving.webhook_host, port)
    log.info("Serving. Nightly runs follow %r in %s.", serving.cron, serving.timezone)
