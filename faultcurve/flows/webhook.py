"""What `serve` answers over HTTP: GitHub's webhook, whose tags get a run, and the health check."""

import hmac
import json
import logging
import os
import re
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qs

from faultcurve.config import Settings, load_settings
from faultcurve.connectors.address import parse_address
from faultcurve.errors import FaultcurveError, InputError

log = logging.getLogger(__name__)

SECRET_VARIABLE = "FAULTCURVE_WEBHOOK_SECRET"
MAX_BODY_BYTES = 5 * 2**20  # a release with the 1,000 assets that GitHub allows takes about 2 MB
_READ_SECONDS = 5
_MOST_CONNECTIONS = 32
_HEALTH_PATHS = ("/health", "/healthz")

Answer = tuple[HTTPStatus, str]
_NOT_HERE = HTTPStatus.NOT_FOUND, "The health check is at /health."


class Receiver(ThreadingHTTPServer):
    """Holds its port from the start, so that a mistake shows at once, but answers only later."""

    def __init__(self, settings: Settings, port: int) -> None:
        self.takes_webhook = port == (settings.serve.webhook_port or 0)
        self._secret = os.fsencode(os.environ.get(SECRET_VARIABLE, "").strip())
        if self.takes_webhook and not self._secret:
            raise InputError(
                f"The webhook needs a secret. Put the one that GitHub has in {SECRET_VARIABLE}, "
                "or remove `serve.webhook_port`."
            )
        for project in settings.serve.repositories.values():
            settings.project(project)
        self._file = settings.file
        self._connections = threading.BoundedSemaphore(_MOST_CONNECTIONS)
        host = settings.serve.webhook_host
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            super().__init__((host, port), _Handler)
        except OSError as error:
            raise InputError(
                f"Cannot listen on {host}:{port}: {error.strerror}. Change `serve.webhook_host` "
                f"or `serve.{'webhook' if self.takes_webhook else 'health'}_port`."
            ) from None

    @contextmanager
    def receiving(
        self, queue: Callable[[str, str], object], is_healthy: Callable[[], bool]
    ) -> Iterator[None]:
        self._queue, self.is_healthy = queue, is_healthy
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield
        finally:
            self.shutdown()

    def answer(self, event: str, signature: str, body: bytes) -> Answer:
        expected = b"sha256=" + hmac.digest(self._secret, body, "sha256").hex().encode()
        if not hmac.compare_digest(expected, signature.encode(errors="replace")):
            return HTTPStatus.UNAUTHORIZED, "The signature does not match."
        try:
            payload = _parse(body)
        except (ValueError, LookupError, RecursionError):
            return HTTPStatus.BAD_REQUEST, "The body is not JSON."
        if not (announced := _announced(event, payload)):
            return HTTPStatus.OK, "No new tag or release: nothing to do."
        try:
            return self._queue_runs(*announced)
        except FaultcurveError as error:
            log.warning("Cannot queue a run for %s. %s", announced[1], error)
            return HTTPStatus.SERVICE_UNAVAILABLE, "Cannot queue the run now. Deliver it again."

    def _queue_runs(self, repository: str, tag: str) -> Answer:
        settings = load_settings(self._file)
        if not re.search(settings.serve.tag_pattern, tag):
            return HTTPStatus.OK, "The tag does not match serve.tag_pattern: nothing to do."
        if not (projects := _projects_of(settings, repository)):
            log.warning("No project follows %s. Name one in `serve.repositories`.", repository)
            return HTTPStatus.NOT_FOUND, "No project follows this repository."
        for project in projects:
            self._queue(project, tag)
            log.info("%s: the webhook announced %s.", project, tag)
        return HTTPStatus.ACCEPTED, "Queued."

    def process_request_thread(self, request: Any, client_address: Any) -> None:
        """Bodies are held before they are trusted, so their number is capped too."""
        if not self._connections.acquire(blocking=False):
            self.shutdown_request(request)
            return
        try:
            super().process_request_thread(request, client_address)
        finally:
            self._connections.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        log.debug("A webhook request failed", exc_info=True)


class _Handler(BaseHTTPRequestHandler):
    server: Receiver
    timeout = _READ_SECONDS

    def do_POST(self) -> None:
        self._send(*(self._answer() if self.server.takes_webhook else _NOT_HERE))

    def do_GET(self) -> None:
        if self.path.partition("?")[0] not in _HEALTH_PATHS:
            self._send(*_NOT_HERE)
        elif self.server.is_healthy():
            self._send(HTTPStatus.OK, "ok")
        else:
            self._send(HTTPStatus.SERVICE_UNAVAILABLE, "The worker or the Prefect server is down.")

    def do_HEAD(self) -> None:
        self.do_GET()

    def _send(self, status: HTTPStatus, text: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", "text/plain")
        self.send_header("Content-Length", str(len(text)))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(text.encode())

    def _answer(self) -> Answer:
        length = self.headers.get("Content-Length", "")
        if not re.fullmatch(r"[0-9]{1,18}", length):
            return HTTPStatus.LENGTH_REQUIRED, "Content-Length is missing."
        if int(length) > MAX_BODY_BYTES:
            return HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"The limit is {MAX_BODY_BYTES} bytes."
        if (body := self._body(int(length))) is None:
            return HTTPStatus.REQUEST_TIMEOUT, "The body did not arrive in full."
        event, signature = self.headers["X-GitHub-Event"], self.headers["X-Hub-Signature-256"]
        return self.server.answer(event or "", signature or "", body)

    def _body(self, length: int) -> bytes | None:
        body, deadline = bytearray(), time.monotonic() + _READ_SECONDS
        with suppress(TimeoutError):
            while len(body) < length and time.monotonic() < deadline:
                if not (more := self.rfile.read1(length - len(body))):
                    break
                body += more
        return bytes(body) if len(body) == length else None

    def log_message(self, format: str, *args: Any) -> None:
        log.debug(format, *args)


def _parse(body: bytes) -> object:
    """GitHub sends JSON, or by default a form with the JSON in one field."""
    is_form = body.startswith(b"payload=")
    return json.loads(parse_qs(body.decode())["payload"][0] if is_form else body)


def _announced(event: str, payload: Any) -> tuple[str, str] | None:
    """The repository and the tag, if the event brings a new one."""
    match event, payload:
        case "release", {
            "action": "published" | "released" | "prereleased",
            "release": {"tag_name": str(tag)},
        } if not payload["release"].get("draft"):
            pass
        case "create", {"ref_type": "tag", "ref": str(tag)}:
            pass
        case "push", {"ref": str(ref)} if not payload.get("deleted"):
            if (tag := ref.removeprefix("refs/tags/")) == ref:
                return None
        case _:
            return None
    match payload:
        case {"repository": {"full_name": str(repository)}}:
            return repository, tag
    return None


def _projects_of(settings: Settings, repository: str) -> list[str]:
    followers = list(settings.serve.repositories.items())
    for project in settings.projects.values():
        with suppress(InputError):  # a file, or an address that its own run will complain of
            followers.append((parse_address(project.source, project.tracker).project, project.name))
    names = (name for followed, name in followers if followed.casefold() == repository.casefold())
    return sorted({settings.project(name).name for name in names})
