import pytest

from faultcurve.errors import InputError, TrackerError
from tests.trackers import Jira, JiraCloud, Reply
from tests.trackers.mirror import Mirror


def test_more_issues_than_the_result_window_with_a_bulk_import_across_its_edge():
    with Jira(page_cap=1000, context="/jira") as tracker:
        for number in range(10_300):
            tracker.advance(seconds=0 if 9_000 < number < 10_100 else 1)
            tracker.report()
        assert len(Mirror(tracker).sync().issues()) == 10_300
        assert len(tracker.requests) < 30


def test_issues_that_the_window_withholds_fail_the_sync():
    with Jira(page_cap=10) as tracker:
        for _ in range(30):
            tracker.report()
        nothing = Reply({"total": 30, "issues": []})
        tracker.intercept = lambda request: nothing if int(request.get("startAt", 0)) > 9 else None
        with pytest.raises(TrackerError, match="withholding pages"):
            Mirror(tracker).sync()


@pytest.mark.parametrize("page_cap", [1, 2])
def test_the_smallest_pages(page_cap):
    with Jira.simulated(6, page_cap=page_cap) as tracker:
        assert len(Mirror(tracker).sync().issues()) == 6


def test_a_site_that_ignores_offsets_is_walked_by_creation_time():
    def forget_the_offset(request):
        request.target = request.target.replace("startAt", "ignored")

    with Jira.simulated(18, page_cap=10) as tracker:
        tracker.intercept = forget_the_offset
        assert len(Mirror(tracker).sync().issues()) == 18


@pytest.mark.parametrize("tokens", ["aaaaaaaaa", "abcdefghi"])
def test_cloud_pages_that_repeat_fail_the_sync(tokens):
    with JiraCloud.simulated(5) as tracker:
        pages = [Reply({"issues": tracker.visible(), "nextPageToken": token}) for token in tokens]
        tracker.fail(*pages, when=tracker.lists_issues)
        with pytest.raises(TrackerError, match="repeating"):
            Mirror(tracker).sync()


def test_an_empty_cloud_page_with_a_token_is_not_the_end():
    with JiraCloud.simulated(5) as tracker:
        tracker.fail(Reply({"issues": [], "nextPageToken": "0-0"}), when=tracker.lists_issues)
        assert len(Mirror(tracker).sync().issues()) == 5


@pytest.mark.parametrize("kind", [Jira, JiraCloud])
def test_a_site_that_offers_nothing_but_search(kind):
    with kind.simulated(8) as tracker:
        tracker.intercept = lambda r: None if tracker.lists_issues(r) else Reply({}, 404)
        mirror = Mirror(tracker).sync()
        tracker.advance(days=1)
        assert len(mirror.sync().issues()) == 8
        assert mirror.state().observed_until == tracker.now
        assert {r.name for r in mirror.releases() if r.released_at} == {"1.0", "2.0", "3.0", "4.0"}


def test_an_issue_that_was_moved_out_and_back_keeps_one_row():
    with Jira.simulated(5) as tracker:
        mirror = Mirror(tracker).sync()
        tracker.issues[6] = tracker.issues.pop(2) | {"key": "SIM-6"}
        tracker.edit(6)
        assert mirror.sync().issues().keys() == {1, 3, 4, 5, 6}


def test_a_token_that_is_passed_over_in_silence_is_noticed(monkeypatch):
    monkeypatch.setenv("JIRA_API_TOKEN", "expired")
    with Jira.simulated(5) as tracker:
        tracker.intercept = lambda request: Reply({}, headers={"X-AUSERNAME": "anonymous"})
        with pytest.raises(TrackerError, match="JIRA_API_TOKEN was not accepted"):
            Mirror(tracker).sync()


def test_the_user_s_jql_is_bracketed_and_its_mistakes_are_bad_input():
    with Jira.simulated(5) as tracker:
        with pytest.raises(InputError, match=r"Error in the JQL Query.*setting query"):
            Mirror(tracker, query='a OR text ~ "order by x" order by rank').sync()
        assert tracker.requests[-1].get("jql") == (
            'project = "SIM" AND (a OR text ~ "order by x") ORDER BY created ASC, key ASC'
        )


@pytest.fixture
def german():
    with Jira.simulated(3) as tracker:
        tracker.resolve(1)
        tracker.advance(days=1)
        tracker.is_german = True
        yield tracker


def words(mirror):
    return mirror.issues()[1]["issue_type"], mirror.issues()[1]["resolution"]


def test_english_is_asked_for_and_replaces_what_0_1_0_stored(german):
    german.obeys_language = False
    mirror = Mirror(german).sync().as_format_1()
    assert words(mirror) == ("Bug", "Behoben")
    german.obeys_language = True
    assert words(mirror.sync()) == ("Bug", "Fixed")
    assert mirror.sync().tracker.served == []
    german.is_german = False
    assert mirror.as_format_1().sync().tracker.served == []


@pytest.mark.parametrize("setting", [{"fault_types": "fehler"}, {"outcomes": {"Behoben": "fixed"}}])
def test_settings_in_the_account_s_language_keep_it(german, setting):
    mirror = Mirror(german, fault_types=["Bug", "Unheard of"]).sync()
    assert words(mirror) == ("Bug", "Fixed")
    mirror.settings |= setting
    assert words(mirror.sync()) == ("Fehler", "Behoben")
