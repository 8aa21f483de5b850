import json
import socket
from urllib.parse import urlencode

import pytest

from faultcurve.config import load_settings
from faultcurve.errors import FaultcurveError
from faultcurve.flows.webhook import MAX_BODY_BYTES, SECRET_VARIABLE, Receiver
from tests.flows.processes import SECRET, deliver, free_port, http

WIDGET = {"repository": {"full_name": "simulated/widget"}}
TAGGED = {"ref_type": "tag", "ref": "v1.2.0"} | WIDGET


class Queue(list):
    failure = None

    def __call__(self, project, tag):
        if self.failure:
            raise self.failure
        self.append((project, tag))


@pytest.fixture
def queue():
    return Queue()


@pytest.fixture
def port(tmp_path, monkeypatch, queue):
    monkeypatch.setenv(SECRET_VARIABLE, SECRET)
    (tmp_path / "faultcurve.toml").write_text("""
        serve.repositories = { "simulated/gadget" = "exported" }
        projects.widget.source = "http://127.0.0.1:1/simulated/widget"
        projects.exported.source = "simulated/widget"
    """)
    with Receiver(load_settings(tmp_path / "faultcurve.toml"), 0) as receiver:
        assert receiver.server_address[0] == "127.0.0.1"
        with receiver.receiving(queue, lambda: not queue.failure):
            yield receiver.server_port


@pytest.mark.parametrize(
    ("event", "payload"),
    [
        ("create", TAGGED),
        ("create", urlencode({"payload": json.dumps(TAGGED)}).encode()),
        ("push", {"ref": "refs/tags/v1.2.0", "deleted": False} | WIDGET),
        ("release", {"action": "published", "release": {"tag_name": "v1.2.0"}} | WIDGET),
    ],
)
def test_a_new_tag_is_queued(port, queue, event, payload):
    assert (deliver(port, event, payload), queue) == (202, [("widget", "v1.2.0")])


@pytest.mark.parametrize(
    ("event", "payload"),
    [
        ("ping", {"zen": "Simulated."} | WIDGET),
        ("create", TAGGED | {"ref_type": "branch"}),
        ("create", TAGGED | {"ref": "nightly"}),
        ("create", TAGGED | {"ref": 12}),
        ("create", [TAGGED]),
        ("delete", TAGGED),
        ("push", {"ref": "refs/heads/1.2"} | WIDGET),
        ("push", {"ref": "refs/tags/v1.2.0", "deleted": True} | WIDGET),
        ("release", {"action": "created", "release": {"tag_name": "v1", "draft": True}} | WIDGET),
        ("release", {"action": "edited", "release": {"tag_name": "v1"}} | WIDGET),
    ],
)
def test_other_events_are_acknowledged(port, queue, event, payload):
    assert (deliver(port, event, payload), queue) == (200, [])


def test_a_repository_is_mapped_to_its_project(port, queue):
    assert deliver(port, "create", TAGGED | {"repository": {"full_name": "simulated/other"}}) == 404
    assert (
        deliver(port, "create", TAGGED | {"repository": {"full_name": "Simulated/Gadget"}}) == 202
    )
    assert queue == [("exported", "v1.2.0")]


def test_the_signature_is_checked_before_the_body_is_parsed(port, queue):
    def status(body, signature):
        headers = {"X-GitHub-Event": "create", "X-Hub-Signature-256": signature}
        return http.post(f"http://127.0.0.1:{port}/", body, headers=headers).status_code

    # The example in GitHub's documentation on validating deliveries.
    example = "sha256=757107ea0eb2509fc211221cce984b8a37570b6d7586c22c46f4379c8b043e17"
    assert status(b"Hello, World!", example) == 400
    assert status(b"Hello, World?", example) == 401
    for signature in (None, "", example, "sha256=é"):
        assert status(json.dumps(TAGGED), signature) == 401
    assert queue == []


@pytest.mark.parametrize(
    ("length", "status"), [(MAX_BODY_BYTES + 1, b"413"), (-1, b"411"), (100, b"408")]
)
def test_a_body_that_is_too_large_or_cut_short_is_refused(port, length, status):
    with socket.create_connection(("127.0.0.1", port)) as connection:
        connection.sendall(f"POST / HTTP/1.1\r\nContent-Length: {length}\r\n\r\n".encode())
        connection.shutdown(socket.SHUT_WR)
        assert connection.recv(100).split()[1] == status


def test_a_run_that_cannot_be_queued_is_a_failed_delivery(port, queue):
    queue.failure = FaultcurveError("The Prefect server is down.")
    assert deliver(port, "create", TAGGED) == 503


def test_the_health_check_needs_no_signature_and_tells_of_a_failure(port, queue):
    address = f"http://127.0.0.1:{port}"
    assert http.get(f"{address}/health").text == "ok"
    assert http.head(f"{address}/healthz").status_code == 200
    assert http.get(f"{address}/faultcurve.toml").status_code == 404
    queue.failure = FaultcurveError("The Prefect server is down.")
    assert http.get(f"{address}/health").status_code == 503


def test_a_port_for_health_alone_needs_no_secret_and_takes_no_webhook(tmp_path, queue):
    port = free_port()
    receiver = Receiver(load_settings(tmp_path / "none.toml"), port)
    with receiver, receiver.receiving(queue, lambda: True):
        assert http.get(f"http://127.0.0.1:{port}/health").status_code == 200
        assert (deliver(port, "create", TAGGED, secret=""), queue) == (404, [])
