"""One writer, unblocked readers, and a last good snapshot whatever happens."""

import resource
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from faultcurve.warehouse.draft import exclusive, open_draft, work_folder
from faultcurve.warehouse.reading import read_warehouse
from tests.payloads import jira, rows, synced, write_project

pytestmark = pytest.mark.stock

WAREHOUSE = Path("faultcurve.duckdb")
COUNT = "SELECT count(*) FROM faults"
SYNC = [sys.executable, "-m", "faultcurve", "sync"]


def issues(count):
    return [jira(n, "2024-01-02") for n in range(count)]


@pytest.mark.parametrize("read_only", [True, False])
def test_a_reader_holding_the_file_blocks_nothing_and_keeps_its_snapshot(cli, read_only):
    synced(cli, issues(1))
    script = f"""
import duckdb
connection = duckdb.connect("{WAREHOUSE}", read_only={read_only})
for _ in range(2):
    print(connection.execute("{COUNT}").fetchone()[0], flush=True)
    input()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as reader:
        assert reader.stdout.readline() == "1\n"
        assert rows(cli, COUNT) == [(1,)]
        synced(cli, issues(2))
        assert rows(cli, COUNT) == [(2,)]
        assert reader.communicate("\n\n")[0] == "1\n"


def test_readers_never_see_a_draft(cli):
    synced(cli, issues(1))
    with open_draft(WAREHOUSE) as draft:
        draft.connection.execute("DELETE FROM internal.rulings")
        assert rows(cli, COUNT) == [(1,)]
        with read_warehouse(WAREHOUSE) as earlier:
            draft.publish()
            assert earlier.execute(COUNT).fetchall() == [(1,)]
            assert rows(cli, COUNT) == [(0,)]


def test_two_runs_at_once_take_turns_and_both_are_kept(cli):
    write_project(issues(3))
    with exclusive(work_folder(WAREHOUSE) / "lock", "writing"):
        runs = [subprocess.Popen(SYNC, stderr=subprocess.PIPE, text=True) for _ in range(2)]
        for run in runs:
            assert any("waiting for it to finish" in line for line in run.stderr)
    for run in runs:
        run.communicate()
    assert [run.returncode for run in runs] == [0, 0]
    assert rows(cli, "SELECT count(DISTINCT run_id) FROM runs WHERE status = 'ok'") == [(2,)]


@pytest.mark.parametrize(("event", "expected"), [("os.chmod", 1), ("os.rename", 1), ("after", 2)])
def test_a_kill_during_publishing_leaves_a_whole_snapshot_and_no_lock(cli, event, expected):
    synced(cli, issues(1))
    write_project(issues(2))
    script = f"""
import os, signal, sys
from faultcurve.cli.app import main
replaced = []
def kill_at(name, arguments):
    if replaced or (name == "{event}" and "draft.duckdb" in str(arguments[0])):
        replaced.clear()
        os.kill(os.getpid(), signal.SIGKILL)
    if name == "os.rename" and "draft.duckdb" in str(arguments[0]):
        replaced.append(True)
sys.addaudithook(kill_at)
main(["sync"])
"""
    killed = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert killed.returncode == -signal.SIGKILL
    assert rows(cli, COUNT) == [(expected,)]
    assert "waiting" not in synced(cli, issues(3)).err
    assert rows(cli, COUNT) == [(3,)]


@pytest.mark.parametrize("room", [-4096, 4096])
def test_running_out_of_space_leaves_the_last_snapshot(cli, room):
    synced(cli, issues(1))
    before = WAREHOUSE.read_bytes()
    write_project(issues(2))
    limit = len(before) + room
    finished = subprocess.run(
        SYNC,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert finished.returncode == 3
    assert "free space" in finished.stderr
    assert "Traceback" not in finished.stderr
    assert WAREHOUSE.read_bytes() == before


def test_publishing_keeps_the_files_permissions_and_a_link_to_it(cli):
    synced(cli, issues(1))
    WAREHOUSE.rename("real.duckdb")
    WAREHOUSE.symlink_to("real.duckdb")
    WAREHOUSE.chmod(0o640)
    synced(cli, issues(2))
    assert WAREHOUSE.is_symlink()
    assert WAREHOUSE.stat().st_mode & 0o777 == 0o640
    assert rows(cli, COUNT) == [(2,)]


def test_a_log_left_by_another_writer_is_not_replayed_on_the_new_snapshot(cli):
    synced(cli, issues(1))
    script = f"""
import duckdb, os
connection = duckdb.connect("{WAREHOUSE}")
connection.execute("DELETE FROM internal.rulings")
os._exit(0)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
    assert "unsaved changes" in synced(cli, issues(2)).err
    assert rows(cli, COUNT) == [(2,)]


def test_a_mostly_empty_file_is_compacted(cli):
    synced(cli, issues(1))
    with open_draft(WAREHOUSE) as draft:
        draft.connection.execute("CREATE TABLE noise AS SELECT hash(range) FROM range(6000000)")
        draft.connection.execute("CHECKPOINT; CREATE TABLE tail AS SELECT 1; CHECKPOINT")
        draft.connection.execute("DROP TABLE noise")
        draft.publish()
    assert WAREHOUSE.stat().st_size < 16 * 2**20
    assert rows(cli, COUNT) == [(1,)]
    with duckdb.connect(WAREHOUSE, read_only=True) as connection:
        (tags,) = connection.execute(
            "SELECT tags FROM duckdb_databases() WHERE path NOT NULL"
        ).fetchone()
    assert tags["storage_version"].startswith("v1.0.0")
