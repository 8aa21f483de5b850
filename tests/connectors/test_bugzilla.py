import json

import pytest

from faultcurve.connectors.bugzilla.live import parse_terms
from faultcurve.errors import InputError, TrackerError
from tests.trackers import Bugzilla, MozillaBugzilla, RedHatBugzilla, Reply
from tests.trackers.bugzilla import error
from tests.trackers.mirror import Mirror


def is_history(request):
    return request.path.endswith("/history")


def test_ids_are_listed_past_the_silent_cut_at_10000():
    with Bugzilla() as tracker:
        for _ in range(10_050):
            tracker.report()
        tracker.advance(days=1)
        mirror = Mirror(tracker, compare_every_days=0).sync()
        assert len(mirror.sync().issues()) == 10_050
        assert len(tracker.requests) <= 8


def test_a_bug_hidden_between_search_and_history_costs_no_other_s_fix_time():
    with Bugzilla.simulated(64) as tracker:
        tracker.resolve(20)
        tracker.advance(days=1)
        expected = Mirror(tracker).sync().issues()
        tracker.intercept = lambda request: tracker.hidden.add(20) if is_history(request) else None
        mirror = Mirror(tracker).sync()
        assert mirror.issues() == expected | {
            20: expected[20] | {"resolved_at": None, "history": None}
        }
        assert "20 (no history" in mirror.notices()["unreadable_issues"]
        assert sum(map(is_history, tracker.requests)) <= 13

        tracker.intercept = lambda request: None
        tracker.hidden.clear()
        assert (mirror.sync().issues(), mirror.notices()) == (expected, {})


def test_a_corrupt_bug_is_asked_for_until_it_is_mended():
    with Bugzilla.simulated(20) as tracker:
        tracker.corrupt(7)
        mirror = Mirror(tracker).sync()
        tracker.corrupted.clear()
        assert mirror.sync().is_faithful()
        assert tracker.served == [7]


def test_histories_that_all_fail_are_not_counted_without():
    with Bugzilla.simulated(100) as tracker:
        tracker.intercept = lambda r: error(401, 102, "No.") if is_history(r) else None
        with pytest.raises(TrackerError, match="too many"):
            Mirror(tracker).sync()


def test_mozilla_s_inline_history_spares_requests():
    with MozillaBugzilla.simulated(20) as mozilla, Bugzilla.simulated(20) as stock:
        assert Mirror(mozilla).sync().issues() == Mirror(stock).sync().issues()
        assert not any(map(is_history, mozilla.requests))


def test_red_hat_s_lists_are_kept_whole():
    with RedHatBugzilla.simulated(3) as tracker:
        tracker.issues[1] |= {"version": ["8.1", "8.2"], "component": []}
        bug = Mirror(tracker).sync().issues()[1]
        assert (bug["affected_versions"], bug["components"]) == (["8.1", "8.2"], None)


@pytest.mark.parametrize("ignored", ["order", "f1"])
def test_a_site_that_ignores_the_paging_terms_fails_the_sync(ignored):
    def forget(request):
        request.target = request.target.replace(f"{ignored}=", "unknown=")

    with Bugzilla.simulated(10, page_cap=4) as tracker:
        tracker.intercept = forget
        with pytest.raises(TrackerError, match="repeating or withholding"):
            Mirror(tracker).sync()


def test_a_site_without_clock_or_product_list():
    with Bugzilla.simulated(5) as tracker:
        missing = error(404, 32614, "Not found.")
        tracker.intercept = lambda r: missing if r.path.endswith(("time", "product")) else None
        mirror = Mirror(tracker).sync()
        assert (len(mirror.issues()), mirror.state().observed_until) == (5, tracker.now)


def test_an_address_with_no_bugzilla_behind_it():
    with Bugzilla() as tracker, pytest.raises(InputError, match="no Bugzilla REST API"):
        Mirror(tracker, source=f"{tracker.url}/buglist.cgi?product=P").sync()


def test_search_terms_in_the_address_do_not_hide_closed_bugs(caplog):
    with Bugzilla.simulated(10) as tracker:
        Mirror(tracker, source=f"{tracker.address}&resolution=---").sync()
        assert not any(request.get("resolution") for request in tracker.requests)
    assert "whole project is read" in caplog.text


