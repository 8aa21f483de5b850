from datetime import date, timedelta

import pytest

import faultcurve
from faultcurve.models.forecasting import baselines
from faultcurve.pipeline import backtest
from tests.payloads import rows
from tests.pipeline.forecasting.tracker import (
    LAST_MONDAY,
    RELEASES,
    Bug,
    cut_off,
    export,
    model,
    run,
    simulated_bugs,
)
from tests.pipeline.stages import skip_stages

FIGURES = "SELECT version, metric, horizon_weeks, median, lower, upper"


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    skip_stages(monkeypatch, "render")


@pytest.fixture(autouse=True)
def few_curves(request, monkeypatch):
    """`lowest-aic` is most of a backtest's cost, so only the real projects try all its curves."""
    if "shared_data" not in request.fixturenames:
        monkeypatch.setattr(baselines, "_BASELINE_CURVES", ("goel-okumoto", "delayed-s"))


@pytest.mark.parametrize("rules", ["", 'split = "window"'])
def test_a_backtest_row_is_the_forecast_from_a_file_cut_off_at_its_origin(cli, rules):
    origin = date(2020, 8, 3)
    export(simulated_bugs(), rules)
    run(cli, "backtest", "--format", "csv")
    ours = f"{FIGURES} FROM backtests WHERE origin = '{origin}' AND method = 'faultcurve'"
    replayed = sorted(rows(cli, ours))
    assert len(replayed) == 9
    tonight = f"{FIGURES} FROM forecasts WHERE version = '2.0' AND origin = '{origin}'"

    model(origin)
    assert sorted(rows(cli, tonight)) == replayed
    assert sorted(rows(cli, ours)) == replayed

    export(cut_off(simulated_bugs(), origin), rules, today=origin)
    model(origin)
    assert sorted(rows(cli, tonight)) == replayed


def test_cases_actual_values_and_naive_forecasts_follow_from_the_issues(cli):
    bugs = simulated_bugs()
    export(bugs)
    run(cli, "backtest", "--format", "csv")
    expected = []
    for version, day in RELEASES.items():
        faults = [b for b in bugs if b.version == version and b.resolution != "Duplicate"]
        for age in (1, 4, 13, 26):
            origin = day - timedelta(days=day.weekday()) + timedelta(weeks=age)
            then = cut_off(bugs, origin)
            known = [b for b in then if b.version == version and b.resolution != "Duplicate"]
            reports = [b for b in bugs if b.version == version]
            recent = sum(b.created >= origin - timedelta(weeks=8) for b in known)
            for weeks in (4, 13, 26):
                if (end := origin + timedelta(weeks=weeks)) <= LAST_MONDAY:
                    detected = sum(origin <= b.created < end for b in faults)
                    fixed = sum(
                        b.resolution == "Fixed" and origin <= b.resolved < end for b in faults
                    )
                    left = sum(b.resolution is None for b in cut_off(reports, end))
                    expected.append(
                        (version, age, weeks, recent / 8 * weeks, detected, fixed, left)
                    )
    assert len(expected) > 20
    query = """
        SELECT version, age_weeks, horizon_weeks, max(median) FILTER (metric = 'detected') AS naive,
            max(actual) FILTER (metric = 'detected') AS detected,
            max(actual) FILTER (metric = 'corrected') AS fixed,
            max(actual) FILTER (metric = 'open') AS still_open
        FROM backtests WHERE method = 'naive' GROUP BY ALL ORDER BY ALL
    """
    assert rows(cli, query) == expected


