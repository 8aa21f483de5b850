from pathlib import Path

import pytest

from faultcurve.versions import is_prerelease, series_of
from tests.payloads import github, jira, rows, synced
from tests.trackers import GitHub

DAY = "2024-06-03"
OLD, NEW = ("3.10.0", "2024-01-01"), ("3.4.9", "2024-03-01")
VERSIONS = "SELECT version FROM faults ORDER BY issue_key"
RELEASES = "SELECT version, released_on FROM releases ORDER BY position"


def versions(cli):
    return [version for (version,) in rows(cli, VERSIONS)]


def test_affected_takes_the_first_released_then_natural_order(cli):
    choices = [[NEW, OLD], ["1.0", NEW], ["4.10", "4.9"], []]
    synced(cli, [jira(n, DAY, versions=names) for n, names in enumerate(choices)])
    assert versions(cli) == ["3.10.0", "3.4.9", "4.9", None]


def test_fixed_uses_the_fix_version(cli):
    synced(cli, [jira(1, DAY, versions=[OLD], fixed_in=["9", NEW])], 'split = "fixed"')
    assert versions(cli) == ["3.4.9"]


def test_include_applies_before_the_choice(cli):
    sprint = ("Sprint 1", "2023-01-01")
    issues = [jira(1, DAY, versions=[sprint, NEW]), jira(2, DAY, versions=[sprint])]
    synced(cli, issues, r"include = '^\d'")
    assert versions(cli) == ["3.4.9", None]
    assert rows(cli, RELEASES) == [NEW]


def test_a_group_is_dated_by_its_first_release(cli):
    issues = [jira(1, DAY, versions=[NEW]), jira(2, DAY, versions=[("3.4.0", "2023-05-01"), OLD])]
    synced(cli, issues, 'group = "minor"')
    assert versions(cli) == ["3.4", "3.4"]
    assert rows(cli, RELEASES) == [("3.4", "2023-05-01"), ("3.10", "2024-01-01")]


def test_window_takes_the_latest_release_at_or_before_detection(cli):
    Path("tags.csv").write_text(
        "tag,date\nv1.0.0,2024-02-01T12:00:00Z\nv2.0.0-rc.1,2024-03-01T00:00:00Z\n"
        "nightly,2024-03-02T00:00:00Z\nv2.0.0,2024-04-01T12:00:01Z\n"
    )
    days = ["2024-01-31", "2024-02-01", "2024-03-15", "2024-04-01", "2024-04-02"]
    synced(cli, [github(n, day) for n, day in enumerate(days, 1)], 'releases = "tags.csv"')
    assert versions(cli) == [None, "v1.0.0", "v1.0.0", "v1.0.0", "v2.0.0"]


@pytest.mark.parametrize(("has_tags", "first"), [(True, "v1.0"), (False, "1.0")])
def test_a_lone_prerelease_does_not_hide_tags_or_milestones(cli, has_tags, first):
    with GitHub.simulated(40) as tracker:
        tracker.releases.clear()
        if not has_tags:
            tracker.tags.clear()
        tracker.add_release("nightly", prerelease=True)
        assert cli("sync", tracker.address).code == 0
    assert rows(cli, RELEASES)[0][0] == first


def test_label_split_reads_the_version_from_a_label(cli):
    issues = [github(1, DAY, labels=["bug", "affects-2.0", "affects-1.9"]), github(2, DAY)]
    synced(cli, issues, 'split = "label"\nlabel_pattern = "^affects-(.+)"')
    assert versions(cli) == ["1.9", None]


def test_given_dates_outrank_the_trackers_and_match_loosely(cli):
    issues = [jira(1, DAY, versions=[OLD, NEW])]
    synced(cli, issues, 'release_dates = { "v3.4.9" = 2023-01-05 }')
    assert rows(cli, RELEASES) == [("3.4.9", "2023-01-05"), OLD]
    assert versions(cli) == ["3.4.9"]


def test_series_keep_their_prefix():
    assert series_of("Release 3.10.2", "minor") == "Release 3.10"
    assert series_of("log4j 2.1.0", "major") == "log4j 2"
    assert series_of("backlog", "major") == "backlog"


def test_prereleases_are_known_by_name():
    assert all(map(is_prerelease, ["v2.0.0-rc.1", "3.0.0-alpha1", "1.0b2", "4.3M2", "2.0.Beta"]))
    assert not any(map(is_prerelease, ["v2.0.0", "1.0.Final", "1.1.1a", "0.23.0-incubating"]))
