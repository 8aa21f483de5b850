import json
import shutil
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import duckdb
import pytest

import faultcurve
from tests.payloads import github, jira, rows, write_project
from tests.pipeline.forecasting.tracker import QUICK, Bug, export, model, run, three_releases
from tests.pipeline.stages import skip_stages
from tests.trackers import GitHub
from tests.warehouses import start_warehouse


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    skip_stages(monkeypatch, "render")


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


def test_few_faults_fail_only_a_check_that_needs_more(failures):
    assert failures("4.0", "--max-open", 1) == {}
    assert [*failures("4.0", "--max-open", 1, "--trend", "flat")] == ["trend"]
    assert [*failures("4.0", "--max-open", 0, "--trend", "flat", "--allow-little-data")] == ["open"]


def test_without_a_version_the_whole_project_is_gated(failures):
    everything = len(three_releases())
    assert failures("--max-open", everything) == {}
    assert failures("--max-open", everything - 1) == {
        "open": f"{everything} open in the project; the limit is {everything - 1}."
    }
    failed = failures("--max-forecast", 0, "--trend", "falling")
    assert "for the project" in failed["forecast"]
    assert "trend is rising" in failed["trend"]


def test_a_look_back_passes_only_for_its_own_day(failures):
    flags = ("3.0", "--max-open", 10)
    assert "not those of 2020-11-30" in failures(*flags, "--as-of", "2020-11-30")["freshness"]
    model("2020-11-30")
    assert failures(*flags, "--as-of", "2020-11-30") == {}
    for other in [(), ("--as-of", "2020-12-01"), ("--allow-little-data",)]:
        assert [*failures(*flags, *other)] == ["freshness"]
    assert [*failures("--max-open", 1000)] == ["freshness"]


def test_figures_that_a_sync_has_overtaken_do_not_pass(cli, failures):
    export([*three_releases(), Bug("1.0", date(2021, 2, 2))])
    run(cli, "sync")
    assert "faultcurve run p" in failures("1.0", "--trend", "flat")["freshness"]
    assert [*failures("--max-open", 1000)] == ["freshness"]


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
        (["p", "", "--max-open", 1000], "no version ''"),  # a CI variable that was not set
        (["p", "1.0", "--no-not-worse"], "no thresholds"),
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


START = date(2022, 1, 3)
DATES = {f"1.{n}": START + timedelta(days=100 * n) for n in range(5)}
TAG_DAY = DATES["1.4"]


def modelled(issues, settings="", as_of=None):
    write_project(issues, QUICK + settings)
    Path("faultcurve.toml").write_text("workers = 1\n" + Path("faultcurve.toml").read_text())
    start_warehouse()
    model(as_of)


def checks(version, **thresholds):
    return {check.check: check for check in faultcurve.gate("p", version, **thresholds).checks}


def failed(version, **thresholds):
    found = checks(version, **thresholds)
    return {name: check.reason for name, check in found.items() if not check.passed}


def dated(dates, setting="release_dates"):
    return f"{setting} = {{{', '.join(f'{json.dumps(v)} = {day}' for v, day in dates.items())}}}\n"


def four_releases(*more):
    """Each has 25 major faults, all fixed. `more` are (days after 1.4's tag, fields)."""
    usual = [
        (day + timedelta(days=4 * n), {"versions": [version]}, "Fixed")
        for version, day in [*DATES.items()][:4]
        for n in range(25)
    ]
    extra = [(TAG_DAY + timedelta(days=days), fields, None) for days, fields in more]
    return [
        jira(n, str(day), end, end and str(day), **{"priority": {"name": "Major"}} | fields)
        for n, (day, fields, end) in enumerate(usual + extra)
    ]


def test_at_the_tag_a_known_version_is_gated_on_what_stands_in_its_way(cli):
    blocker = {"priority": {"name": "Blocker"}}
    issues = four_releases(
        (-2, {"versions": ["1.3"], "fixed_in": ["1.4"], **blocker}),
        (-1, {"versions": ["1.3"], **blocker}),
        (-1, {"versions": ["1.5-rc1"], **blocker}),
        (0, {"versions": ["1.5"]}),
        (0, {"versions": ["2.0-rc1"]}),
    )
    modelled(issues, dated(DATES | {"1.3.1": TAG_DAY}))
    assert not failed("v1.4.0", max_open=0, max_severe=1, not_worse=True)
    assert "Not counted: 1 more" in checks("1.4", max_open=0)["open"].reason
    assert failed("1.4", max_severe=0) == {
        "severe": "1 severe fault open; the limit is 0. Oldest first: T-100."
    }
    assert not failed(None, max_severe=3)
    assert [*failed(None, max_severe=2)] == ["severe"]

    for tag in ("1.5", "1.5-rc1", "v1.5.0-rc.2"):
        assert checks(tag, max_open=2)["open"].version == "1.5"
        assert not failed(tag, max_open=2, max_severe=1)
        assert [*failed(tag, max_open=1, max_severe=0)] == ["open", "severe"]
    assert [*failed("v2.0-rc2", max_open=0)] == ["open"]
    assert "planned_dates" in failed("1.5", not_worse=True)["outlook"]
    assert "unrated" in failed("1.1", not_worse=True)["outlook"]
    assert not failed("1.1", not_worse=True, allow_little_data=True)


