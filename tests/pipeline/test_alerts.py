"""Alerts, through Apprise to receivers on loopback."""

import logging
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path

import pytest

import faultcurve
from faultcurve.pipeline import runner, task
from faultcurve.warehouse.draft import open_draft
from tests.payloads import jira, rows, write_project
from tests.pipeline.forecasting.test_outlooks import LAST, Bug, export, usual_bugs
from tests.trackers import Jira, Reply
from tests.trackers.inbox import SECRET_PATH, Inbox
from tests.warehouses import start_warehouse

SETTINGS = Path("faultcurve.toml")
OVER = "p: the project is over its limit of severe faults"
WITHIN = "p: the project is back within its limit of severe faults"


@pytest.fixture
def inbox(cli, monkeypatch):
    monkeypatch.setitem(task.STAGES, "run", ("count", "outlook"))
    start_warehouse()
    with Inbox() as inbox:
        monkeypatch.setenv("ALERTS", inbox.address)
        yield inbox


def blockers(still_open, notify='"$ALERTS"'):
    issues = [
        jira(n, "2024-01-02", *(() if n <= still_open else ("Fixed", "2024-01-09")), **fields)
        for n in (1, 2, 3)
        for fields in [{"priority": {"name": "Blocker"}}]
    ]
    write_project(issues, f"gate.max_severe = 1\nnotify = [{notify}]")


def follow(tracker):
    SETTINGS.write_text(
        f'notify = "$ALERTS"\nprojects.p = {{source="{tracker.address}", retries=0}}'
    )


def test_a_release_that_turns_worse_is_sent_once_and_so_is_its_recovery(cli, inbox):
    def run(resolution, *arguments):
        flood = [
            Bug("1.5", LAST + timedelta(days=n % 20), resolution, LAST + timedelta(days=21))
            for n in range(120)
        ]
        flood.append(Bug("1.5", LAST + timedelta(days=95), None, None))
        export(usual_bugs() + flood, LAST + timedelta(days=100), 'notify = ["${ALERTS}"]')
        assert cli("run", *arguments).code == 0
        return inbox.take()

    rating = "SELECT rating, reason FROM outlooks WHERE version = '1.5'"
    assert run("Fixed", "--as-of", LAST + timedelta(days=21)) == []
    assert rows(cli, rating)[0][0] == "worse than usual"
    (message,) = run("Fixed")
    assert (message["title"], message["type"]) == ("p: 1.5 is worse than usual", "warning")
    assert rows(cli, rating)[0][1] in message["message"]
    assert run("Fixed") == []
    (message,) = run("Duplicate")
    assert (message["title"], message["type"]) == (
        "p: 1.5 is no longer worse than usual",
        "success",
    )


def test_the_limit_of_severe_faults_is_crossed_both_ways(cli, inbox):
    sent = []
    for still_open in (1, 2, 3, 1):
        blockers(still_open)
        assert cli("sync").code == 0
        sent.append(inbox.take())
    assert [[message["title"] for message in some] for some in sent] == [[], [OVER], [], [WITHIN]]
    assert "2 severe faults open in the project; the limit is 1" in sent[1][0]["message"]
    assert "T-1; T-2" in sent[1][0]["message"]


def test_a_failure_and_staleness_are_sent_once_and_only_a_sync_is_a_recovery(cli, inbox):
    with Jira.simulated(4) as tracker:
        follow(tracker)
        tracker.intercept = lambda request: Reply({}, 503)
        assert cli("sync").code == cli("sync").code == 3
        (message,) = inbox.take()
        assert (message["title"], "503" in message["message"]) == ("p: its run failed", True)
        tracker.intercept = lambda request: None
        assert cli("sync").code == 0
        assert inbox.titles() == ["p: it has recovered"]

        with open_draft(Path("faultcurve.duckdb")) as draft:
            draft.connection.execute("UPDATE internal.sources SET synced_at = '2020-01-01'")
            draft.publish()
        assert cli("run", "--offline").code == cli("run", "--offline").code == 0
        assert inbox.titles() == ["p: its figures are stale"]
        assert cli("sync").code == 0
        assert inbox.titles() == ["p: it has recovered"]


def test_a_source_that_has_gone_is_a_failure_but_a_mistyped_one_is_not(cli, inbox):
    blockers(0)
    SETTINGS.write_text('notify = "$ALERTS"\n' + SETTINGS.read_text())
    cli("sync")
    Path("typo.json").write_text("{")
    assert (cli("sync", "typo.json").code, inbox.take()) == (2, [])
    Path("p.jsonl").unlink()
    assert (cli("sync").code, inbox.titles()) == (2, ["p: its run failed"])


def test_a_warehouse_that_cannot_be_opened_is_a_failure(cli, inbox):
    blockers(0)
    Path("faultcurve.duckdb").write_text("damaged")
    assert (cli("sync").code, inbox.titles()) == (3, ["p: its run failed"])


def test_an_address_that_is_down_catches_up_and_no_secret_is_kept(cli, inbox, caplog, monkeypatch):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("FAULTCURVE_DEBUG", "1")
    with Inbox() as flaky:
        flaky.is_down, said = True, ""
        notify = f'"{flaky.address}", "$UNSET", "nonesuch://{SECRET_PATH}", "$ALERTS"'
        for still_open, expected in ((2, OVER), (0, WITHIN)):
            blockers(still_open, notify)
            finished = cli("release", "p", f"v{still_open}")
            said += finished.out + finished.err
            assert (finished.code, inbox.titles()) == (0, [expected])
        flaky.is_down = False
        assert cli("sync").code == cli("sync").code == 0
        (message,) = flaky.take()
    assert message["message"].index(OVER) < message["message"].index(WITHIN)
    assert inbox.take() == []
    for warning in ("Could not send to entry 1", "UNSET is not set", "Apprise cannot use entry 3"):
        assert warning in said
    assert SECRET_PATH not in said + caplog.text
    assert (
        rows(cli, f"FROM runs, release_snapshots s WHERE s.settings LIKE '%{SECRET_PATH}%'") == []
    )
    for file in set(filter(Path.is_file, Path().rglob("*"))) - {SETTINGS}:
        assert SECRET_PATH.encode() not in file.read_bytes(), file


def test_runs_that_overlap_send_a_change_once_and_a_rename_does_not_repeat_it(cli, inbox):
    blockers(2)
    with Jira.simulated(4) as slow, ThreadPoolExecutor() as background:
        SETTINGS.write_text(SETTINGS.read_text() + f'[projects.slow]\nsource = "{slow.address}"')
        with slow.silent() as asked:
            nightly = background.submit(faultcurve.sync)
            assert asked.wait(120)
            both = [background.submit(faultcurve.sync, "p") for _ in range(2)]
            assert all(run.result() for run in both)
        nightly.result()
    assert inbox.titles() == [OVER]
    faultcurve.rename("p", "q")
    faultcurve.sync("q")
    assert inbox.take() == []


def test_no_stage_is_given_an_address(cli, inbox, monkeypatch):
    jobs = []
    monkeypatch.setattr(runner, "run_task", lambda job, place: jobs.append(job))
    blockers(0, f'"{inbox.address}"')
    cli("sync")
    assert jobs[0].project.notify == jobs[0].settings.project("p").notify == ()