def test_the_scores_and_the_record_sum_up_the_cases(cli):
    export(simulated_bugs())
    model()
    scores = cli("backtest", "--format", "json").json()
    cases = rows(
        cli,
        "SELECT median, lower, upper, actual FROM backtests "
        "WHERE method = 'faultcurve' AND metric = 'detected' AND horizon_weeks = 4",
    )
    held = sum(lower <= actual <= upper for _, lower, upper, actual in cases)
    misses = sum(max(lo - actual, 0) + max(actual - up, 0) for _, lo, up, actual in cases)
    ours = scores[0]
    assert [score["method"] for score in scores[:5]] == [
        "faultcurve", "goel-okumoto", "lowest-aic", "naive", "zero",
    ]  # fmt: skip
    assert ours["cases"] == len(cases)
    assert ours["mean_error"] == round(sum(abs(c[0] - c[3]) for c in cases) / len(cases), 2)
    assert ours["coverage"] == round(held / len(cases), 3)
    widths = sum(upper - lower for _, lower, upper, _ in cases)
    assert ours["interval_score"] == round((widths + 20 * misses) / len(cases), 1)
    assert faultcurve.backtest().iloc[0].to_dict() == ours
    table = run(cli, "backtest").out.splitlines()
    assert table[0] == "p: new faults of a release"
    assert table[3].split()[:4] == ["4", "faultcurve", str(len(cases)), f"{ours['mean_error']:g}"]
    assert max(map(len, table)) <= 80
    shown = "SELECT record FROM forecasts WHERE version = '3.0' AND metric = 'detected'"
    assert rows(cli, f"{shown} AND horizon_weeks = 4") == [
        (f"The 90% interval held in {held} of {len(cases)} past cases.",)
    ]


def test_a_run_replays_only_the_origins_that_it_lacks(cli, monkeypatch):
    asked = []
    cases_at = backtest.cases_at
    monkeypatch.setattr(
        backtest, "cases_at", lambda at, ledger: asked.append(at.day) or cases_at(at, ledger)
    )
    everything = "FROM backtests WHERE method = 'faultcurve' ORDER BY ALL"
    export(simulated_bugs())
    model("2020-09-07")
    asked.clear()
    model()
    assert min(asked) > date(2020, 8, 10)
    piecemeal = rows(cli, everything)
    run(cli, "backtest", "--format", "csv")
    assert rows(cli, everything) == piecemeal

    export(simulated_bugs(), 'include = "^[23]"')
    model()
    assert rows(cli, "SELECT DISTINCT version FROM backtests ORDER BY ALL") == [("2.0",), ("3.0",)]


def test_a_project_without_release_dates_is_scored_each_quarter(cli):
    export(simulated_bugs(), today=date.min)
    finished = run(cli, "backtest", "--format", "json")
    assert "has no release to backtest" in finished.err
    assert {score["series"] for score in finished.json()} == {"undated", "project"}
    assert rows(cli, "FROM backtests") == []
    for origin, actual in rows(
        cli,
        "SELECT origin, actual FROM quarterly_backtests "
        "WHERE version IS NULL AND method = 'zero' AND metric = 'detected' AND horizon_weeks = 13",
    ):
        ages = [
            (bug.created - date.fromisoformat(origin)).days
            for bug in simulated_bugs()
            if bug.resolution != "Duplicate"
        ]
        assert actual == sum(0 <= age < 91 for age in ages)


def test_the_newest_window_is_scored_on_the_whole_inflow_and_a_closed_one_not_at_all(cli):
    bugs = [Bug("1.0", date(2020, 3, 4) + timedelta(days=n)) for n in range(330)]
    export([*bugs, Bug("2.0", date(2020, 1, 1))], 'split = "window"')
    run(cli, "backtest", "--format", "csv")
    query = """
        SELECT age_weeks, actual FROM backtests WHERE version = '1.0' AND horizon_weeks = 13
            AND metric = 'detected' AND method = 'faultcurve' ORDER BY ALL
    """
    assert rows(cli, query) == [(1, 91), (4, 91), (13, 91)]


def test_an_unknown_project_is_refused(cli):
    export([Bug("1.0", date(2020, 1, 1))])
    finished = cli("backtest", "q")
    assert (finished.code, finished.out) == (2, "")
    assert "no project 'q'" in finished.err


@pytest.mark.parametrize(
    ("name", "cases", "actual", "naive"), [("zookeeper", 29, 358, 17.73), ("storm", 24, 397, 19.01)]
)
def test_real_projects_give_the_reference_cases(cli, shared_data, name, cases, actual, naive):
    run(cli, "add", shared_data / "jira" / f"{name}.jsonl.gz")
    run(cli, "backtest", "--format", "csv")
    query = """
        SELECT method, count(*), sum(actual), round(avg(abs(actual - median)), 2) FROM backtests
        WHERE metric = 'detected' AND horizon_weeks = 26 AND faults_at_origin >= 20
        GROUP BY method ORDER BY 4
    """
    best, *others = rows(cli, query)
    assert best[:3] == ("faultcurve", cases, actual)
    assert ("naive", cases, actual, naive) in others