def test_a_release_that_is_worse_than_usual_fails_whatever_is_allowed(cli):
    modelled(four_releases(*[(n // 6, {"versions": ["1.4"]}) for n in range(60)]), dated(DATES))
    for version in ("1.4", None):
        found = failed(version, not_worse=True, allow_little_data=True)
        assert "1.4: worse than usual" in found["outlook"]
    severe = checks("1.4", max_severe=0)["severe"]
    assert severe.passed
    assert "No fault has ever been severe" in severe.reason


def test_a_zero_does_not_pass_for_a_version_that_only_its_tag_knows(cli):
    modelled(four_releases((0, {"versions": ["1.3"]})), dated(dict([*DATES.items()][:4])))
    faultcurve.release("p", "v1.4", released_on=TAG_DAY)
    assert "the tracker does not know" in failed("v1.4", max_open=0)["data"]
    allowed = checks("v1.4", max_open=0, allow_little_data=True)["data"]
    assert allowed.passed
    assert allowed.reason.startswith("Too little data, which is allowed.")


@pytest.mark.parametrize(
    ("later", "silent"),
    [([], ["1.4", None]), ([(days, {}) for days in range(0, 120, 4)], ["1.4"])],
    ids=["no reports", "no reports that name a version"],
)
def test_a_zero_does_not_pass_once_reports_have_stopped(cli, later, silent):
    as_of = TAG_DAY + timedelta(days=120)
    issues = four_releases((-9, {"type": "Task", "fixed_in": ["1.4"]}), *later)
    modelled(issues, dated(DATES), as_of)
    for version in ("1.4", None):
        found = failed(version, max_open=99, as_of=as_of)
        assert ("was reported on 2023-02-03" in found.get("data", "")) == (version in silent)
    assert "outlook" in failed("1.4", not_worse=True, as_of=as_of)


@pytest.mark.parametrize(
    ("priority", "settings", "reason"),
    [
        (None, "", "No fault has a severity"),
        ("P1", "", "Set `severe`"),
        ("P1", 'severe = ["P1"]', "1 severe fault open"),
    ],
)
def test_severe_faults_that_cannot_be_told_do_not_pass(cli, priority, settings, reason):
    issue = jira(1, "2024-01-01", versions=["1.0"], priority=priority and {"name": priority})
    write_project([issue], settings)
    start_warehouse()
    faultcurve.sync()
    assert reason in failed("1.0", max_severe=0, allow_little_data=True)["severe"]


def test_where_reports_state_versions_a_new_tag_has_the_backlog_of_its_line(cli):
    dates = {"v1.0.0": START, "v2.0.0": date(2022, 3, 1), "v1.0.1": date(2022, 6, 1)}
    dates["v2.0.1"] = date(2022, 6, 2)
    stated = [("2022-02-01", "1.0.0")] * 2 + [("2022-05-30", "2.0.0")] * 3
    issues = [github(n, day, body=f"### Version\n\n{v}") for n, (day, v) in enumerate(stated)]
    settings = dated(dates) + dated({"v2.1.0": date(2022, 9, 1)}, "planned_dates")
    modelled([*issues, github(9, "2022-06-03")], settings + 'split = "reported"')
    for tag, count in {"v2.0.1": 6, "v2.1.0-rc1": 6, "v1.0.1": 3, "v1.0.0": 2}.items():
        assert not failed(tag, max_open=count)
        assert [*failed(tag, max_open=count - 1)] == ["open"]


def test_by_window_a_new_tag_has_the_open_faults_of_the_project(cli):
    with GitHub(now=datetime.now(UTC) - timedelta(days=60)) as tracker:
        tracker.add_release("v1.0.0")
        for day in range(59):
            tracker.advance(days=1)
            number = tracker.report()
            if day >= 7:
                tracker.resolve(number, "fixed")
            if day == 10:
                tracker.add_release("v2.0.0")
        for tag in ("v2.1.0", "v2.1.1", "v1.0.1"):
            tracker.advance(seconds=60)
            tracker.add_release(tag)
        Path("faultcurve.toml").write_text(
            f'workers = 1\n[projects.p]\nsource = "{tracker.address}"\ntracker = "github"\n{QUICK}'
        )
        faultcurve.release("p", "v2.1.1")
    for tag in ("v2.1.1", "v2.1.0", "v1.0.1", "v3.0.0-rc.1"):
        assert not failed(tag, max_open=7)
        assert "7 open in the project" in failed(tag, max_open=6)["open"]
    assert not failed("v2.0.0", max_open=0)
    assert [*failed("v1.0.0", max_open=7)] == ["data"]
    assert "backport" in failed("v1.0.1", not_worse=True)["outlook"]
    assert cli("gate", "p", "v1.0.2", "--max-open", 7).code == 2
