from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from unittest.mock import DEFAULT, patch

import pytest

from faultcurve.pipeline import count
from faultcurve.versions import is_prerelease, series_of
from tests.payloads import bugzilla, github, jira, rows, synced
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


def test_releases_count_where_every_one_is_marked_as_a_prerelease(cli):
    releases = [
        {"tag_name": tag, "published_at": day, "prerelease": True}
        for tag, day in [("v0.1.0", "2024-01-01"), ("v0.2.0", "2024-03-01")]
    ]
    synced(cli, [github(1, "2024-02-01"), github(2, DAY), *releases])
    assert versions(cli) == ["v0.1.0", "v0.2.0"]


def test_a_first_tag_keeps_the_releases_that_milestones_dated(cli):
    with GitHub.simulated(40) as tracker:
        tracker.releases.clear()
        tracker.tags.clear()
        assert cli("sync", tracker.address).code == 0
        dated = [name for name, day in rows(cli, RELEASES) if day]
        tracker.advance(weeks=1)
        tracker.add_release("v9.0")
        assert cli("sync").code == 0
    assert len(dated) > 1
    assert [name for name, day in rows(cli, RELEASES) if day] == [*dated, "v9.0"]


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


def stating(number, day, version):
    return github(number, day, body=f"### Version\n\n{version}\n")


def test_a_build_past_a_tag_goes_by_its_date_and_is_told(cli):
    stated = ["v1.0.1-14-gabc", "1.0.1-2-g3f2a1b9-dirty", "v1.0.1-9-g1234567", "v1.0.1-0-gabc1234"]
    issues = [stating(n, DAY, version) for n, version in enumerate(stated, 1)]
    dates = 'release_dates = { "1.0.1" = 2023-01-01, "1.1.0" = 2023-06-01 }'
    said = synced(cli, issues, f'{dates}\nsplit = "reported"')
    assert versions(cli) == ["1.1.0", "1.1.0", "1.1.0", "1.0.1"]
    assert "3 of the 4 versions that bug reports state were not releases" in said.err


def test_reports_count_for_the_version_that_they_state(cli):
    Path("tags.csv").write_text(
        "tag,date\nv1.0.0,2024-01-01\nv2.0.0,2024-03-01\nv1.0.1,2024-03-02\nv2.1.0,2024-07-01\n"
    )
    stated = ["1.0.0", "1.0.1", "2.1.0-dev", "2.1.0", "18.2.0", "No idea"]
    issues = [stating(n, DAY, version) for n, version in enumerate(stated, 1)]
    synced(cli, issues, 'releases = "tags.csv"\nplanned_dates = { "v3.0.0" = 2025-01-01 }')
    assert rows(cli, "SELECT version, version_source FROM faults ORDER BY issue_key") == [
        *((version, "stated") for version in ("v1.0.0", "v1.0.1", "v2.1.0")),
        *[("v2.0.0", "inferred")] * 3,
    ]
    marked = "SELECT version, is_backport, planned_on FROM releases ORDER BY position"
    assert [row for row in rows(cli, marked) if any(row[1:])] == [
        ("v1.0.1", True, None),
        ("v3.0.0", False, "2025-01-01"),
    ]


def test_a_backtest_believes_only_what_was_known_at_its_origin(cli):
    """1.0.1 is believed from its third report, and 2.0.0 from its release two days after one."""
    reports = [("01-10", "1.0.1"), ("01-11", "1.0.1"), ("02-28", "2.0.0"), ("04-01", "1.0.1")]
    issues = [stating(n, f"2024-{day}", version) for n, (day, version) in enumerate(reports, 1)]
    dates = 'release_dates = { "1.0.0" = 2024-01-01, "1.0.2" = 2024-02-01, "2.0.0" = 2024-03-01 }'
    with patch.object(count, "_filter_and_split", wraps=count._filter_and_split) as seen:

        def look_back(job, rules):
            query = rules.query(datetime(2024, 2, 29, tzinfo=UTC))
            then.extend(
                job.connection.execute(f"SELECT version FROM ({query}) ORDER BY id").fetchall()
            )
            return DEFAULT

        then, seen.side_effect = [], look_back
        synced(cli, issues, dates)
    assert then == [("1.0.0",), ("1.0.0",), ("1.0.2",)]
    assert versions(cli) == ["1.0.1", "1.0.1", "2.0.0", "1.0.1"]


