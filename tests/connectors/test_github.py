import pytest

from faultcurve.errors import InputError, TrackerError
from faultcurve.pipeline.sync.live import list_releases
from tests.trackers import DROP, GitHub, Reply
from tests.trackers.mirror import Mirror


@pytest.fixture
def tracker():
    with GitHub.simulated(12, page_cap=5) as tracker:
        yield tracker


def dates(releases, kind):
    return {release.name: release.released_at for release in releases if release.kind == kind}


def commit_requests(tracker):
    return sum("/commits/" in request.path for request in tracker.requests)


def test_a_page_of_pull_requests_is_not_the_end(tracker):
    for number in range(1, 11):
        tracker.issues[number]["pull_request"] = {"url": "simulated"}
    assert Mirror(tracker).sync().issues().keys() == {11, 12}


def test_releases_are_dated_by_publication_and_drafts_are_left_out(tracker):
    tracker.add_release("v5.0-beta", prerelease=True)
    tracker.add_release("v5.0", draft=True, published_at=None)
    releases = Mirror(tracker).sync().releases()
    assert dates(releases, "release").keys() == {"v1.0", "v2.0", "v3.0", "v4.0", "v5.0-beta"}
    assert dates(releases, "release")["v5.0-beta"] == tracker.now
    assert [release.name for release in releases if release.prerelease] == ["v5.0-beta"]
    assert commit_requests(tracker) == 0


def test_bare_tags_are_dated_once_and_again_when_moved(tracker):
    tracker.releases.clear()
    mirror = Mirror(tracker).sync()
    assert commit_requests(tracker) == 4
    assert list(dates(mirror.releases(), "tag").values()).count(None) == 0
    tracker.advance(days=1)
    del tracker.tags[0]
    tracker.add_tag("v4.0")
    assert dates(mirror.sync(full=True).releases(), "tag")["v4.0"] == tracker.now
    assert commit_requests(tracker) == 1


def test_tags_beside_releases_are_listed_for_polling_and_dated_on_request(tracker):
    tracker.add_tag("v4.1")
    assert dates(list_releases(Mirror(tracker).project), "tag") == {"v4.1": None}
    mirror = Mirror(tracker, bare_tags=True).sync()
    assert dates(mirror.releases(), "tag") == {"v4.1": tracker.now}


def test_later_tags_are_dated_once_releases_have_stopped(tracker):
    for name in ("v4.1", "v4.2-rc1", "docs-9.0", "v0.5"):
        tracker.add_tag(name)
    tagged_at = tracker.now
    tracker.advance(days=500)
    assert dates(Mirror(tracker).sync().releases(), "tag") == {"v4.1": tagged_at}
    assert not dates(Mirror(tracker, bare_tags=False).sync().releases(), "tag")


def test_a_quiet_night_does_not_read_a_long_list_of_releases(tracker):
    for number in range(900):
        tracker.add_release(f"v5.{number}")
        tracker.advance(days=1)
    mirror = Mirror(tracker).sync()
    tracker.add_release("v6.0")
    assert len(dates(mirror.sync().releases(), "release")) == 905
    assert len(tracker.requests) == 5


def test_releases_past_the_thousandth_are_kept_if_known_and_else_pointed_out(tracker, caplog):
    tracker.add_release("v4.1")
    mirror = Mirror(tracker, bare_tags=False).sync()
    for number in range(1010):
        tracker.advance(hours=1)
        tracker.add_release(f"v5.{number}")
    names = dates(mirror.sync(full=True).releases(), "release").keys()
    assert names == {"v1.0", "v2.0", "v3.0", "v4.0", "v4.1", *(f"v5.{n}" for n in range(10, 1010))}
    assert "bare_tags = true" in caplog.text


