import json
import subprocess
import sys
from datetime import UTC, datetime

import msgspec
import pytest

from faultcurve.connectors.bugzilla.payload import parse_product
from faultcurve.connectors.tracker import trackers
from faultcurve.records import Release
from tests import payloads

TRACKERS = trackers()
jira, bugzilla, github = TRACKERS["jira"], TRACKERS["bugzilla"], TRACKERS["github"]
SAMPLES = {name: getattr(payloads, name)(1, "2020-01-01") for name in TRACKERS}


def noon(day):
    return datetime.fromisoformat(f"{day}T12:00Z")


@pytest.mark.parametrize("name", TRACKERS)
def test_each_tracker_knows_its_own_payloads(name):
    assert [other for other, tracker in TRACKERS.items() if tracker.owns(SAMPLES[name])] == [name]
    issue = TRACKERS[name].parse_issue(SAMPLES[name])
    assert (issue.id, issue.created_at, issue.closed) == ("1", noon("2020-01-01"), False)


@pytest.mark.parametrize("name", TRACKERS)
@pytest.mark.parametrize("time", ["null", "17", '"soon"', '"0001-01-01T00:00+09:00"'])
def test_a_malformed_payload_is_a_value_error(name, time):
    payload = json.loads(json.dumps(SAMPLES[name]).replace('"2020-01-01T12:00:00Z"', time))
    with pytest.raises(ValueError, match=r"creat|ISO 8601"):
        TRACKERS[name].parse_issue(payload)


def test_half_an_emoji_in_a_title_can_be_stored():
    issue = jira.parse_issue(payloads.jira(1, "2020-01-01", summary="Größe \ud83d"))
    assert json.loads(msgspec.json.encode(issue))["title"] == "Größe ?"


def test_jira_times_carry_the_account_s_offset():
    issue = jira.parse_issue(payloads.jira(1, "2024-11-29T10:44:51.887-0800"))
    assert issue.created_at == datetime(2024, 11, 29, 18, 44, 51, 887000, UTC)


def test_jira_status_and_resolution_are_independent():
    done = payloads.jira(
        1, "2020-01-01", status=("Shipped", "done"), statuscategorychangedate="2020-02-02T12:00Z"
    )
    issue = jira.parse_issue(done)
    assert (issue.closed, issue.resolution, issue.resolved_at) == (True, None, noon("2020-02-02"))
    reopened = payloads.jira(1, "2020-01-01", "Fixed", "2020-01-05", status=("Reopened", "new"))
    issue = jira.parse_issue(reopened)
    assert (issue.closed, issue.resolution) == (False, "Fixed")


def test_an_unreleased_jira_version_s_date_is_only_a_plan():
    payload = payloads.jira(
        1, "2020-01-01", versions=[("1.0", "2020-03-01"), ("2.0", "2021-03-01")]
    )
    payload["fields"]["versions"][1]["released"] = False
    dates = [release.released_at for release in jira.embedded_releases(payload)]
    assert dates == [datetime(2020, 3, 1, tzinfo=UTC), None]


@pytest.mark.parametrize(("resolution", "original"), [("Duplicate", "T-9"), ("Fixed", None)])
def test_a_link_alone_makes_no_jira_duplicate(resolution, original):
    links = [
        {"type": {"name": "Duplicate"}, "inwardIssue": {"key": "T-8"}},
        {"type": {"name": "Duplicate"}, "outwardIssue": {"key": "T-9"}},
    ]
    payload = payloads.jira(1, "2020-01-01", resolution, "2020-01-02", issuelinks=links)
    assert jira.parse_issue(payload).duplicate_of == original


@pytest.mark.parametrize(("total", "expected"), [(2, ["Fixed", None]), (150, [])])
def test_a_jira_changelog_is_sorted_and_used_only_when_whole(total, expected):
    newest_first = [
        {"created": f"2020-01-0{day}T12:00Z", "items": [{"field": "resolution", "toString": to}]}
        for day, to in ((5, None), (3, "Fixed"))
    ]
    changelog = {"total": total, "histories": newest_first}
    issue = jira.parse_issue(payloads.jira(1, "2020-01-01") | {"changelog": changelog})
    assert [change.resolution for change in issue.history] == expected


def test_a_bug_is_fixed_at_its_last_move_to_its_resolution():
    changes = (("2020-01-05", "FIXED"), ("2020-01-26", ""), ("2020-01-31", "FIXED"))
    bug = payloads.bugzilla(1, "2020-01-01", *changes, cf_last_resolved="2020-06-06T12:00:00Z")
    issue = bugzilla.parse_issue(bug)
    assert issue.resolved_at == noon("2020-01-31")
    assert [change.resolution for change in issue.history] == ["FIXED", None, "FIXED"]