def test_names_find_their_tags_and_spellings_are_one_series(cli):
    names = ["Lantern 12", "11 Branch", "10.1 (C6)", "9.x", "Trunk", "\uff11\uff10.\uff11", "Heron"]
    tags = ["9.0", "9.1", "10.1.0", "11.0", "12.0", "12.0.1", "13.0", "31.0", "docs-12.1"]
    Path("tags.csv").write_text(
        "tag,date\n" + "".join(f"{tag},2023-0{n}-01\n" for n, tag in enumerate(tags, 1))
    )
    issues = [jira(n, f"2024-01-0{n}", versions=[name]) for n, name in enumerate(names, 1)]
    issues.append(jira(8, DAY, versions=["Lantern 11"]))
    said = synced(cli, issues, 'releases = "tags.csv"\nversion_aliases = { heron = "Lantern 12" }')
    assert versions(cli) == [*names[:5], "10.1 (C6)", "Lantern 12", "11 Branch"]
    assert rows(cli, RELEASES.replace(" FROM", ", is_release FROM")) == [
        ("9.x", "2023-01-01", True),
        ("10.1 (C6)", "2023-03-01", True),
        ("11 Branch", "2023-04-01", True),
        ("Lantern 12", "2023-05-01", True),
        ("13.0", "2023-07-01", True),
        ("Trunk", None, False),
    ]
    assert "left unused: 31.0; docs-12.1; 12.0.1." in said.err
    assert "with no faults: 13.0." in said.err
    for typed in ("p-12.0", "Heron"):
        checks = cli("gate", "P", typed, "--max-open", 9, "--format", "json")
        assert '"Lantern 12"' in checks.out
    assert cli("gate", "p", "31.0", "--max-open", 9, "--allow-little-data").code == 2


def test_a_package_takes_no_reports_from_the_products_releases(cli):
    dates = 'release_dates = { "v1.0.0" = 2024-01-01, "core@2.0.0" = 2024-02-01 }'
    synced(cli, [github(1, DAY)], dates)
    assert versions(cli) == ["v1.0.0"]


def test_a_release_outranks_a_sprint_on_the_same_issue(cli):
    synced(cli, [jira(1, DAY, versions=[("Sprint 1", "2023-01-01"), NEW])])
    assert versions(cli) == ["3.4.9"]


def test_faults_go_by_date_where_few_name_a_version(cli):
    named = ["Firefox 81", "Trunk", "Trunk", "unspecified", "unspecified"] * 4
    days = ["2020-10-01"] * 12 + ["2020-11-01"] * 8
    issues = [bugzilla(n + 1, days[n], version=name) for n, name in enumerate(named)]
    said = synced(cli, issues, 'release_dates = { "81.0" = 2020-09-22, "82.0" = 2020-10-20 }')
    assert Counter(versions(cli)) == {"Firefox 81": 12, "82.0": 8}
    assert "Only 4 of 20 bug reports name a version" in said.err


def test_a_stray_tag_that_takes_the_reports_is_named(cli):
    issues = [github(1, "2024-02-10", labels=["bug"])]
    dates = 'release_dates = { "v1.0.0" = 2024-01-01, "v1000.0.0" = 2024-02-01 }'
    assert "far above the releases around it: v1000.0.0" in synced(cli, issues, dates).err
    assert "far above" not in synced(cli, issues, f"{dates}\ninclude = '^v1[.]'").err
    assert versions(cli) == ["v1.0.0"]


def test_backfilled_releases_take_their_tags_dates_or_bring_a_warning(cli):
    with GitHub.simulated(40) as tracker:
        tagged = [(r["tag_name"], r["published_at"][:10]) for r in reversed(tracker.releases)]
        for release in tracker.releases:
            release["published_at"] = tracker.stamp()
        assert "back-filled" not in cli("sync", tracker.address).err
        assert rows(cli, RELEASES) == tagged
        tracker.tags.clear()
        assert "back-filled" in cli("sync", "--full").err
