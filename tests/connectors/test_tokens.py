import logging
import traceback
from base64 import b64encode
from urllib.parse import quote_plus

import pytest

from faultcurve.errors import InputError, TrackerError
from tests.payloads import rows
from tests.trackers import (
    DROP,
    EVERY_TRACKER,
    GitHub,
    Jira,
    JiraCloud,
    RedHatBugzilla,
    Reply,
    Server,
)
from tests.trackers.mirror import Mirror

SECRET = "simulated+secret/0123"
SPELLINGS = (SECRET, quote_plus(SECRET), b64encode(f"{JiraCloud.email}:{SECRET}".encode()).decode())


@pytest.fixture(params=[*EVERY_TRACKER, RedHatBugzilla])
def tracker(request, monkeypatch):
    with request.param.simulated(5, token=SECRET, private=True, page_cap=3) as tracker:
        monkeypatch.setenv(tracker.token_variable, f"{SECRET}\n")
        monkeypatch.setenv("JIRA_EMAIL", JiraCloud.email)
        yield tracker


def is_clean(text):
    return not any(spelling in text for spelling in SPELLINGS)


def echo(request):
    said = f"You sent {request.target} {request.headers.get('Authorization')}"
    return Reply({"message": said}, 500, {"Set-Cookie": f"session={SECRET}"})


def test_a_token_opens_a_private_project_and_stays_out_of_every_log(tracker, caplog):
    caplog.set_level(logging.DEBUG)
    assert len(Mirror(tracker).sync().issues()) == 5
    assert "HTTP/1.1" in caplog.text
    assert is_clean(caplog.text)


def test_an_expired_token_is_not_an_empty_project(tracker):
    mirror = Mirror(tracker).sync()
    tracker.token = "renewed"
    with pytest.raises(TrackerError, match=f"{tracker.token_variable} was not accepted"):
        mirror.sync(full=True)
    assert (len(mirror.issues()), mirror.waits) == (5, [])


@pytest.mark.parametrize("fault", [echo, lambda request: DROP])
def test_no_traceback_holds_the_token(tracker, fault):
    tracker.intercept = lambda request: fault(request) if tracker.lists_issues(request) else None
    with pytest.raises(TrackerError) as failure:
        Mirror(tracker, retries=0).sync()
    error = failure.value
    while error:
        assert is_clean("".join(traceback.format_exception(error)) + repr(error))
        error = error.__cause__ or error.__context__


def test_a_redirect_takes_no_token_to_another_host(tracker):
    with Server() as other:
        tracker.intercept = lambda r: Reply("", 301, {"Location": other.url + r.target})
        with pytest.raises(TrackerError, match=f"points to {other.url},") as failure:
            Mirror(tracker).sync()
    assert other.requests == []
    assert is_clean(str(failure.value))


def test_a_redirect_on_the_same_host_keeps_the_token(tracker):
    def redirect(request):
        moved = request.target + ("&" if "?" in request.target else "?") + "moved=1"
        return None if request.get("moved") else Reply("", 307, {"Location": moved})

    tracker.intercept = redirect
    assert len(Mirror(tracker).sync().issues()) == 5


def test_a_link_takes_no_token_to_another_host(monkeypatch):
    monkeypatch.setenv("GH_TOKEN", SECRET)
    with GitHub(token=SECRET) as tracker, Server() as other:
        link = f'<{other.url}/api/v3/repositories/1/issues?after=1>; rel="next"'
        tracker.fail(Reply([], headers={"Link": link}), when=tracker.lists_issues)
        mirror = Mirror(tracker)
        with pytest.raises(TrackerError, match="another host"):
            mirror.sync()
        assert mirror.sync().is_faithful()  # the link was not kept to resume from
    assert other.requests == []


def test_the_variable_can_be_named_or_tokens_switched_off(monkeypatch, tmp_path):
    monkeypatch.setenv("JIRA_TOKEN", "for another site")
    (tmp_path / "netrc").write_text("default login someone password simulated")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    with Jira.simulated(5, token=SECRET) as tracker:
        with pytest.raises(InputError, match="JIRA_TOKEN holds a space"):
            Mirror(tracker).sync()
        with pytest.raises(InputError, match="MINE, which is not set"):
            Mirror(tracker, token_env="MINE").sync()
        Mirror(tracker, token_env="").sync()
        assert {request.headers.get("Authorization") for request in tracker.requests} == {None}
        monkeypatch.setenv("MINE", SECRET)
        Mirror(tracker, token_env="MINE").sync()
        assert {r.headers["Authorization"] for r in tracker.requests} == {f"Bearer {SECRET}"}


@pytest.mark.parametrize("token", ["ghp_simulated", "a1" * 20, SECRET])
def test_a_token_pasted_in_place_of_its_variable_is_not_repeated(cli, tmp_path, token):
    settings = f'[projects.p]\nsource = "p.csv"\ntoken_env = "{token}"'
    (tmp_path / "faultcurve.toml").write_text(settings)
    finished = cli("sync")
    assert finished.code == 2
    assert "must name an environment variable" in finished.err
    assert token not in finished.err


def test_a_failure_is_recorded_without_the_token(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("GITHUB_TOKEN", SECRET)
    monkeypatch.setenv("FAULTCURVE_DEBUG", "1")
    with GitHub.simulated(5, token=SECRET, page_cap=2) as tracker:
        settings = f'[projects.p]\nsource = "{tracker.address}"\nretries = 0'
        (tmp_path / "faultcurve.toml").write_text(settings)
        tracker.intercept = lambda request: echo(request) if request.get("after") else None
        finished = cli("sync")
    assert finished.code == 3
    assert is_clean(finished.err + finished.out)
    ((status, message),) = rows(cli, "SELECT status, message FROM runs")
    assert (status, "[token]" in message, is_clean(message)) == ("failed", True, True)
    assert rows(cli, "SELECT count(*) FROM issues") == [(0,)]
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert all(is_clean(path.read_text("latin-1")) for path in files)


def has_token(request):
    return "Authorization" in request.headers or not is_clean(request.target)


@pytest.mark.parametrize("reply", [Reply("<html>Another site</html>"), Reply({"error": "No"}, 401)])
def test_a_host_that_is_only_guessed_to_be_a_tracker_gets_no_token(tracker, reply):
    tracker.intercept = lambda request: reply
    with pytest.raises(TrackerError, match=r'was not sent.*tracker = "(jira|bugzilla|github)"'):
        Mirror(tracker).sync()
    assert not any(map(has_token, tracker.requests))


def test_a_named_tracker_gets_the_token_at_once(tracker):
    mirror = Mirror(tracker).sync()
    assert not has_token(tracker.requests[0])
    mirror.settings["tracker"] = mirror.state().kind
    assert all(map(has_token, mirror.sync().tracker.requests))


def test_a_token_that_lacks_a_scope_is_told_which(monkeypatch, caplog):
    monkeypatch.setenv("GITHUB_TOKEN", SECRET)
    monkeypatch.setenv("JIRA_TOKEN", SECRET)
    with GitHub.simulated(4, token=SECRET) as github, Jira.simulated(4, token=SECRET) as jira:
        github.permissions, jira.scopes = {"issues"}, ["read:jira-user"]
        for tracker, scope in [(github, "contents=read"), (jira, "read:jira-work")]:
            with pytest.raises(TrackerError, match=scope) as failure:
                Mirror(tracker).sync()
            assert "renew" not in str(failure.value)
        jira.scopes = ["read:jira-work"]
        assert len(Mirror(jira).sync().issues()) == 4
        assert "read:jira-user" in caplog.text
