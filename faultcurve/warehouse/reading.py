"""Read-only access to the published warehouse."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from faultcurve.errors import InputError, WarehouseError
from faultcurve.warehouse import schema
from faultcurve.warehouse.connection import attach
from faultcurve.warehouse.rows import Row, select


@contextmanager
def read_warehouse(path: Path, threads: int | None = None) -> Iterator[DuckDBPyConnection]:
    """The published snapshot, with this release's views. Never blocks a run or waits for one."""
    if not path.is_file():
        raise InputError(
            f"There is no warehouse at {path} yet. Make one with `faultcurve run SOURCE`, "
            "or try `faultcurve demo`."
        )
    with ExitStack() as stack:
        try:
            connection = _open_if_current(path, threads) or _open_copy(path, stack)
        except (duckdb.Error, OSError) as error:
            raise unreadable(path, error) from None
        yield stack.enter_context(connection)


def unreadable(path: Path, error: Exception) -> WarehouseError:
    return WarehouseError(
        f"Cannot open the warehouse {path}: {str(error).splitlines()[0]} If it is damaged, "
        "restore it from a backup, or move it away and run again to rebuild it."
    )


def _open_if_current(path: Path, threads: int | None) -> DuckDBPyConnection | None:
    try:
        connection = attach(path, read_only=True, threads=threads)
    except duckdb.IOException as error:
        # DuckDB's own shell opens files for writing unless told otherwise, which locks us out.
        if "lock" in str(error):
            return None
        raise
    with ExitStack() as unless_returned:
        unless_returned.enter_context(connection)
        if not schema.is_current(connection, path):
            return None
        unless_returned.pop_all()
    return connection


def _open_copy(path: Path, stack: ExitStack) -> DuckDBPyConnection:
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "copy.duckdb"
    shutil.copyfile(path, copy)
    with attach(copy, read_only=False) as connection:
        if not schema.is_current(connection, path):
            schema.upgrade(connection)
    return attach(copy, read_only=True)


def of_projects(projects: Iterable[str]) -> str:
    """A condition. Written out, it reaches the tables under a view, and takes no join to plan."""
    return f"project IN ({', '.join(map(schema.literal, projects)) or 'NULL'})"


_VERSIONS = """
    WITH weeks AS (
        SELECT project, version, sum(detected) AS detected, arg_max(open_faults, t) AS left_open
        FROM weekly_counts WHERE {chosen} GROUP BY ALL
    ), latest AS (
        SELECT release_status.*, is_release, is_backport, planned_on, observed_until,
            coalesce(detected, 0) AS faults_now,
            CASE WHEN has_fix_times THEN if(detected IS NULL, 0, left_open) END AS open_now
        FROM release_status JOIN projects USING (project) JOIN releases USING (project, version)
        LEFT JOIN weeks USING (project, version)
        WHERE {chosen}
    )
    SELECT
        * EXCLUDE (observed_until, faults_now, open_now)
            REPLACE (faults_now AS faults, open_now AS open_faults),
        (latest.faults, latest.open_faults, origin) IS DISTINCT FROM
            (faults_now, open_now, date_trunc('week', observed_until::DATE)::DATE) AS is_outdated
    FROM latest ORDER BY position
"""


def read_versions(connection: DuckDBPyConnection, projects: list[str]) -> list[Row]:
    """`release_status` with the latest counts. `is_outdated` if they are not those judged."""
    return select(connection, _VERSIONS.format(chosen=of_projects(projects)))
