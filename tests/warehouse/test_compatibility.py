"""What released versions wrote still opens, and older clients open what this one writes.

`released/N/` holds a warehouse of format N, its settings and its simulated source, as the release
that introduced the format left them, with the rows that each view then had. Never edit them.
"""

import gzip
import json
import os
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import duckdb
import pytest

from faultcurve.warehouse import schema
from faultcurve.warehouse.reading import read_warehouse
from tests.payloads import rows

pytestmark = pytest.mark.stock

RELEASED = Path(__file__).with_name("released")
OLD_CLIENT = Path(sys.prefix) / "duckdb-1"


def restore(version):
    shutil.copytree(RELEASED / str(version), ".", dirs_exist_ok=True)
    packed = Path("faultcurve.duckdb.gz").read_bytes()
    Path("faultcurve.duckdb").write_bytes(gzip.decompress(packed))
    return json.loads(Path("views.json").read_text())


def as_text(view, columns):
    """A query that gives each row as one text, so that no client rounds or converts a value."""
    names = ", ".join(f'"{column}"' for column in columns)
    return f"SELECT row({names})::VARCHAR FROM {view}"


@pytest.mark.parametrize("version", schema.migrations())
def test_a_released_warehouse_opens_whole_and_takes_another_run(cli, version):
    views = restore(version)
    queries = {view: as_text(view, then["columns"]) for view, then in views.items()}
    # Plain DuckDB reads the views that the file was released with.
    with duckdb.connect("faultcurve.duckdb", read_only=True) as plain:
        plain.execute("SET TimeZone = 'UTC'")
        released = {view: Counter(plain.execute(q).fetchall()) for view, q in queries.items()}

    def contents():
        with read_warehouse(Path("faultcurve.duckdb")) as connection:
            return {view: Counter(connection.execute(q).fetchall()) for view, q in queries.items()}

    opened = contents()
    for view, then in views.items():
        assert released[view].total() == then["rows"], view
        assert opened[view] == released[view], view
    assert cli("status").code == 0

    finished = cli("run")
    assert finished.code == 0, finished.err
    after = contents()
    snapshots = [view for view in views if "snapshot" in view]
    for view in ("issues", "faults", "weekly_counts", "releases", *snapshots):
        assert after[view] == released[view] != Counter(), view
    for view in ("runs", "forecast_history"):
        assert after[view] >= released[view] != Counter(), view


@pytest.mark.parametrize("version", schema.migrations())
def test_an_upgraded_warehouse_has_the_tables_of_a_new_one(cli, version):
    """Fails when a released migration has been edited."""
    tables = """
        SELECT table_name, column_name, data_type FROM duckdb_columns()
        WHERE schema_name = 'internal' ORDER BY table_name, column_index
    """
    restore(version)
    upgraded = rows(cli, tables)
    Path("faultcurve.duckdb").unlink()
    assert cli("sync").code == 0
    assert rows(cli, tables) == upgraded != []


@pytest.mark.skipif(not OLD_CLIENT.is_dir(), reason="needs DuckDB 1, which `make test` installs")
def test_duckdb_1_reads_every_view(cli):
    restore(1)
    source = Path("simulated.jsonl.gz")
    Path("faultcurve.duckdb").unlink()
    assert cli("release", source, "v3.0").code == 0
    script = """
import duckdb, json
assert duckdb.__version__.startswith("1.")
connection = duckdb.connect("faultcurve.duckdb", read_only=True)
views = connection.execute("SELECT view_name FROM duckdb_views() WHERE NOT internal").fetchall()
query = "SELECT v::VARCHAR FROM {} v"
print(json.dumps({v: len(connection.execute(query.format(v)).fetchall()) for (v,) in views}))
"""
    variables = os.environ | {"PYTHONPATH": str(OLD_CLIENT)}
    seen = json.loads(subprocess.check_output([sys.executable, "-c", script], env=variables))
    with read_warehouse(Path("faultcurve.duckdb")) as connection:
        ours = {
            v.name: connection.execute(as_text(v.name, v.columns)).fetchall()
            for v in schema.views()
        }
    assert seen == {name: len(found) for name, found in ours.items()}
