"""An HTTP server on loopback with a clock of its own, a log of requests, and faults on demand."""

import json
import socket
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit


@dataclass
class Request:
    target: str
    headers: dict
    body: bytes = b""

    @property
    def path(self):
        return unquote(urlsplit(self.target).path)

    @property
    def terms(self):
        return parse_qs(urlsplit(self.target).query)

    def get(self, name, default=None):
        return self.terms.get(name, [default])[0]


@dataclass
class Reply:
    body: object = ""  # text is sent as a web page, anything else as JSON
    status: int = 200
    headers: dict = field(default_factory=dict)


DROP = Reply()  # closes the connection without answering


class Server:
    """`intercept(request)` runs first, and may change the data or return a reply of its own."""

    def __init__(self, now=None, tls=None):
        self.now = now or datetime.now(UTC).replace(microsecond=0)
        self.requests = []
        self.intercept = lambda request: None
        self._tls = tls

    def answer(self, request):
        return Reply({"message": "Not Found"}, 404)

    def advance(self, **duration):
        self.now += timedelta(**duration)

    def fail(self, *replies, when=lambda request: True, after=0):
        """Send those replies to the next matching requests, once `after` of them have passed."""
        queue = [None] * after + list(replies)
        self.intercept = lambda request: queue.pop(0) if queue and when(request) else None

    def __enter__(self):
        self._http = _QuietServer(("127.0.0.1", 0), _Handler)
        self._http.owner = self
        if self._tls:
            self._http.socket = self._tls.wrap_socket(self._http.socket, server_side=True)
        self.url = f"http{'s' if self._tls else ''}://127.0.0.1:{self._http.server_port}"
        self._is_open = True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        return self

    def _serve(self):
        """Unlike `serve_forever`, it stops at once without polling all the while."""
        while self._is_open:
            self._http.handle_request()

    def __exit__(self, *failure):
        self._is_open = False
        with suppress(OSError):
            socket.create_connection(self._http.server_address).close()
        self._thread.join()
        self._http.server_close()


class _QuietServer(ThreadingHTTPServer):
    def handle_error(self, request, client_address):
        if not isinstance(sys.exception(), OSError):  # a client may hang up at any time
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        owner, request = self.server.owner, Request(self.path, dict(self.headers), sent)
        owner.requests.append(request)
        reply = owner.intercept(request) or owner.answer(request)
        if reply is DROP:
            self.close_connection = True
            return
        is_page = isinstance(reply.body, str)
        body = (reply.body if is_page else json.dumps(reply.body)).encode()
        headers = {
            "Date": format_datetime(owner.now, usegmt=True),
            "Content-Type": "text/html" if is_page else "application/json; charset=UTF-8",
            "Content-Length": len(body),
        }
        self.send_response_only(reply.status)
        for name, value in (headers | reply.headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)
        self.close_connection |= "Content-Length" in reply.headers

    do_POST = do_GET

    def log_message(self, *arguments):
        pass