def test_the_user_s_conditions_leave_room_for_ours():
    terms = "buglist.cgi?component=A&component=B&f1=cc&o1=equals&v1=me&j_top=OR&order=x&limit=5"
    assert parse_terms(terms) == {
        "component": ["A", "B"],
        **{"f2": ["OP"], "j2": ["OR"], "f3": ["cc"], "o3": ["equals"], "v3": ["me"], "f4": ["CP"]},
    }
    with pytest.raises(InputError, match="component=Core"):
        parse_terms("crashes only")
    with pytest.raises(InputError, match="quicksearch"):
        parse_terms("quicksearch=crash")


CRASHES = "f1=keywords&o1=substring&v1=crash"


@pytest.mark.parametrize(
    "query",
    [
        CRASHES,
        "f1=keywords&o1=notsubstring&v1=crash&n1=1",
        "f7=keywords&o7=substring&v7=crash&f4=summary&o4=substring&v4=bug&o5=substring&n6=1",
        f"{CRASHES}&creation_time=2001-01-01T00:00:00Z",
        f"j_top=OR&{CRASHES}&f3=keywords&o3=substring&v3=hang",
        "f1=OP&j1=OR&f2=keywords&o2=substring&v2=crash",
    ],
)
def test_no_condition_of_the_query_is_overwritten(query):
    with Bugzilla.simulated(6) as tracker:
        tracker.label(1, "crash")
        tracker.advance(days=1)
        mirror = Mirror(tracker, query=query).sync()
        tracker.label(2, "crash")
        tracker.label(3, "cosmetic")
        assert mirror.sync().issues().keys() == {1, 2}
        assert tracker.served == [2]


def test_what_0_1_0_stored_beyond_the_query_is_dropped_at_the_next_sync():
    def overwrite(request):
        request.target = request.target.replace("f2=", "unknown=").replace("f3=", "unknown=")

    with Bugzilla.simulated(12) as tracker:
        for number in (1, 2, 3):
            tracker.label(number, "crash")
        tracker.advance(days=1)
        tracker.intercept = overwrite
        mirror = Mirror(tracker, query=CRASHES).sync().as_format_1()
        tracker.intercept = lambda request: None
        assert len(mirror.sync(offline=True).issues()) == 12

        tracker.hidden.update(tracker.issues)
        with pytest.raises(TrackerError, match="lost access"):
            mirror.sync()
        tracker.hidden = {3}
        assert mirror.sync().issues().keys() == {1, 2}
        assert mirror.issues(vanished=True).keys() == {3}
        mirror.sync()
        assert tracker.served == []


def test_a_site_that_does_not_rewrite_rest(monkeypatch):
    monkeypatch.setenv("BUGZILLA_API_KEY", "simulated")
    with Bugzilla.simulated(5, token="simulated", private=True) as tracker:
        tracker.rewrites_rest = False
        mirror = Mirror(tracker).sync()
        assert (len(mirror.issues()), mirror.notices()) == (5, {})


def test_a_renamed_placeholder_is_noticed_and_a_new_version_is_not_taken_for_one():
    with Bugzilla() as tracker:
        placeholder = tracker.add_version("unspecified")
        tracker.report(placeholder)
        tracker.advance(days=1)
        mirror = Mirror(tracker).sync()
        tracker.report(tracker.add_version("2.0"))
        tracker.advance(days=1)
        assert mirror.sync().tracker.served == [2]
        tracker.rename_version(placeholder, "1.0")
        assert mirror.sync().issues()[1]["affected_versions"] == ["1.0"]


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("bad-key", r"key you specified is invalid.*BUGZILLA_API_KEY"),
        ("login-required", r"must log in.*BUGZILLA_API_KEY"),
        ("dst-gap", "Invalid local time"),
        ("shutdown", "HTTP 503"),
    ],
)
def test_errors_recorded_from_a_real_bugzilla(shared_data, name, said):
    recorded = json.loads((shared_data / "wire" / f"bugzilla-error-{name}.json").read_text())
    with Bugzilla.simulated(5) as tracker:
        reply = Reply(recorded["body"], recorded["status"])
        tracker.intercept = lambda request: reply if tracker.lists_issues(request) else None
        with pytest.raises(TrackerError, match=said):
            Mirror(tracker).sync()
