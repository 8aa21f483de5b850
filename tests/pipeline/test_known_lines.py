"""Passing over the unchanged lines of an export leaves what reading all of them does."""

import json
from pathlib import Path
from unittest.mock import patch

import pytest

from faultcurve.warehouse import loading
from tests.payloads import github, jira, rows, synced

STORED = [
    "FROM internal.issues WHERE vanished_at IS NULL ORDER BY id",
    "SELECT id FROM internal.issues WHERE vanished_at IS NOT NULL ORDER BY id",
    "FROM internal.source_releases",
    "SELECT kind, observed_until, issue_url FROM internal.sources",
    "FROM internal.notices",
]
API = "https://api.github.com/repos/acme/"


def on_github(number, repository="widget", **extra):
    milestone = {"title": f"1.{number % 3}", "state": "open"}
    known = {"repository_url": API + repository, "milestone": milestone}
    return github(number, f"2024-01-{number:02}", **known | extra)


def on_jira(number, **extra):
    return jira(number, f"2024-01-{number:02}", **{"versions": [f"1.{number % 3}"]} | extra)


def from_gh(number, **extra):
    return {"number": number, "state": "OPEN", "createdAt": f"2024-01-{number:02}"} | extra


HUB, JIRA = ([make(n) for n in range(1, 25)] for make in (on_github, on_jira))
GH = [from_gh(n, labels=[]) for n in range(1, 9)] + [from_gh(n) for n in range(9, 13)]
PULLS = [on_github(n, pull_request={"url": "x"}) for n in (26, 27, 28)]
CLOSED = {"title": "1.1", "state": "closed", "closed_at": "2024-01-05T00:00:00Z"}
EDITS = {
    "edited": (HUB, [*HUB[:9], on_github(10, closed="2024-01-20"), *HUB[10:], on_github(25)]),
    "removed": (JIRA, JIRA[4:-2]),
    "reordered": (JIRA, JIRA[::-1]),
    "same line twice": (HUB, [*HUB, HUB[7]]),
    "older copy": (JIRA, [*JIRA, on_jira(8, summary="Old", updated="2024-01-01")]),
    "namesake": (JIRA, [*JIRA, on_jira(25) | {"id": "8"}]),
    "copy removed": ([*JIRA, on_jira(8, summary="New", updated="2024-02-01")], JIRA),
    "date withdrawn": ([on_github(25, milestone=CLOSED), *HUB], HUB),
    "date kept": ([*HUB, *(on_github(n, milestone=CLOSED) for n in (25, 26))], None),
    "release kept": (
        [*JIRA, *(on_jira(n, versions=[("2", "2024-01-03")]) for n in (25, 26))],
        None,
    ),
    "list kept": ([*HUB, {"tag_name": "v1", "published_at": "2024-01-02"}], None),
    "warning kept": (GH, None),
    "pull requests": ([*HUB, *PULLS], [*HUB[1:], *PULLS, on_github(26)]),
    "second repository": (HUB, [*HUB, on_github(5, "gadget", id=99)]),
    "repository removed": ([*HUB, on_github(5, "gadget", id=99)], HUB),
    "unreadable": (HUB, [*HUB[:5], *[on_github(25, state="lost")] * 2, *HUB[5:]]),
    "page": (JIRA, [*JIRA, {"total": 90, "issues": [on_jira(25)]}]),
    "page kept": ([*JIRA, {"total": 90, "issues": [on_jira(25)]}], None),
}


def sync_text(cli, text, *arguments):
    Path("p.jsonl").write_text(text)
    finished = cli("sync", *arguments)
    assert finished.code == 0, finished.err
    return [rows(cli, query) for query in STORED]


def as_lines(issues, **style):
    return "".join(json.dumps(issue, **style) + "\n" for issue in issues)


@pytest.mark.parametrize("edit", EDITS)
def test_a_changed_export_is_stored_as_if_read_in_full(cli, edit):
    before, after = EDITS[edit]
    synced(cli, before)
    text = as_lines(after or before[1:])
    assert sync_text(cli, text) == sync_text(cli, text, "--full")


def test_two_issues_on_a_line_both_stay(cli):
    synced(cli, JIRA[:1])
    text = as_lines(JIRA[:20]) + json.dumps(JIRA[20]) + json.dumps(JIRA[23]) + "\n"
    sync_text(cli, text)
    present, vanished, *_ = sync_text(cli, text + as_lines([on_jira(25)]))
    assert (len(present), vanished) == (23, [])


def test_only_new_lines_are_read_and_one_for_each_milestone_however_spaced(cli):
    synced(cli, [*HUB, *PULLS])
    text = as_lines([*HUB[:-1], *PULLS, on_github(25)], separators=(",", ":"))
    with patch.object(loading, "write_issues", wraps=loading.write_issues) as write:
        present, vanished, *_ = sync_text(cli, text)
    assert [issue.id for issue in write.call_args.args[1]] == ["1", "2", "3", "25"]
    assert (len(present), vanished) == (24, [("24",)])