def test_a_page_that_times_out_is_made_smaller(tracker):
    for number in range(240):
        tracker.add_release(f"v5.{number}")

    def grow_heavy(request):
        tracker.heaviest_page = 30 if request.get("page") else 100

    tracker.intercept = grow_heavy
    mirror = Mirror(tracker, bare_tags=False)
    assert len(dates(mirror.sync().releases(), "release")) == 244
    tracker.intercept, tracker.heaviest_page = lambda request: None, 4
    del tracker.releases[2:]
    assert len(mirror.sync(full=True).issues()) == 12


def test_pages_grow_again_after_an_outage():
    with GitHub.simulated(300) as tracker:
        tracker.fail(*[Reply("<html>", 504)] * 8, when=tracker.lists_issues)
        assert len(Mirror(tracker).sync().issues()) == 300
        assert tracker.issue_requests()[-1].get("per_page") != "1"
        assert len(tracker.requests) < 30


@pytest.mark.parametrize(("lists_refs", "requests"), [(True, 2), (False, 4)])
def test_a_backport_tag_far_down_the_list_is_found(tracker, lists_refs, requests):
    tracker.releases.clear()
    tracker.lists_refs = lists_refs
    tracker.tags += [tracker.tags[0] | {"name": f"v5.{number}"} for number in range(200)]
    mirror = Mirror(tracker).sync()
    polled = list_releases(mirror.project)
    tracker.add_tag("v1.0.1")
    assert dates(mirror.sync().releases(), "tag")["v1.0.1"] == tracker.now
    assert "v1.0.1" in dates(list_releases(mirror.project, polled), "tag")
    assert len(dates(mirror.sync().releases(), "tag")) == 205
    assert sum("/tags" in request.path for request in tracker.requests) == requests


def test_polling_dates_no_tag(tracker):
    tracker.releases.clear()
    assert len(dates(list_releases(Mirror(tracker).project), "tag")) == 4
    assert commit_requests(tracker) == 0


def test_issues_switched_off_are_not_a_quiet_project(tracker):
    mirror = Mirror(tracker).sync()
    tracker.issues[1]["pull_request"] = {"url": "simulated"}
    tracker.has_issues = False
    for each in (mirror, Mirror(tracker)):
        with pytest.raises(InputError, match="switched off"):
            each.sync()


def test_a_server_with_nothing_but_issues(tracker):
    tracker.intercept = lambda r: None if tracker.lists_issues(r) else Reply({}, 404)
    mirror = Mirror(tracker).sync()
    assert dates(mirror.sync().releases(), "milestone").keys() == {"1.0", "2.0", "3.0", "4.0"}
    assert tracker.served == []


def test_a_renamed_repository_is_followed(tracker):
    tracker.former_names.add("simulated/old")
    assert len(Mirror(tracker, source=f"{tracker.url}/simulated/old").sync().issues()) == 12


def test_a_saved_link_that_has_expired(tracker):
    mirror = Mirror(tracker, retries=0)
    tracker.fail(DROP, Reply({"message": "Bad cursor"}, 422), when=tracker.lists_issues, after=1)
    with pytest.raises(TrackerError):
        mirror.sync()
    assert len(mirror.sync().issues()) == 12


def test_links_in_a_circle_fail_the_sync(tracker):
    link = {"Link": f'<{tracker.url}/api/v3/repositories/1/issues?after=1>; rel="next"'}
    tracker.intercept = lambda r: Reply([], headers=link) if tracker.lists_issues(r) else None
    with pytest.raises(TrackerError, match="circle"):
        Mirror(tracker).sync()


def test_the_secondary_rate_limit_is_waited_out(tracker):
    tracker.fail(Reply({"message": "You have exceeded a secondary rate limit."}, 403))
    assert Mirror(tracker).sync().waits == [60]


def test_a_repository_with_its_issues_switched_off(tracker):
    tracker.intercept = lambda request: Reply({"message": "Issues are disabled"}, 410)
    with pytest.raises(InputError, match="switched off"):
        Mirror(tracker).sync()
