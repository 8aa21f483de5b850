import re
from pathlib import Path

import pytest

from tests.payloads import rows
from tests.pipeline.forecasting.tracker import QUICK, export, model, run, three_releases, weekly
from tests.pipeline.stages import skip_stages


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    skip_stages(monkeypatch, "render")


def test_each_version_gets_a_verdict_and_only_a_settled_curve_a_total(cli):
    export(three_releases())
    model()
    query = """
        SELECT version, verdict, trend, age_weeks, faults, open_faults, round(remaining)
        FROM release_status ORDER BY position
    """
    assert rows(cli, query) == [
        ("1.0", "settled", "falling", 48, 98, 98, 0),
        ("2.0", "steady", "flat", 30, 93, 93, None),
        ("3.0", "still rising", "rising", 12, 78, 78, None),
        ("4.0", "too little data", None, None, 1, 1, None),
    ]
    assert rows(cli, "SELECT reason FROM release_status WHERE version = '4.0'") == [
        (
            "A verdict needs 20 faults and 4 whole weeks of reports; "
            "it has 0 faults and 0 weeks, not counting 1 in the running week.",
        )
    ]
    query = (
        "SELECT DISTINCT version FROM forecasts WHERE record LIKE '%none was of a release this%'"
    )
    assert sorted(rows(cli, query)) == [("1.0",), ("2.0",)]  # past the 26 weeks of the oldest case
    query = "SELECT earlier_releases, earlier_faults, comparison FROM release_status"
    assert rows(cli, f"{query} WHERE version = '3.0'") == [
        (
            2,
            (98 + 36) / 2,
            "78 faults by 12 weeks after its release: "
            "within the 36 to 98 of 2 earlier versions at that age.",
        )
    ]


def test_a_closed_window_is_not_called_settled(cli):
    Path("tags.csv").write_text("tag,date\n9.0,2024-01-01\n")
    export(three_releases(), 'split = "window"\nreleases = "tags.csv"')
    model()
    query = "SELECT verdict, is_live, remaining FROM release_status ORDER BY position"
    assert rows(cli, query) == [
        ("superseded", True, None),
        ("superseded", True, None),
        ("still rising", True, None),
        ("too little data", False, None),
    ]


def test_a_closed_window_with_few_faults_neither_passes_nor_is_praised(cli):
    at_once = 'release_dates = {"1.5" = 2020-07-05}'  # a day before 2.0
    export([*weekly("1.0", [2, 1]), *weekly("2.0", [1, 1])], f'split = "window"\n{at_once}')
    model()
    compared = "SELECT version, earlier_versions FROM release_status WHERE comparison IS NOT NULL"
    assert rows(cli, compared) == [("2.0", ["1.0"])]
    finished = cli("gate", "p", "1.0", "--max-open", 5)
    assert finished.code == 1
    assert "Too little data. 3 faults came in until 1.5" in finished.err


def test_what_changed_since_the_last_run_is_kept(cli):
    export(three_releases())
    run(cli, "sync")
    assert rows(cli, "SELECT DISTINCT verdict FROM release_status") == [("not judged",)]
    unjudged = cli("gate", "p", "3.0", "--max-open", 1000)
    assert unjudged.code == 1
    assert "has no verdict or forecasts yet" in unjudged.err
    model("2020-11-30")
    model()
    query = "SELECT previous_verdict, previous_faults, faults FROM release_status"
    assert rows(cli, f"{query} WHERE version = '3.0'") == [("too little data", 6, 78)]


def test_a_count_table_has_verdicts_but_no_forecasts(cli):
    counts = {"a": [40, 25, 12, 6, 3, 1, 0, 1, 0], "b": [2, 4, 8, 13, 20]}
    lines = [f"{v},{t},{c}" for v in counts for t, c in enumerate(counts[v], 1)]
    Path("c.csv").write_text("\n".join(["version,t,detected", *lines]))
    Path("faultcurve.toml").write_text(f'[projects.p]\nsource = "c.csv"\n{QUICK}')
    model()
    query = "SELECT verdict, open_faults, earlier_faults FROM release_status ORDER BY position"
    assert rows(cli, query) == [("settled", None, None), ("still rising", None, 86)]
    assert rows(cli, "FROM forecasts") == []
    assert "no release to backtest" in run(cli, "backtest").err
    for flag, reason in (("--max-forecast", "no forecast"), ("--max-open", "no fix times")):
        finished = cli("gate", "p", "a", flag, 1000)
        assert finished.code == 1
        assert reason in finished.err


def test_a_count_table_that_fixes_more_than_it_detects_has_no_backlog(cli):
    Path("c.csv").write_text("version,t,detected,corrected\na,1,2,5\na,2,4,0\n")
    Path("faultcurve.toml").write_text(f'[projects.p]\nsource = "c.csv"\n{QUICK}')
    model()
    for view in ("weekly_counts", "release_status"):
        assert rows(cli, f"SELECT DISTINCT open_faults FROM {view}") == [(None,)]
    assert "open faults cannot be counted" in " ".join(cli("status").out.split())
    finished = cli("gate", "p", "a", "--max-open", 5, "--allow-little-data", "--format", "json")
    assert finished.code == 1
    assert re.findall(r"fails on (\w+)", finished.err) == ["open"]
