from pathlib import Path

import duckdb
import pytest

from faultcurve.warehouse import schema
from faultcurve.warehouse.draft import open_draft
from faultcurve.warehouse.rows import insert
from tests.payloads import jira, rows, synced

pytestmark = pytest.mark.stock

WAREHOUSE = Path("faultcurve.duckdb")
ISSUES = [jira(1, "2024-01-02")]


def edit(statement):
    with open_draft(WAREHOUSE) as draft:
        draft.connection.execute(statement)
        draft.publish()


def test_every_view_and_column_has_a_comment(cli):
    synced(cli, ISSUES)
    commented = """
        SELECT view_name, column_name, v.comment IS NOT NULL AND c.comment IS NOT NULL
        FROM duckdb_views() v JOIN duckdb_columns() c ON table_oid = view_oid
            AND c.database_name = v.database_name
        WHERE NOT v.internal
    """
    columns = rows(cli, commented)
    assert len(columns) > 100
    assert [column for column in columns if not column[2]] == []


@pytest.mark.parametrize("command", [["sync"], ["sql", "SELECT 1"]])
def test_a_newer_warehouse_is_refused_and_left_alone(cli, command):
    synced(cli, ISSUES)
    edit("INSERT INTO internal.migrations VALUES (999, now(), '')")
    before = WAREHOUSE.read_bytes()
    finished = cli(*command)
    assert finished.code == 3
    assert "newer faultcurve" in finished.err
    assert WAREHOUSE.read_bytes() == before


@pytest.mark.parametrize("command", [["sync"], ["sql", "SELECT 1"]])
@pytest.mark.parametrize("is_database", [True, False])
def test_someone_elses_file_is_never_overwritten(cli, command, is_database):
    synced(cli, ISSUES)
    WAREHOUSE.unlink()
    if is_database:
        with duckdb.connect(WAREHOUSE) as connection:
            connection.execute("CREATE TABLE mine AS SELECT 1")
    else:
        WAREHOUSE.write_text("not a database\n" * 500)
    before = WAREHOUSE.read_bytes()
    finished = cli(*command)
    assert finished.code == 3
    assert str(WAREHOUSE) in finished.err
    assert WAREHOUSE.read_bytes() == before


def test_a_later_migration_is_applied_once_and_readers_do_not_wait_for_it(cli, monkeypatch):
    synced(cli, ISSUES)
    later = Path("later")
    later.mkdir()
    (later / "step.sql").write_text("CREATE TABLE internal.added AS SELECT 7 AS n;")
    known = schema.migrations()
    monkeypatch.setattr(schema, "migrations", lambda: known | {max(known) + 1: later})
    before = WAREHOUSE.read_bytes()
    assert rows(cli, "FROM internal.added") == [(7,)]
    assert WAREHOUSE.read_bytes() == before
    for _ in range(2):
        assert cli("sync").code == 0
    assert rows(cli, "SELECT n, issue_key FROM internal.added, faults") == [(7, "T-1")]


def test_old_runs_are_forgotten_but_not_the_last_of_a_kind(cli):
    synced(cli, ISSUES)
    cli("sync")
    edit("""
        UPDATE internal.runs SET started_at = started_at - INTERVAL 500 DAYS;
        UPDATE internal.runs SET command = 'run' WHERE run_id = (SELECT max(run_id) FROM runs)
    """)
    cli("sync")
    query = "SELECT command, started_at < now() - INTERVAL 1 DAY FROM runs ORDER BY run_id"
    assert rows(cli, query) == [("run", True), ("sync", False)]


def test_a_misspelt_column_in_an_insert_is_an_error(cli):
    tag = {"project": "p", "tag": "v1", "tagged_at": "2024-01-02", "taged_by": "me"}
    with open_draft(WAREHOUSE) as draft, pytest.raises(KeyError, match="no column taged_by"):
        insert(draft.connection, "internal.tags", [tag])
