"""One policy, whichever client library sends the request."""

import ssl
import threading
from contextlib import contextmanager
from datetime import timedelta
from email.utils import format_datetime

import pytest
import trustme

from faultcurve.connectors.connector import connect
from faultcurve.connectors.http import session
from faultcurve.errors import InputError, TrackerError
from tests.trackers import DROP, Bugzilla, GitHub, Jira, Reply, Server
from tests.trackers.mirror import Mirror


@pytest.fixture(params=[Jira, Bugzilla, GitHub])
def kind(request):
    return request.param


@pytest.fixture
def tracker(kind):
    with kind.simulated(5) as tracker:
        yield tracker


def sync_through(tracker, *replies, **settings):
    tracker.fail(*replies, when=tracker.lists_issues)
    mirror = Mirror(tracker, **settings).sync()
    assert len(mirror.issues()) == 5
    return mirror


def test_passing_failures_are_retried_with_growing_pauses(tracker):
    cut_short = Reply("[]", headers={"Content-Length": 100})
    replies = (Reply("<html>", 502), DROP, cut_short, Reply(""), Reply({"message": "Oops"}))
    assert sync_through(tracker, *replies).waits == [1, 1, 2, 4, 8]
    assert all(r.headers["User-Agent"].startswith("faultcurve/") for r in tracker.requests)


def test_a_turn_covers_each_request_but_no_pause(tracker):
    mirror, turns = Mirror(tracker), []

    @contextmanager
    def turn():
        requests, waits = len(tracker.requests), len(mirror.waits)
        yield
        turns.append((len(tracker.requests) - requests, len(mirror.waits) - waits))

    tracker.fail(Reply("<html>", 502), when=tracker.lists_issues)
    with connect(mirror.project, mirror, turn) as connector:
        connector.open()
        list(connector.pages(None, None))
    assert mirror.waits == [1]
    assert turns == [(1, 0)] * len(tracker.requests)


def test_a_tracker_that_is_down_fails_within_half_a_minute(tracker):
    tracker.intercept = lambda request: Reply("<html>Down</html>", 503)
    mirror = Mirror(tracker)
    with pytest.raises(TrackerError, match=r"HTTP 503\. Run again later"):
        mirror.sync()
    assert (len(tracker.requests), sum(mirror.waits)) == (6, 16)


def test_a_closed_port(kind):
    with kind.simulated(1) as tracker:
        mirror = Mirror(tracker)
    with pytest.raises(TrackerError, match=r"Cannot reach 127\.0\.0\.1:\d+ \(Connection refused"):
        mirror.sync()


def test_a_tracker_that_never_answers(tracker):
    over = threading.Event()
    tracker.intercept = lambda request: over.wait() and DROP
    try:
        with pytest.raises(TrackerError, match="timeout_seconds"):
            Mirror(tracker, timeout_seconds=0.05, retries=1).sync()
    finally:
        over.set()


def test_waits_are_obeyed_in_every_spelling_by_the_server_s_clock(tracker):
    def at(seconds):
        return tracker.now + timedelta(seconds=seconds)

    replies = (
        Reply({}, 429, {"Retry-After": 70}),
        Reply({}, 503, {"Retry-After": format_datetime(at(89), usegmt=True)}),
        Reply({}, 403, {"X-RateLimit-Remaining": 0, "X-RateLimit-Reset": int(at(119).timestamp())}),
        Reply({}, 429, {"X-RateLimit-Reset": at(159).isoformat()}),
        Reply({}, 403, {"Retry-After": 5}),
    )
    assert sync_through(tracker, *replies).waits == [70, 20, 30, 40, 5]


@pytest.mark.parametrize(
    "after", ["", "0", "-1", "Mon, 01 Jan 2001 00:00:00 GMT", "soon", "nan", "9" * 400]
)
def test_throttling_for_an_unstated_time(tracker, after):
    throttled = Reply("<html>Blocked</html>", 429, {"Retry-After": after})
    waits = sync_through(tracker, throttled, throttled).waits
    assert waits == ([60, 120] if isinstance(tracker, GitHub) else [2, 4])


def test_a_long_wait_is_left_to_the_next_run_unless_allowed(tracker):
    hour = Reply({}, 429, {"Retry-After": 3600})
    with pytest.raises(TrackerError, match=r"3600 s \(see max_wait_seconds"):
        sync_through(tracker, hour)
    assert sync_through(tracker, hour, max_wait_seconds=3600).waits == [3600]


def test_a_sign_in_page_is_not_an_empty_project(tracker):
    with pytest.raises(TrackerError, match=f"sign-in form.*{tracker.token_variable}"):
        sync_through(tracker, Reply("\n<!DOCTYPE html><form>"))


@pytest.mark.parametrize("body", [{}, {"issues": 1, "bugs": 1, "total": 1}, [1], [{"a": 1}]])
def test_json_of_another_shape_is_not_an_empty_project(tracker, body):
    with pytest.raises(TrackerError, match="something other than"):
        sync_through(tracker, Reply(body))


def test_a_huge_reply_is_refused(tracker, monkeypatch):
    monkeypatch.setattr(session, "MAX_REPLY_BYTES", 2**20)
    with pytest.raises(TrackerError, match="larger than 1 MB"):
        sync_through(tracker, Reply(" " * 2**21))


def test_redirects_in_a_circle(tracker):
    tracker.intercept = lambda request: Reply("", 302, {"Location": request.target})
    with pytest.raises(TrackerError, match="circle"):
        Mirror(tracker).sync()


def test_a_proxy_from_the_environment(tracker, monkeypatch):
    with Server() as proxy:
        proxy.answer = tracker.answer
        monkeypatch.setenv("http_proxy", proxy.url)
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        assert len(Mirror(tracker).sync().issues()) == 5
    assert tracker.requests == []
    assert all(request.target.startswith(tracker.url) for request in proxy.requests)


def test_a_private_certificate_authority(kind, tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with kind.simulated(5, tls=tls) as tracker:
        mirror = Mirror(tracker)
        with pytest.raises(TrackerError, match=r"not trusted.*ca_bundle"):
            mirror.sync()
        assert mirror.waits == []
        with pytest.raises(InputError, match="holds no certificate"):
            Mirror(tracker, ca_bundle="other.pem", folder=tmp_path).sync()
        sync_through(tracker, ca_bundle="ca.pem", folder=tmp_path)
