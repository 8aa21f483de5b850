"""Opening a DuckDB file the same way everywhere."""

from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from faultcurve.warehouse.schema import literal

# DuckDB 1.x cannot open a file in 2.0's default format.
STORAGE_VERSION = "STORAGE_VERSION 'v1.0.0'"


def attach(path: Path, *, read_only: bool, spill_to: Path | None = None) -> DuckDBPyConnection:
    """A connection in UTC whose default database is the file.

    The file is attached to a new in-memory instance because `duckdb.connect(path)` would share
    an instance, and so a superseded snapshot, with any older connection in this process.
    """
    connection = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "memory_limit": "1GB" if spill_to else "4GB",
            "temp_directory": str(spill_to or ""),
        }
    )
    try:
        options = "READ_ONLY" if read_only else STORAGE_VERSION
        connection.execute(
            f"ATTACH {literal(str(path))} AS warehouse (TYPE duckdb, {options}); USE warehouse; "
            "SET GLOBAL TimeZone = 'UTC'; SET enable_progress_bar = false"
        )
    except BaseException:
        connection.close()
        raise
    return connection
