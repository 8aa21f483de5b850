"""The outlook stage, on simulated releases of about 40 early faults each."""

import random
from datetime import date, timedelta
from pathlib import Path

import pytest

from faultcurve.config import load_settings
from faultcurve.pipeline import outlook
from faultcurve.pipeline.job import Request
from faultcurve.pipeline.runner import run_projects
from tests.payloads import rows
from tests.pipeline.forecasting.tracker import QUICK, Bug, cut_off, model
from tests.pipeline.stages import skip_stages
from tests.warehouses import start_warehouse

RELEASES = {f"1.{n}": date(2022, 1, 4) + timedelta(days=100 * n) for n in range(6)}
LAST = RELEASES["1.5"]
FIGURES = "faults_so_far, median, lower, upper, usual, chance_worse"


@pytest.fixture(autouse=True)
def outlooks_alone(monkeypatch):
    skip_stages(monkeypatch, "fit", "forecast", "backtest", "verdicts", "plan", "render")


def usual_bugs(releases=5):
    chance, bugs = random.Random(0), []
    for version, day in list(RELEASES.items())[:releases]:
        for _ in range(chance.randrange(42, 50)):
            created = day + timedelta(days=int(chance.expovariate(1 / 25)))
            resolution = chance.choice(["Fixed"] * 7 + ["Duplicate"])
            bugs.append(Bug(version, created, resolution, created + timedelta(days=9)))
    return bugs


def export(bugs, until, settings="", releases=RELEASES):
    """A table as it was at the start of that day."""
    lines = (
        f"{n},Bug,{b.created} 10:00,{b.resolved or ''},{b.resolution or ''},{b.version}\n"
        for n, b in enumerate(cut_off(bugs, until))
    )
    Path("bugs.csv").write_text("id,type,created,resolved,resolution,version\n" + "".join(lines))
    dates = ", ".join(f'"{name}" = {day}' for name, day in releases.items() if day < until)
    Path("faultcurve.toml").write_text(
        f'workers = 1\n[projects.p]\nsource = "bugs.csv"\nrelease_dates = {{{dates}}}\n'
        f"{QUICK}{settings}"
    )
    start_warehouse()


def early_faults(bugs, version, days=91, *, whole_project=False):
    return sum(
        0 <= (bug.created - RELEASES[version]).days < days
        for bug in bugs
        if bug.resolution != "Duplicate" and (whole_project or bug.version == version)
    )


@pytest.mark.parametrize(("split", "ages"), [("affected", [0, 7, 28]), ("window", [0, 7])])
def test_a_backtest_row_is_the_outlook_from_a_file_cut_off_that_day(cli, split, ages):
    bugs, rules, day = usual_bugs(6), f'split = "{split}"\n', RELEASES["1.4"]
    export(bugs, LAST + timedelta(days=60), rules)
    model()
    past = "FROM outlook_backtests WHERE version = '1.4' ORDER BY age_days"
    actual = early_faults(bugs, "1.4", 28, whole_project=True)
    actual = actual if split == "window" else early_faults(bugs, "1.4")
    assert rows(cli, f"SELECT age_days, actual {past}") == [(age, actual) for age in ages]
    columns = f"SELECT released_on, age_days, {FIGURES}, rating, reason"
    for age, expected in zip(ages, rows(cli, f"{columns} {past}"), strict=True):
        Path("faultcurve.duckdb").unlink()
        # Nothing is known yet of a release that is made later that day, unless it was planned.
        export(bugs, day + timedelta(days=age), rules + f'planned_dates = {{"1.4" = {day}}}')
        model(day + timedelta(days=age))
        (found,) = rows(cli, f"{columns} FROM outlooks WHERE version = '1.4'")
        compared = slice(None) if age else slice(-1)  # on its day, the reason says "Planned"
        assert found[compared] == expected[compared]


def test_a_quiet_release_is_better_and_its_days_are_true_counts(cli):
    few = [Bug("1.5", LAST + timedelta(days=n)) for n in (2, 15, 42)]
    export(bugs := usual_bugs() + few, until := LAST + timedelta(days=43))
    model()
    known = cut_off(bugs, until)
    totals = [early_faults(known, version) for version in RELEASES]
    ((median, reason),) = rows(
        cli,
        "SELECT median, reason FROM outlooks WHERE rating = 'better than usual' AND NOT is_final",
    )
    assert reason == (
        f"3 faults in the 42 days since its release, and about {median} expected by day 91, "
        f"against a usual {sorted(totals[:5])[2]}."
    )
    final = "SELECT faults_so_far, lower, upper, rating = 'unrated' FROM outlooks WHERE is_final"
    assert rows(cli, final) == [(n, n, n, place < 3) for place, n in enumerate(totals[:5])]
    days = "SELECT faults_so_far, lower, usual, upper FROM outlook_days WHERE version = '1.5'"
    by_day = rows(cli, f"{days} ORDER BY day")
    assert [day[0] for day in by_day] == [0] * 3 + [1] * 13 + [2] * 27 + [3] + [None] * 48
    theirs = sorted(early_faults(known, version, 20) for version in list(RELEASES)[:5])
    assert by_day[20][1:] == (theirs[0], theirs[2], theirs[4])


def test_a_noisy_release_shows_within_days_and_only_new_cases_are_worked_out(cli, monkeypatch):
    bugs = usual_bugs() + [Bug("1.5", LAST + timedelta(days=n // 5)) for n in range(50)]
    export(bugs, LAST + timedelta(days=10))
    model(LAST + timedelta(days=4))
    newest = "SELECT age_days, faults_so_far, rating FROM outlooks WHERE version = '1.5'"
    assert rows(cli, newest) == [(4, 20, "worse than usual")]
    monkeypatch.delattr(outlook, "_outlooks_of_cases")
    model()
    assert rows(cli, newest) == [(9, 50, "worse than usual")]


def test_a_new_tag_and_a_planned_release_get_outlooks_which_the_snapshot_keeps(cli):
    earlier = dict(list(RELEASES.items())[:5])
    plans = f'planned_dates = {{"1.6" = {LAST + timedelta(days=30)}, "2.0" = 2023-05-01}}'
    export([*usual_bugs(), Bug("1.4", LAST)], LAST + timedelta(days=1), plans, earlier)
    run_projects(load_settings(), Request.for_tag("p", "1.5", LAST)).raise_for_failures()
    query = """
        SELECT version, age_days, is_planned, median BETWEEN 10 AND 60, split_part(reason, ',', 1)
        FROM snapshot_outlooks WHERE tag = '1.5' AND NOT is_final ORDER BY version
    """
    assert rows(cli, query) == [
        ("1.5", 0, False, True, "Just released"),
        ("1.6", -30, True, True, f"Planned for {LAST + timedelta(days=30)}"),
        ("2.0", 0, True, True, "Overdue since 2023-05-01"),
    ]


def test_silence_in_a_file_whose_reports_stop_is_not_better_than_usual(cli):
    last = [
        Bug("1.5", LAST + timedelta(days=n), "Fixed", LAST + timedelta(days=600)) for n in (2, 42)
    ]
    export(usual_bugs() + last, LAST + timedelta(days=700))
    model(LAST + timedelta(days=650))
    ((rating, reason),) = rows(cli, "SELECT rating, reason FROM outlooks WHERE version = '1.5'")
    assert rating == "unrated" and "reports stop on" in reason
