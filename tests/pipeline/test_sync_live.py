"""What holds for every tracker: completeness, economy, vanishing, renames and queries."""

from datetime import timedelta

import pytest

from faultcurve.errors import InputError, TrackerError
from faultcurve.pipeline.sync.live import list_releases
from tests.trackers import EVERY_TRACKER, Bugzilla, GitHub, Jira, Reply
from tests.trackers.mirror import Mirror

ALL = set(range(1, 41))


@pytest.fixture(params=EVERY_TRACKER)
def tracker(request):
    with request.param.simulated(40, page_cap=7) as tracker:
        yield tracker


def next_night(mirror, **request):
    mirror.tracker.advance(days=1)
    return mirror.sync(**request)


def test_pages_smaller_than_asked_lose_nothing(tracker):
    mirror = Mirror(tracker).sync()
    assert mirror.issues().keys() == ALL
    assert mirror.state().observed_until == tracker.now
    assert mirror.state().issue_url.startswith(tracker.url)
    assert {"1.0", "2.0", "3.0", "4.0"} <= {release.name for release in mirror.releases()}


def test_a_second_sync_fetches_only_changes(tracker):
    mirror = Mirror(tracker).sync()
    next_night(mirror)
    assert tracker.served == []
    assert len(tracker.requests) <= 4
    assert mirror.state().observed_until == tracker.now

    tracker.advance(hours=5)
    tracker.resolve(3, "fixed")
    tracker.resolve(4, "fixed")
    tracker.advance(hours=1)
    tracker.reopen(3)
    new = tracker.report()
    next_night(mirror)
    assert sorted(tracker.served) == [3, 4, new]
    issues = mirror.issues()
    assert (issues[3]["closed"], issues[3]["resolution"], issues[3]["resolved_at"]) == (
        False,
        None,
        None,
    )
    assert issues[4]["resolved_at"] == tracker.now - timedelta(hours=25)
    assert mirror.is_faithful()


@pytest.mark.parametrize(
    ("kind", "per_100"), [(kind, 2 if kind is Bugzilla else 1) for kind in EVERY_TRACKER]
)
def test_a_first_sync_costs_about_a_request_per_100_issues(kind, per_100):
    with kind.simulated(600) as tracker:
        assert len(Mirror(tracker).sync().issues()) == 600
        assert len(tracker.requests) <= 6 * per_100 + 4


def test_an_edit_that_reaches_the_search_late_is_not_missed(tracker):
    mirror = Mirror(tracker).sync()
    tracker.advance(minutes=-61)
    tracker.label(5, "late")
    assert "late" in next_night(mirror).issues()[5]["labels"]


def test_issues_edited_during_a_sync_are_caught_by_the_next(tracker):
    def edit(request):
        if tracker.lists_issues(request) and len(tracker.issue_requests()) == 3:
            tracker.advance(minutes=1)
            for number in ALL:
                tracker.label(number, "edited")
            tracker.advance(hours=5)

    started, tracker.intercept = tracker.now, edit
    mirror = Mirror(tracker).sync()
    assert mirror.issues().keys() == ALL
    assert mirror.state().observed_until == started
    tracker.intercept = lambda request: None
    assert all("edited" in issue["labels"] for issue in next_night(mirror).issues().values())


@pytest.mark.parametrize("deleted", [[1], range(1, 13), range(1, 31)])
def test_deletions_during_a_sync_skip_no_other_issue(tracker, deleted):
    def delete(request):
        if tracker.lists_issues(request) and len(tracker.issue_requests()) == 3:
            tracker.delete(*deleted)

    tracker.intercept = delete
    assert Mirror(tracker).sync().issues().keys() >= ALL - set(deleted)


def test_vanished_issues_keep_their_rows_and_can_return(tracker):
    mirror = Mirror(tracker).sync()
    tracker.delete(2)
    tracker.hidden.add(9)
    assert next_night(mirror).issues().keys() == ALL
    next_night(mirror, full=True)
    assert mirror.issues().keys() == ALL - {2, 9}
    assert mirror.issues(vanished=True).keys() == {2, 9}
    tracker.hidden.clear()
    assert next_night(mirror, full=True).issues(vanished=True).keys() == {2}


def test_ids_are_compared_periodically(tracker):
    mirror = Mirror(tracker, compare_every_days=0).sync()
    tracker.delete(2)
    assert next_night(mirror).issues(vanished=True).keys() == {2}
    assert isinstance(tracker, GitHub) or tracker.served == []


def test_the_comparison_finds_issues_that_appeared_unchanged(tracker):
    tracker.hidden.add(9)
    mirror = Mirror(tracker, compare_every_days=0).sync()
    tracker.hidden.clear()
    assert next_night(mirror).issues().keys() == ALL


def test_a_new_token_brings_the_comparison_forward(tracker, monkeypatch):
    tracker.hidden.add(9)
    mirror = Mirror(tracker).sync()
    tracker.hidden.clear()
    tracker.token = "secret"
    monkeypatch.setenv(tracker.token_variable, "secret")
    monkeypatch.setenv("JIRA_EMAIL", "simulated@example.test")
    assert next_night(mirror).issues().keys() == ALL


@pytest.mark.parametrize("request_", [{"full": True}, {}])
def test_most_of_a_project_vanishing_is_refused(tracker, request_):
    mirror = Mirror(tracker, compare_every_days=0).sync()
    before = mirror.state()
    tracker.hidden.update(range(1, 22))
    with pytest.raises(TrackerError, match=r"21 of the 40 .* max_vanished_share"):
        next_night(mirror, **request_)
    assert (mirror.issues().keys(), mirror.state()) == (ALL, before)
    mirror.settings["max_vanished_share"] = 1
    assert len(next_night(mirror, **request_).issues(vanished=True)) == 21


