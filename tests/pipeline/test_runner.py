"""Projects run side by side, and runs overlap, without touching each other's work."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest

import faultcurve
from faultcurve.demo.simulation import simulated_issues
from faultcurve.errors import FaultcurveError
from faultcurve.pipeline.cache import stored_values
from faultcurve.pipeline.parallel import Processes
from faultcurve.warehouse.reading import read_warehouse
from tests.payloads import jira, rows
from tests.pipeline.sequences import view_contents
from tests.trackers import Jira
from tests.warehouses import start_warehouse

pytestmark = pytest.mark.stock

PATIENCE = 120
QUICK = 'fit = {models = ["goel-okumoto"], methods = ["mle"]}\n'


def configure(workers=1, **sources):
    lines = (f'projects.{name}.source = "{source}"\n' for name, source in sources.items())
    Path("faultcurve.toml").write_text(f"workers = {workers}\n{QUICK}{''.join(lines)}")
    start_warehouse()


def export(name, issues):
    Path(name).write_text("\n".join(map(json.dumps, issues)))
    return name


@pytest.fixture
def sent(monkeypatch):
    """The names of the functions that go to other processes."""
    names, send = [], Processes.send

    def recorded(self, function, batches):
        if self.count > 1:
            names.append(getattr(function, "func", function).__name__)
        return send(self, function, batches)

    monkeypatch.setattr(Processes, "send", recorded)
    return names


def test_workers_give_the_rows_and_messages_of_one_process(cli, sent):
    sources = {f"p{n}": export(f"{n}.jsonl", simulated_issues(n)[:120]) for n in range(3)}
    Path("counts.csv").write_text("t,count\n1,14\n2,9\n3,5\n4,3\n")
    sources |= {
        "table": "counts.csv",
        "undated": export("undated.jsonl", [jira(1, "2024-01-02", versions=["1.0"])]),
        "missing": "missing.csv",
    }
    outcomes = []
    for workers in (1, 2):
        Path("faultcurve.duckdb").unlink(missing_ok=True)
        configure(workers, **sources)
        finished = cli("run")
        views = view_contents(Path("faultcurve.duckdb"))
        with read_warehouse(Path("faultcurve.duckdb")) as connection:
            assert stored_values(connection, "stages", "render").keys() == sources.keys() - {
                "missing"
            }
        outcomes.append((finished.code, sorted(finished.err.splitlines()), finished.out, views))
    assert outcomes[0] == outcomes[1]
    assert finished.code == 2 and "undated: No version has a release date" in finished.err
    assert {row[0] for row in views["fits"]} == {"p0", "p1", "p2", "table"}
    assert "_work_on" in sent


def test_a_lone_project_spreads_its_batches(cli, sent):
    configure(2, p=export("p.jsonl", simulated_issues()))
    assert cli("run").code == 0
    assert sent == ["fit_batch", "forecast_from_origins", "_outlooks_of_cases"]


def test_sites_are_read_at_once_and_each_one_request_at_a_time(cli):
    with Jira.simulated(30, page_cap=5) as first, Jira.simulated(5) as second:
        both, met, busy, overlaps = threading.Barrier(2, timeout=PATIENCE), [], threading.Lock(), []

        def meet(tracker):
            if len(tracker.requests) == 1:
                met.append(both.wait())

        def alone(request):
            if not busy.acquire(blocking=False):
                return overlaps.append(request)
            meet(first)
            time.sleep(0.01)
            return busy.release()

        first.intercept, second.intercept = alone, lambda request: meet(second)
        configure(2, a=first.address, b=first.address, c=first.address, d=second.address)
        assert cli("sync").code == 0
    assert (sorted(met), overlaps) == ([0, 1], [])
    query = "SELECT count(*) FROM issues GROUP BY project ORDER BY project"
    assert rows(cli, query) == [(30,), (30,), (30,), (5,)]


def test_a_tag_neither_waits_for_the_nightly_run_nor_is_lost_to_it(cli):
    issues = [jira(n, f"2024-01-{n + 1:02}", versions=["1.0"]) for n in range(9)]
    with Jira.simulated(5) as slow, ThreadPoolExecutor() as background:
        configure(slow=slow.address, p=export("p.jsonl", issues[:5]), q=export("q.jsonl", issues))
        with slow.silent() as asked:
            nightly = background.submit(faultcurve.run, "slow", "p")
            assert asked.wait(PATIENCE)
            faultcurve.release("p", "v1.0", released_on="2024-01-03")
            faultcurve.sync("q")
            assert rows(cli, "SELECT project FROM projects ORDER BY ALL") == [("p",), ("q",)]
            export("p.jsonl", issues[:7])
        nightly.result(PATIENCE)

    query = "SELECT project, count(*) FROM faults GROUP BY ALL ORDER BY ALL"
    assert rows(cli, query) == [("p", 7), ("q", 9), ("slow", 5)]
    assert rows(cli, "SELECT tag FROM release_snapshots") == [("v1.0",)]
    query = "SELECT released_on, previous_faults FROM release_status WHERE project = 'p'"
    assert rows(cli, query) == [("2024-01-03", 5)]
    query = "SELECT command, status FROM runs WHERE project = 'p' ORDER BY started_at"
    assert rows(cli, query) == [("release", "ok"), ("run", "ok")]
    assert all(f'id="{name}"' in Path("report.html").read_text() for name in ("p", "q", "slow"))


def test_ctrl_c_does_not_wait_for_a_silent_tracker_and_publishes_nothing(cli):
    with ExitStack() as stack:
        slow = stack.enter_context(Jira.simulated(5))
        configure(slow=slow.address, p=export("p.jsonl", [jira(1, "2024-01-02")]))
        asked = stack.enter_context(slow.silent())
        command = subprocess.Popen(
            [sys.executable, "-m", "faultcurve", "sync"],
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )
        assert asked.wait(PATIENCE)
        command.send_signal(signal.SIGINT)
        assert "Traceback" not in command.communicate(timeout=50)[1]
    assert command.returncode == 130
    assert rows(cli, "FROM runs") == []
    assert not list(Path("faultcurve.duckdb.work").rglob("*.duckdb"))


def test_a_worker_that_dies_fails_its_own_work_alone():
    processes = Processes(2)
    with ThreadPoolExecutor() as threads:
        bystander = threads.submit(list, processes.send(time.sleep, [0.5] * 2))
        with pytest.raises(FaultcurveError, match="memory runs out"):
            list(processes.send(os._exit, [1]))
        assert bystander.result() == [None, None]
    assert list(processes.send(abs, [-1, -2])) == [1, 2]


def test_every_thread_shares_the_same_workers():
    processes = Processes(2)
    with ThreadPoolExecutor(4) as threads:
        ids = threads.map(lambda _: list(processes.send(os.readlink, ["/proc/self"] * 4)), range(4))
        assert len({each for some in ids for each in some}) <= 2


def test_reused_workers_follow_the_caller_into_another_folder(tmp_path, monkeypatch):
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        Path("file").write_text(name)
        assert list(Processes(2).map(Path.read_text, [Path("file")] * 2)) == [name, name]
