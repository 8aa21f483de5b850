"""The command line as real processes, so that Prefect is never imported into the tests' own."""

import hmac
import json
import os
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import requests

from faultcurve.warehouse.reading import read_warehouse

PATIENCE_SECONDS = 240
SECRET = "It's a Secret to Everybody"
FAULTCURVE = [sys.executable, "-m", "faultcurve"]

http = requests.Session()
http.trust_env = False


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def environment(folder, **variables):
    """Without what importing faultcurve.flows has set here, which a command must set itself."""
    names = [name for name in os.environ if not name.startswith(("PREFECT_", "DO_NOT_TRACK"))]
    return (
        {name: os.environ[name] for name in names}
        | {"HOME": str(folder), "OMP_NUM_THREADS": "1"}
        | variables
    )


def faultcurve(folder, *arguments, **variables):
    return subprocess.run(
        [*FAULTCURVE, *arguments],
        cwd=folder,
        env=environment(folder, **variables),
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )


def select(folder, query):
    if not (folder / "faultcurve.duckdb").exists():
        return []
    with read_warehouse(folder / "faultcurve.duckdb") as connection:
        return connection.execute(query).fetchall()


def deliver(port, event, payload, secret=SECRET):
    """Post as GitHub does, and return the status."""
    body = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    signature = "sha256=" + hmac.new(secret.encode(), body, "sha256").hexdigest()
    headers = {"X-GitHub-Event": event, "X-Hub-Signature-256": signature}
    return http.post(f"http://127.0.0.1:{port}/", body, headers=headers, timeout=60).status_code


class Service:
    def __init__(self, folder, process):
        self.folder, self.process = folder, process

    @property
    def log(self):
        return (self.folder / "serve.log").read_text()

    @property
    def api_url(self):
        return re.search(r"UI is at (\S+)", self.log)[1] + "/api"

    def api(self, path, **body):
        def answered():  # Prefect's answer is 503 while its SQLite file is busy
            reply = http.post(f"{self.api_url}/{path}", json=body, timeout=60)
            return reply.status_code != 503 and [reply]

        (reply,) = self.wait_for(answered)
        reply.raise_for_status()
        return reply.json()

    def wait_for(self, condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (found := condition()):
            assert self.process.poll() is None and time.monotonic() < deadline, self.log
            time.sleep(0.5)
        return found


@contextmanager
def serving(folder, **variables):
    with (folder / "serve.log").open("w") as log:
        process = subprocess.Popen(
            [*FAULTCURVE, "serve"], cwd=folder, env=environment(folder, **variables), stderr=log
        )
    try:
        service = Service(folder, process)
        service.wait_for(lambda: "Serving." in service.log)
        yield service
    finally:
        process.terminate()
        process.wait(PATIENCE_SECONDS)
