import os
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import duckdb
import pytest

import faultcurve
from tests.payloads import jira, rows, write_project

pytestmark = pytest.mark.stock

TITLE = "=cmd() [red]x[/] \x1b[2J '; DROP TABLE x; --"


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("published")):
        write_project([jira(1, "2024-01-02", summary=TITLE)])
        faultcurve.sync()
        return Path.cwd()


@pytest.fixture
def warehouse(published, tmp_path):
    shutil.copytree(published, tmp_path, dirs_exist_ok=True)


def test_formats(cli, warehouse):
    query = "SELECT issue_key, created_at, -1.5 AS n, NULL AS nothing FROM issues"
    assert cli("sql", query, "--format", "json").json() == [
        {"issue_key": "T-1", "created_at": "2024-01-02T12:00:00+00:00", "n": -1.5, "nothing": None}
    ]
    assert cli("sql", query, "--format", "csv").out == (
        "issue_key,created_at,n,nothing\nT-1,2024-01-02T12:00:00+00:00,-1.5,\n"
    )
    assert "T-1" in cli("sql", query).out


def test_columns_of_one_name_all_reach_json(cli, warehouse):
    finished = cli("sql", "SELECT 1 AS a, 2 AS a, 3 AS a", "--format", "json")
    assert finished.json() == [{"a": 1, "a_1": 2, "a_2": 3}]


def test_tracker_text_stays_text(cli, warehouse):
    query = "SELECT title FROM issues"
    assert cli("sql", query, "--format", "json").json() == [{"title": TITLE}]
    assert r"[red]x[/] \x1b[2J" in cli("sql", query).out
    assert cli("sql", query, "--format", "csv").out.startswith("title\n'=cmd()")


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM internal.issues",
        "COPY issues TO 'out.csv'",
        "EXPLAIN ANALYZE COPY issues TO 'out.csv'",
        "FROM read_text('faultcurve.toml')",
        "FROM glob('*')",
        "ATTACH 'out.csv' AS other",
        "SET enable_external_access = true",
        "SELECT 1; SELECT 2",
        "SELEC 1",
        "SELECT '\udc80'",
        "FROM no_such_view",
        "",
    ],
)
def test_anything_but_reading_the_warehouse_is_refused(cli, warehouse, query):
    finished = cli("sql", query)
    assert (finished.code, finished.out) == (2, "")
    assert not Path("out.csv").exists()
    assert rows(cli, "SELECT count(*) FROM issues") == [(1,)]


@pytest.mark.parametrize(
    "query", ["SHOW TABLES", "DESCRIBE faults", "PIVOT faults ON outcome USING count(*)"]
)
def test_duckdbs_other_ways_of_reading_work(cli, warehouse, query):
    assert cli("sql", query, "--format", "json").json()


def test_no_warehouse_yet(cli):
    finished = cli("sql", "SELECT 1")
    assert finished.code == 2
    assert "faultcurve run" in finished.err


def test_export(cli, warehouse):
    assert cli("export", "issues", "out/../i.parquet").code == 2
    assert cli("export", "issues", "i.parquet").code == 0
    assert duckdb.execute("SELECT title FROM 'i.parquet'").fetchall() == [(TITLE,)]
    assert cli("export", "SELECT title FROM issues", "i.csv").code == 0
    assert Path("i.csv").read_text().startswith("title\n'=cmd()")


def test_a_failed_export_keeps_the_old_file(cli, warehouse):
    Path("i.parquet").write_text("old")
    assert cli("export", "FROM read_text('faultcurve.toml')", "i.parquet").code == 2
    assert [path.read_text() for path in Path().glob("i.*")] == ["old"]


def test_text_that_the_terminal_cannot_encode_is_spelt_out(cli, warehouse):
    command = [sys.executable, "-m", "faultcurve", "sql", "SELECT chr(28450) AS name"]
    variables = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert rb"\u6f22" in subprocess.check_output(command, env=variables)
