import json
import shutil
from datetime import date
from pathlib import Path

import duckdb
import pytest

import faultcurve
from tests.payloads import rows
from tests.pipeline.forecasting.tracker import Bug, export, model, run, three_releases


@pytest.fixture(scope="module")
def finished_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gate")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        export(three_releases())
        model()
    return folder


@pytest.fixture
def failures(cli, finished_run, tmp_path):
    """Runs the gate, and gives the checks that failed with their reasons."""
    shutil.copytree(finished_run, tmp_path, dirs_exist_ok=True)

    def gate(*arguments):
        finished = cli("gate", "p", *arguments, "--format", "json")
        failed = {c["check"]: c["reason"] for c in json.loads(finished.out) if not c["passed"]}
        assert finished.code == (1 if failed else 0)
        assert all(reason in finished.err for reason in failed.values())
        return failed

    return gate


def test_open_faults_may_reach_the_limit_but_not_pass_it(failures):
    assert failures("v2.0.0", "--max-open", 93) == {}
    assert failures("release-2.0", "--max-open", 92) == {"open": "93 open; the limit is 92."}
    assert [*failures("2.0", "--max-open", 0)] == ["open"]


@pytest.mark.parametrize("bound", ["median", "upper"])
def test_the_forecast_is_held_to_its_limit(cli, failures, bound):
    query = "FROM forecasts WHERE version = '3.0' AND metric = 'detected' AND horizon_weeks = 13"
    ((value,),) = rows(cli, f"SELECT {bound} {query}")
    flags = ("3.0", "--horizon-weeks", 13, "--bound", bound, "--max-forecast")
    assert failures(*flags, value) == {}
    assert [*failures(*flags, value - 1)] == ["forecast"]


def test_the_trend_must_be_no_worse_than_asked(failures):
    passing = [
        (version, trend)
        for version in ("1.0", "2.0", "3.0")
        for trend in ("flat", "falling")
        if not failures(version, "--trend", trend)
    ]
    assert passing == [("1.0", "flat"), ("1.0", "falling"), ("2.0", "flat")]


def test_flags_override_the_settings(failures):
    export(three_releases(), 'gate = {max_open = 10, trend = "falling"}')
    assert [*failures("2.0")] == ["open", "trend"]
    assert [*failures("2.0", "--max-open", 100)] == ["trend"]


def test_too_little_data_passes_only_when_allowed_and_then_says_so(cli, failures):
    assert "Too little data" in failures("4.0", "--max-open", 5)["data"]
    allowed = ("4.0", "--trend", "flat", "--allow-little-data")
    assert "Too little data" in run(cli, "gate", "p", *allowed).out
    assert [*failures(*allowed, "--max-open", 0)] == ["open"]


def test_figures_that_a_sync_has_overtaken_do_not_pass(cli, failures):
    export([*three_releases(), Bug("1.0", date(2021, 2, 2))])
    run(cli, "sync")
    assert "faultcurve run p" in failures("1.0", "--trend", "flat")["freshness"]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ("UPDATE internal.runs SET status = 'failed', message = 'No answer.'", "No answer."),
        (
            "UPDATE internal.observations SET stale_after_days = 3; "
            "UPDATE internal.sources SET synced_at = '2021-02-03 12:00:00Z'",
            "last synced on 2021-02-03",
        ),
    ],
)
def test_a_stale_project_does_not_pass(failures, change, reason):
    with duckdb.connect(Path("faultcurve.duckdb")) as warehouse:
        warehouse.execute(change)
    assert reason in failures("1.0", "--trend", "flat")["freshness"]


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["p", "1.0"], "no thresholds"),
        (["p", "7.0", "--max-open", 1], "Its latest are 1.0, 2.0, 3.0, 4.0"),
        (["q", "1.0", "--max-open", 1], "no project 'q'"),
        (["p", "1.0", "--max-open", -1], "max-open"),
        (["p", "1.0", "--max-forecast", 1, "--horizon-weeks", 5], "horizon-weeks"),
    ],
)
def test_a_gate_that_cannot_be_understood_is_bad_input(cli, failures, arguments, advice):
    finished = cli("gate", *arguments)
    assert finished.code == 2
    assert advice in finished.err


def test_the_gate_is_a_python_call_that_is_false_when_it_fails(finished_run):
    def gate(**thresholds):
        return faultcurve.gate(
            "p", "v2.0.0", settings=finished_run / "faultcurve.toml", **thresholds
        )

    assert gate(max_open=93)
    assert not (failed := gate(max_open=92))
    assert [check.check for check in failed.checks if not check.passed] == ["open"]
    for wrong, message in [({"max_opn": 1}, "no option 'max_opn'"), ({"max_open": -1}, "max_open")]:
        with pytest.raises(faultcurve.InputError, match=message):
            gate(**wrong)
