"""`release`: the tag's version and date, and its frozen snapshot."""

import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pytest

from tests.payloads import github, jira, rows, write_project
from tests.pipeline.stages import skip_stages
from tests.trackers import Jira

ONE_MODEL = 'fit = { models = ["goel-okumoto"] }'
OLD = ("1.0.0", "2024-01-01")
ISSUES = [
    jira(1, "2024-02-01", "Fixed", "2024-02-10", versions=[OLD]),
    jira(2, "2024-03-01", "Fixed", "2024-03-10", versions=["1.2.0"]),
    jira(3, "2024-04-01", versions=["1.2.0"]),
    jira(4, "2024-06-01", versions=["1.2.0"]),
]
RELEASES = "SELECT version, released_on FROM releases ORDER BY position"
SNAPSHOTS = "SELECT tag, version, released_on, faults, open_faults FROM release_snapshots"
FROZEN = ("weekly_counts", "fits", "fit_parameters", "forecasts")


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    skip_stages(monkeypatch, "render")


def release(cli, *arguments):
    finished = cli("release", "p", *arguments)
    assert finished.code == 0, finished.err
    return finished


def test_a_tag_dates_its_version_until_the_tracker_or_the_user_does(cli):
    write_project(ISSUES)
    release(cli, "refs/tags/v1.2.0", "--date", "2024-03-04")
    assert rows(cli, SNAPSHOTS) == [("v1.2.0", "1.2.0", "2024-03-04", 3, 2)]
    cli("sync")
    assert rows(cli, RELEASES) == [OLD, ("1.2.0", "2024-03-04")]

    write_project(ISSUES, 'release_dates = { "1.2.0" = 2024-03-05 }')
    cli("sync")
    assert rows(cli, RELEASES)[1] == ("1.2.0", "2024-03-05")

    write_project([jira(1, "2024-03-01", versions=[("1.2.0", "2024-03-06")])])
    cli("sync")
    assert rows(cli, RELEASES) == [("1.2.0", "2024-03-06")]
    assert rows(cli, SNAPSHOTS) == [("v1.2.0", "1.2.0", "2024-03-04", 3, 2)]


def test_a_version_that_the_tracker_learns_of_later_is_still_one_version(cli):
    write_project(ISSUES)
    before = str(datetime.now(UTC).date())
    release(cli, "v2.0.0")
    ((_, version, day, faults, open_faults),) = rows(cli, SNAPSHOTS)
    assert (version, faults, open_faults) == ("2.0.0", 0, 0)
    assert before <= day <= str(datetime.now(UTC).date())

    write_project([*ISSUES, jira(5, "2024-07-01", versions=["2.0"])])
    cli("sync")
    assert rows(cli, RELEASES) == [OLD, ("2.0", day), ("1.2.0", None)]


def test_a_tag_opens_a_window_and_a_release_candidate_does_not(cli):
    issues = [github(n, f"2024-0{n}-15") for n in (1, 2, 3)]
    write_project(issues, 'release_dates = { "v1.0" = 2024-01-01 }')
    release(cli, "v1.1-rc1", "--date", "2024-02-01")
    release(cli, "v1.1", "--date", "2024-03-01")
    found = rows(cli, "SELECT version FROM faults ORDER BY detected_at")
    assert found == [("v1.0",), ("v1.0",), ("v1.1",)]


def test_a_tag_dates_a_version_of_a_count_table(cli):
    Path("p.csv").write_text("version,t,detected\n1.0,1,5\n1.0,2,3\n")
    assert cli("release", "p.csv", "v1.0", "--date", "2024-03-01").code == 0
    assert rows(cli, SNAPSHOTS) == [("v1.0", "1.0", "2024-03-01", 8, None)]


def test_a_snapshot_copies_the_figures_once_and_never_changes(cli):
    def frozen():
        views = ["release_snapshots", *(f"snapshot_{view}" for view in FROZEN)]
        return [rows(cli, f"FROM {view} ORDER BY ALL") for view in views]

    def differs(view):
        columns = set(cli("sql", f"FROM snapshot_{view}", "--format", "json").json()[0]) - {"tag"}
        then, now = (f"SELECT {', '.join(columns)} FROM {n}{view}" for n in ("snapshot_", ""))
        return rows(cli, f"{then} ORDER BY ALL") != rows(cli, f"{now} ORDER BY ALL")

    with Jira.simulated(120) as tracker:
        Path("faultcurve.toml").write_text(
            f'retention_days = 1\n[projects.p]\nsource = "{tracker.address}"\n{ONE_MODEL}'
        )
        release(cli, "v4.0")
        first = frozen()
        assert not any(map(differs, FROZEN))
        verdicts = "SELECT verdict, reason FROM {} WHERE version = '4.0'"
        assert rows(cli, verdicts.format("release_snapshots")) == rows(
            cli, verdicts.format("release_status")
        )

        for _ in range(12):
            tracker.report("4")
            tracker.advance(days=3)
        assert "already has a snapshot" in release(cli, "v4.0").err
        assert cli("run").code == 0
    assert all(map(differs, FROZEN))
    assert frozen() == first


def test_a_failed_release_run_leaves_no_snapshot_and_can_be_repeated(cli):
    write_project(ISSUES)
    cli("sync")
    write_project(ISSUES, 'fit = { models = ["no-such-model"] }')
    assert cli("release", "p", "v1.2.0", "--date", "2024-01-09").code == 2
    write_project(ISSUES)
    cli("sync")
    assert (rows(cli, SNAPSHOTS), rows(cli, RELEASES)[1]) == ([], ("1.2.0", None))
    assert "stands for none" in release(cli, "docs-7").err
    assert rows(cli, SNAPSHOTS) == [("docs-7", None, None, None, None)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["p", ""], "not a tag"),
        (["p", "refs/heads/main"], "not a tag"),
        (["p", "v1", "--date", "2999-01-01"], "in the future"),
        (["q", "v1"], "no project 'q'"),
    ],
)
def test_bad_arguments_change_nothing(cli, arguments, message):
    write_project(ISSUES)
    finished = cli("release", *arguments)
    assert (finished.code, message in finished.err) == (2, True)
    assert not Path("faultcurve.duckdb").exists()


def test_without_a_server_a_release_run_never_loads_prefect(cli):
    write_project(ISSUES)
    settings = Path("faultcurve.toml")
    settings.write_text('dask_scheduler = "tcp://127.0.0.1:1"\n' + settings.read_text())
    command = [sys.executable, "-X", "importtime", "-m", "faultcurve", "release", "p", "v1.2.0"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "duckdb" in imports
    assert " prefect" not in imports
    assert len(rows(cli, SNAPSHOTS)) == 1
