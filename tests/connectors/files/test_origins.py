"""Pull requests, and the issues of several repositories, in any file."""

import json

import pytest

from tests.connectors.files.reading import read, save

SITE = "https://example.test"


def table(titles, *rows):
    lines = (f"{n},2024-01-02,{row}" for n, row in enumerate(rows, 1))
    return "\n".join([f"id,created,{titles}", *lines, ""])


def from_gh(number, repository="o/app", **fields):
    issue = {"number": number, "state": "OPEN", "createdAt": "2024-01-02T12:00:00Z"}
    return issue | {"url": f"{SITE}/{repository}/issues/{number}"} | fields


@pytest.mark.parametrize(
    ("titles", "issue", "pull_request"),
    [
        ("html_url", f"{SITE}/wei/pull/issues/1", f"{SITE}/wei/pull/pull/7"),
        ("URL", "", f"{SITE}/repos/o/r/pulls/2"),
        ("Link", f"{SITE}/o/r/issues/31", f"{SITE}/o/r/pull/32"),
        ("web_url", f"{SITE}/g/s/r/-/issues/1", f"{SITE}/g/s/r/-/merge_requests/1"),
        ("pull_request.url", "", f"{SITE}/repos/o/r/pulls/2"),
        ("is_pull_request", "False", "True"),
        ("isPR", "0", "1"),
        ("Type", "Bug", "Merge Request"),
        ("Type", "Issue", "PR"),
        ("node_id", "I_kwDOAbCdEf5abcde", "PR_kwDOAbCdEf5abcde"),
        ("Source Branch,Target Branch", ",main", "fix,main"),
    ],
)
def test_a_pull_request_in_a_table(tmp_path, titles, issue, pull_request):
    result = read(save(tmp_path, table(titles, issue, pull_request)))
    assert result.keys == ["1"]
    assert result.told("pull_requests")


@pytest.mark.parametrize(
    ("titles", "one", "other"),
    [
        ("Link", "", f"{SITE}/o/r/pull/32"),
        ("Fixed by", "", f"{SITE}/o/r/pull/2"),
        ("Pull request", "no", "yes"),
        ("Type", "CR", "PR"),
        ("Target Milestone,URL", ",", f",{SITE}/o/r/pull/2"),
    ],
)
def test_an_issue_that_only_mentions_one(tmp_path, titles, one, other):
    assert read(save(tmp_path, table(titles, one, other))).keys == ["1", "2"]


@pytest.mark.parametrize(
    "mark",
    [
        {"url": f"{SITE}/o/app/pull/2"},
        {"url": None, "state": "MERGED"},
        {"url": None, "headRefName": "fix"},
        {"url": None, "isPullRequest": True},
        {"url": None, "created_at": "2024-01-02T12:00:00Z", "head": {"ref": "fix"}},
    ],
)
def test_a_pull_request_in_a_reply(tmp_path, mark):
    entries = [from_gh(1, "wei/pull", isPullRequest=False), from_gh(2, **mark)]
    assert read(save(tmp_path, json.dumps(entries))).keys == ["1"]


@pytest.mark.parametrize(
    "content",
    [
        json.dumps([from_gh(1, "o/app"), from_gh(1, "o/lib")]),
        "number,created,repository\n1,2024-01-02,o/app\n1,2024-01-02,o/lib\n",
        f"id,created,url\n1,2024-01-02,{SITE}/o/app/issues/1\n1,2024-01-02,{SITE}/o/lib/issues/1\n",
    ],
)
def test_the_same_number_in_two_repositories(tmp_path, content):
    result = read(save(tmp_path, content))
    assert result.keys == [issue.id for issue in result.issues] == ["o/app#1", "o/lib#1"]
    assert not result.told("repeated_id")
