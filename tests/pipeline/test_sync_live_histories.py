"""A history served over HTTP gives the same counts as the same history in a file."""

import json

import pytest

from tests.payloads import rows
from tests.trackers import EVERY_TRACKER, Bugzilla, GitHub, Jira, JiraCloud, read_payloads

COMPARED = {
    "issues": "issue_key, created_at, outcome, excluded_reason, resolved_at",
    "faults": "issue_key, version, detected_at, corrected_at, outcome",
    "weekly_counts": "version, week_start, detected, corrected, dismissed, open_faults",
}


def assert_same_counts(cli, tracker, file, as_of):
    for name, source in (("live", tracker.address), ("file", file)):
        assert cli("add", source, "--name", name).code == 0
    # The same day for both, as a tracker is observed until now and a file until its last event.
    finished = cli("sync", "--as-of", as_of)
    assert finished.code == 0, finished.err
    for view, columns in COMPARED.items():
        query = f"""
            SELECT count(*), count(*) FILTER (sources != ['file', 'live'])
            FROM (SELECT list(project ORDER BY project) AS sources FROM {view} GROUP BY {columns})
        """
        ((compared, different),) = rows(cli, query)
        assert (compared > 0, different) == (True, 0), view


@pytest.mark.parametrize("kind", EVERY_TRACKER)
def test_simulated_histories(cli, tmp_path, kind):
    with kind.simulated(150, page_cap=40) as tracker:
        file = tmp_path / "simulated.jsonl"
        file.write_text("\n".join(map(json.dumps, tracker.visible())))
        if kind is GitHub:  # a file of issues knows milestones, but no releases
            tracker.releases.clear()
            tracker.tags.clear()
        assert_same_counts(cli, tracker, file, f"{tracker.now:%Y-%m-%d}")


@pytest.mark.parametrize(
    ("kind", "history", "faults"),
    [
        (Jira, "jira/zookeeper.jsonl.gz", 1585),
        (JiraCloud, "jira/storm.jsonl.gz", 1367),
        (Bugzilla, "bugzilla/eclipse-cdt.json.gz", None),
        (GitHub, "github/neovim.jsonl.gz", None),
    ],
)
def test_real_histories(cli, shared_data, kind, history, faults):
    with kind(read_payloads(shared_data / history)) as tracker:
        assert_same_counts(cli, tracker, shared_data / history, f"{tracker.now:%Y-%m-%d}")
    if faults:
        assert rows(cli, "SELECT count(*) FROM faults WHERE project = 'live'") == [(faults,)]


def test_unknown_resolutions_and_close_reasons_are_named(cli):
    with Jira.simulated(5) as jira, GitHub.simulated(5) as github:
        jira.resolve(1, "Eaten by a grue")
        github.resolve(1, "archived")
        for tracker in (jira, github):
            tracker.advance(hours=1)
            cli("add", tracker.address)
        warnings = cli("sync").err
    assert "eaten by a grue" in warnings.lower()
    assert "archived" in warnings
    outcomes = rows(cli, "SELECT outcome FROM issues WHERE issue_key IN ('1', 'SIM-1')")
    assert outcomes == [("dismissed",)] * 2


def test_an_address_runs_in_an_empty_folder_and_an_unknown_project_does_not(cli, tmp_path):
    with Jira.simulated(8) as tracker:
        unknown = cli("run", tracker.address.replace("SIM", "NOPE"))
        assert (unknown.code, (tmp_path / "faultcurve.duckdb").exists()) == (2, False)
        finished = cli("run", tracker.address)
    assert finished.code == 0, finished.err
    assert rows(cli, "SELECT project, count(*), min(url) FROM issues GROUP BY ALL") == [
        ("sim", 8, f"{tracker.url}/browse/SIM-1")
    ]