@pytest.mark.parametrize(
    ("fields", "resolved_at"),
    [
        ({"history": []}, noon("2020-01-01")),
        ({"history": None}, None),
        ({"history": None, "cf_last_resolved": "2020-02-02T12:00:00Z"}, noon("2020-02-02")),
        ({"resolution": "", "cf_last_resolved": "2020-02-02T12:00:00Z"}, None),
        ({"resolution": "RENAMED"}, noon("2020-01-05")),
    ],
)
def test_a_bug_s_fix_time_without_a_telling_history(fields, resolved_at):
    bug = payloads.bugzilla(1, "2020-01-01", ("2020-01-05", "FIXED")) | fields
    assert bugzilla.parse_issue(bug).resolved_at == resolved_at


def test_bugzilla_s_placeholders_and_lists():
    bug = payloads.bugzilla(1, "2020-01-01", version=["8.1", "unspecified"], target_milestone="---")
    issue = bugzilla.parse_issue(bug | {"type": "task"})
    assert (issue.affected_versions, issue.fixed_versions) == (("8.1",), ())
    assert (issue.issue_type, issue.severity) == ("task", "normal")


def test_replies_recorded_from_a_real_bugzilla(shared_data):
    def recorded(name):
        return json.loads((shared_data / "wire" / f"bugzilla-{name}.json").read_text())["body"]

    bug = recorded("search-page")["bugs"][0]
    issue = bugzilla.parse_issue(bug | recorded("history")["bugs"][0])
    assert (issue.resolved_at, issue.fixed_versions) == (noon("2023-01-31"), ("1.0.1",))
    became_duplicate = recorded("history-real-writes")["bugs"][0] | {"resolution": "DUPLICATE"}
    assert bugzilla.parse_issue(bug | became_duplicate).resolved_at.second == 13
    names = [release.name for release in parse_product(recorded("product")["products"][0])]
    assert names == ["1.0", "2.0", "3.0", "1.0.1", "2.0.1", "3.0.1"]


def test_a_pull_request_is_no_issue():
    assert github.parse_issue(SAMPLES["github"] | {"pull_request": {"url": "x"}}) is None
    assert github.parse_issue(SAMPLES["github"] | {"pull_request": {"html_url": None}})


def test_github_s_optional_fields():
    milestone = {"number": 4, "title": "1.0", "state": "closed", "closed_at": "2020-03-03T12:00Z"}
    payload = payloads.github(1, "2020-01-01", "2020-01-02", milestone=milestone)
    issue = github.parse_issue(payload | {"labels": ["a", {"name": "b"}], "type": {"name": "Bug"}})
    assert (issue.labels, issue.issue_type) == (("a", "b"), "Bug")
    assert (issue.closed, issue.resolution, issue.resolved_at) == (True, None, noon("2020-01-02"))
    assert github.embedded_releases(payload) == (
        Release(name="1.0", released_at=noon("2020-03-03"), kind="milestone", id="4"),
    )


@pytest.mark.parametrize(
    ("tracker", "payload", "url"),
    [
        (jira, {"self": "https://h.test/jira/rest/api/2/issue/1"}, "https://h.test/jira/browse/"),
        (github, {"html_url": "https://h.test/a/b/issues/1"}, "https://h.test/a/b/issues/"),
        (
            github,
            {"repository_url": "https://h.test/api/v3/repos/a/b"},
            "https://h.test/a/b/issues/",
        ),
        (github, {"html_url": "javascript:alert(1)//issues/1"}, None),
    ],
)
def test_issue_urls(tracker, payload, url):
    assert tracker.issue_url(payload) == (url and url + "{key}")


def test_a_github_state_is_trimmed_and_an_unknown_one_refused():
    assert github.parse_issue(SAMPLES["github"] | {"state": " Closed "}).closed
    with pytest.raises(ValueError, match="neither open nor closed"):
        github.parse_issue(SAMPLES["github"] | {"state": "merged"})


def test_a_trackers_traits_need_no_client_library():
    check = (
        "import sys; from faultcurve.connectors.tracker import trackers; "
        "print(len(trackers()), {'jira', 'bugzilla', 'github', 'requests'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "3 set()\n"


@pytest.mark.parametrize(
    ("tracker", "entry", "is_planned"),
    [
        (jira, {"released": False, "releaseDate": "2030-01-02"}, True),
        (jira, {"released": True, "releaseDate": "2030-01-02"}, False),
        (jira, {"released": False, "releaseDate": "9999-12-31"}, False),
        (github, {"state": "open", "due_on": "2030-01-02T00:00:00Z"}, True),
        (github, {"state": "closed", "due_on": "2030-01-02T00:00:00Z"}, False),
        (github, {"state": "open", "due_on": None}, False),
    ],
)
def test_only_an_unshipped_version_has_a_planned_date(tracker, entry, is_planned):
    (release,) = tracker.listed_releases({"name": "2.0", "title": "2.0"} | entry)
    assert release.planned_at == (datetime(2030, 1, 2, tzinfo=UTC) if is_planned else None)
