from datetime import date, timedelta
from pathlib import Path

import pytest

from faultcurve.warehouse.draft import open_draft
from tests.payloads import rows
from tests.pipeline.forecasting.tracker import (
    LAST_MONDAY,
    QUICK,
    Bug,
    export,
    model,
    simulated_bugs,
)
from tests.pipeline.stages import skip_stages

VERSIONS = "SELECT version, count(*) FROM forecasts GROUP BY ALL ORDER BY ALL"


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    skip_stages(monkeypatch, "render")


def test_every_live_version_and_the_project_get_nine_forecasts(cli):
    dormant, small = Bug("0.9", date(2019, 6, 1)), Bug("5.0", date(2020, 12, 1))
    named_this_week = Bug("3.0.1", date(2021, 2, 2))
    export([*simulated_bugs(), dormant, small, named_this_week])
    model()
    live = ["1.0", "2.0", "3.0", "3.0.1", "4.0", "5.0"]
    assert rows(cli, VERSIONS) == [(version, 9) for version in (*live, None)]
    assert rows(cli, "SELECT DISTINCT origin FROM forecasts") == [(str(LAST_MONDAY),)]
    listed = rows(cli, "SELECT version FROM release_status WHERE is_live ORDER BY ALL")
    assert listed == [(version,) for version in live]


def test_a_plain_table_without_versions_or_fix_times_gets_the_inflow_alone(cli):
    lines = [f"{n},{date(2020, 1, 1) + timedelta(days=n)},closed" for n in range(300)]
    Path("bugs.csv").write_text("\n".join(["id,created,status", *lines]))
    Path("faultcurve.toml").write_text(f'[projects.p]\nsource = "bugs.csv"\n{QUICK}')
    model()
    made = rows(cli, "SELECT version, metric, horizon_weeks, median FROM forecasts ORDER BY ALL")
    assert made == [(None, "detected", w, pytest.approx(7 * w, rel=0.2)) for w in (4, 13, 26)]


@pytest.mark.parametrize("as_of", ["2019-01-01", "2020-01-02", "2020-01-06"])
def test_next_to_nothing_is_no_failure(cli, as_of):
    export([Bug("4.0", date(2020, 1, 1))])
    model(as_of)
    assert rows(cli, VERSIONS) == ([("4.0", 9), (None, 9)] if as_of == "2020-01-06" else [])


def test_history_shows_how_a_forecast_moved_and_how_it_turned_out(cli):
    bugs = simulated_bugs()
    export(bugs)
    chosen = "version = '3.0' AND metric = 'detected' AND horizon_weeks = 4"
    history = f"SELECT median, change, actual FROM forecast_history WHERE {chosen} ORDER BY made_at"
    model("2020-11-25")
    ((first, *unknown),) = rows(cli, history)
    assert unknown == [None, None]

    model()
    ((latest, previous),) = rows(
        cli, f"SELECT median, previous_median FROM forecasts WHERE {chosen}"
    )
    came = sum(
        date(2020, 11, 23) <= bug.created < date(2020, 12, 21)
        for bug in bugs
        if bug.version == "3.0" and bug.resolution != "Duplicate"
    )
    assert previous == first
    assert rows(cli, history) == [(first, None, came), (latest, latest - first, None)]

    with open_draft(Path("faultcurve.duckdb")) as draft:
        draft.connection.execute("UPDATE internal.runs SET started_at = started_at - to_years(9)")
        draft.publish(retention_days=400)
    assert rows(cli, history) == [(latest, None, None)]