def test_renamed_versions_are_followed_without_reading_issues(tracker):
    mirror = Mirror(tracker).sync()
    first, second, third, _ = tracker.versions
    tracker.rename_version(first, "swapping")
    tracker.rename_version(second, "1.0")
    tracker.rename_version(first, "2.0")
    tracker.rename_version(third, "it's 3")
    next_night(mirror)
    assert tracker.served == []
    field = "fixed_versions" if isinstance(tracker, GitHub) else "affected_versions"
    assert [mirror.issues()[n][field] for n in (1, 11, 21)] == [["2.0"], ["1.0"], ["it's 3"]]
    assert mirror.is_faithful()


def test_a_merged_version_has_every_issue_read_again(tracker):
    mirror = Mirror(tracker).sync()
    first, second, *_ = tracker.versions
    tracker.merge_version(first, second)
    assert next_night(mirror).is_faithful()
    next_night(mirror)
    assert tracker.served == []


def test_a_query_narrows_the_project_and_issues_enter_and_leave_it(tracker):
    mirror = Mirror(tracker).sync()
    for number in (3, 5, 8):
        tracker.label(number, "crash")
    mirror.settings["query"] = tracker.label_query
    assert next_night(mirror).issues().keys() == {3, 5, 8}
    assert mirror.issues(vanished=True) == {}
    tracker.label(5, "cosmetic")
    tracker.label(6, "crash")
    assert next_night(mirror).issues().keys() == {3, 6, 8}
    next_night(mirror)
    next_night(mirror)
    assert len(tracker.requests) <= 8


def test_a_query_that_finds_nothing_is_pointed_out(tracker):
    assert "query" in Mirror(tracker, query=tracker.label_query).sync().notices()["no_issues"]


def test_a_changed_address_reads_everything_again():
    with Jira.simulated(30) as old, Bugzilla.simulated(5) as new:
        mirror = Mirror(old).sync()
        mirror.settings["source"] = f"{old.url}/browse/SIM-7"
        assert next_night(mirror).tracker.served == []
        mirror.settings["source"] = new.address
        assert mirror.sync().issues().keys() == {1, 2, 3, 4, 5}
        assert mirror.issues(vanished=True) == {}


def test_a_clock_that_went_back_has_everything_read_again(tracker):
    mirror = Mirror(tracker).sync()
    tracker.advance(days=-3)
    tracker.label(1, "meanwhile")
    assert "meanwhile" in next_night(mirror).issues()[1]["labels"]


def test_one_corrupt_issue_costs_no_other_and_stays_on_record(tracker):
    tracker.corrupt(17)
    mirror = Mirror(tracker).sync()
    assert mirror.issues().keys() == ALL - {17}
    assert "17 (" in mirror.notices()["unreadable_issues"]
    assert "17 (" in next_night(mirror).notices()["unreadable_issues"]
    assert len(tracker.requests) <= 8
    tracker.delete(17)
    mirror.settings["compare_every_days"] = 0
    assert next_night(mirror).notices() == {}


def test_an_issue_that_turns_corrupt_has_not_vanished(tracker):
    mirror = Mirror(tracker).sync()
    tracker.corrupt(17)
    assert next_night(mirror, full=True).issues().keys() == ALL


def test_a_project_that_is_mostly_corrupt_is_not_counted(tracker):
    for number in ALL:
        tracker.corrupt(number)
    with pytest.raises(TrackerError, match=r"40 issues .* cannot be read"):
        Mirror(tracker).sync()


def test_an_unknown_project_is_bad_input(tracker):
    address = tracker.address.replace("SIM", "NOPE").replace("idget", "rong")
    mirror = Mirror(tracker, source=address)
    with pytest.raises(InputError, match=r"shows no .*(NOPE|rong).* put a token in"):
        mirror.sync()
    with pytest.raises(InputError, match="shows no"):
        list_releases(mirror.project)


def test_losing_sight_of_a_known_project_is_a_failure(tracker):
    mirror = Mirror(tracker).sync()
    before, tracker.private = mirror.state(), True
    with pytest.raises(TrackerError, match=tracker.token_variable):
        next_night(mirror)
    assert mirror.state() == before


def test_offline_uses_what_is_stored(tracker):
    mirror = Mirror(tracker)
    with pytest.raises(InputError, match="without --offline"):
        mirror.sync(offline=True)
    before = mirror.sync().state()
    next_night(mirror, offline=True)
    assert (tracker.requests, mirror.state(), mirror.issues().keys()) == ([], before, ALL)


def test_releases_can_be_listed_without_issues(tracker):
    names = {release.name for release in list_releases(Mirror(tracker).project)}
    assert {"1.0", "4.0"} <= names
    assert tracker.issue_requests() == []
    assert len(tracker.requests) <= 3


@pytest.mark.parametrize("time", ["0001-01-01T00:00:00Z", "9999-01-01T00:00:00Z"])
def test_an_issue_dated_centuries_away_is_named_and_left_out(time):
    with Bugzilla.simulated(5) as tracker:
        tracker.issues[3]["creation_time"] = time
        mirror = Mirror(tracker).sync()
    assert mirror.issues().keys() == {1, 2, 4, 5}
    assert f"3 (the date {time[:10]} is outside" in mirror.notices()["unreadable_issues"]


@pytest.mark.parametrize("status", [400, 404])
def test_a_refusal_after_the_first_page_is_not_blamed_on_the_address(tracker, status):
    tracker.fail(Reply({"message": "No"}, status), when=tracker.lists_issues, after=2)
    mirror = Mirror(tracker)
    with pytest.raises(TrackerError, match=f"HTTP {status}"):
        mirror.sync()
    assert mirror.sync().issues().keys() == ALL
