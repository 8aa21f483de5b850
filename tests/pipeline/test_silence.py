import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from faultcurve.pipeline.count.silence import marking_stopped
from tests.payloads import github, jira, rows, synced, write_project
from tests.pipeline.stages import skip_stages
from tests.warehouses import start_warehouse

QUICK = 'fit = {models = ["goel-okumoto"], methods = ["mle"], chain_releases = 0}\n'
DOUBT = "SELECT doubt, doubt_since::VARCHAR, observed_until::DATE::VARCHAR FROM projects"


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    skip_stages(monkeypatch, "render")


def day(weeks, days=0):
    return str(date(2023, 1, 2) + timedelta(weeks=weeks, days=days))


def ran(cli, issues, settings=""):
    write_project(issues, QUICK + settings)
    Path("faultcurve.toml").write_text("workers = 1\n" + Path("faultcurve.toml").read_text())
    start_warehouse()
    finished = cli("run")
    assert finished.code == 0, finished.err
    return finished


def failed_checks(cli, *arguments):
    checks = json.loads(cli("gate", "p", *arguments, "--format", "json").out)
    return [check["check"] for check in checks if not check["passed"]]


@pytest.mark.parametrize(
    ("marked", "issues", "since"),
    [
        ([3] * 30 + [0] * 20, [4] * 50, 30),
        ([3] * 30 + [0, 0, 0, 1] * 5, [4] * 50, 30),
        ([3] * 30 + [0] * 100, [4] * 130, 30),
        ([3] * 30 + [0] * 20, [4] * 30 + [0] * 19 + [1], None),  # reports have died down
        ([30] * 30 + [0] * 2, [40] * 32, None),  # not yet triaged
        ([3] * 30 + [0] * 100 + [3] * 13, [4] * 143, None),  # in use again
        ([0] * 30 + [3] * 20, [4] * 50, None),
        ([1], [1], None),
    ],
)
def test_when_marking_stopped(marked, issues, since):
    assert marking_stopped(marked, issues) == since


def test_chance_alone_seldom_looks_like_a_label_out_of_use():
    chance = np.random.default_rng(1)
    histories = [chance.poisson(rate, 150) for rate in (1, 4, 30) for _ in range(100)]
    alarms = [marking_stopped(chance.binomial(each, 0.4), each) for each in histories]
    assert len(alarms) - alarms.count(None) <= 3


def reports(later_labels):
    """Four a week throughout, labelled as bugs for the first 20 weeks."""
    return [
        github(n, day(n // 4, n % 4), labels=["bug"] if n < 80 else later_labels)
        for n in range(160)
    ]


def test_a_label_out_of_use_is_not_growth(cli):
    finished = ran(cli, reports([]), 'release_dates = { "1.0" = 2023-01-01 }')
    assert "on 0 of the 80 possible bug reports" in finished.err
    assert rows(cli, DOUBT) == [("unlabelled", day(20), day(39, 3))]
    assert rows(cli, "SELECT verdict, trend FROM release_status") == [("too little data", None)]
    limits = ("--trend", "flat", "--max-forecast", 99, "--allow-little-data")
    assert failed_checks(cli, "1.0", *limits) == ["forecast", "trend"]
    said = " ".join(cli("status").out.split())
    assert "Faults are issues labelled bug, unless closed as a duplicate or not a fault;" in said
    assert "Quiet weeks may not be growth" in said


def test_wishes_that_go_on_raise_no_doubt(cli):
    synced(cli, reports(["enhancement"]))
    assert rows(cli, DOUBT) == [(None, None, day(39, 3))]


def test_observation_ends_where_the_reports_do(cli):
    steady = [jira(n, day(n // 5, n % 5), versions=["2.0"]) for n in range(200)]
    quiet = [jira(300 + n, day(n // 6), versions=["1.0"]) for n in range(30)]
    late = jira(400, day(39), "Fixed", day(52), versions=["2.0"])
    ran(cli, [*steady, *quiet, late, *(jira(500 + n, day(n % 39)) for n in range(77))])
    assert rows(cli, DOUBT) == [("reports_stop", day(39, 4), day(39, 4))]
    query = "SELECT version, verdict FROM release_status ORDER BY 1"
    assert rows(cli, query) == [("1.0", "settling"), ("2.0", "steady")]
    assert rows(cli, "SELECT issue_key FROM faults WHERE outcome = 'fixed'") == [("T-400",)]
    assert failed_checks(cli, "2.0", "--trend", "flat") == ["trend"]
    said = " ".join(cli("status").out.split())
    assert "in no release's figures: 77 faults (25%)" in said


def test_trunk_is_neither_ranked_first_nor_compared(cli):
    def weekly(first, version, start, pace):
        return [
            jira(first + n, day(start + n // pace), versions=[version])
            for n in range((20 - start) * pace)
        ]

    ran(cli, weekly(0, "1.0", 0, 2) + weekly(100, "Trunk", 2, 9) + weekly(300, "2.0", 5, 3))
    assert [row["version"] for row in cli("status", "--format", "json").json()][-1] == "Trunk"
    query = "SELECT version, earlier_versions[1], earlier_releases FROM release_status"
    assert rows(cli, f"{query} WHERE earlier_releases > 0") == [("2.0", "1.0", 1)]


def test_late_fixes_of_a_slow_trickle_cut_nothing(cli):
    synced(cli, [jira(n, day(3 * n), "Fixed", day(3 * n + 8)) for n in range(10)])
    assert rows(cli, DOUBT) == [(None, None, day(35))]
