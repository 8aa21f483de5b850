"""Opening DuckDB the same way everywhere."""

import os
from functools import cache
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from faultcurve.warehouse import schema

# DuckDB 1.x cannot open a file in 2.0's default format.
STORAGE_VERSION = "STORAGE_VERSION 'v1.0.0'"


def attach(
    path: Path, *, read_only: bool, is_scratch: bool = False, threads: int | None = None
) -> DuckDBPyConnection:
    """A connection in UTC whose default database is the file, by default on every core.

    A scratch file is thrown away after a crash, so it keeps no log. It is written only when asked,
    as that renumbers rows under open transactions; until then, what outgrows the memory spills.
    """
    config = {"threads": str(min(threads, os.cpu_count() or 1))} if threads else {}
    if not is_scratch:
        return _connect(str(path), "READ_ONLY" if read_only else STORAGE_VERSION, **config)
    return _connect(
        str(path),
        f"{STORAGE_VERSION}, RECOVERY_MODE no_wal_writes",
        memory_limit="1GB",
        temp_directory=str(path.with_name("spill")),
        checkpoint_threshold="100TB",
        **config,
    )


@cache
def empty_warehouse() -> DuckDBPyConnection:
    """In memory, for a worker's tasks to share. Each has its own transaction, and commits none."""
    connection = _connect(":memory:", "READ_WRITE", threads="1")
    schema.upgrade(connection)
    return connection


def cursor(connection: DuckDBPyConnection) -> DuckDBPyConnection:
    """Another connection to the same warehouse, with a transaction begun."""
    return connection.cursor().execute("USE warehouse; SET enable_progress_bar = false; BEGIN")


def _connect(path: str, options: str, **config: str) -> DuckDBPyConnection:
    """The file is attached to a new in-memory instance because `duckdb.connect(path)` would share
    an instance, and so a superseded snapshot, with any older connection in this process.
    """
    connection = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            # It takes a tenth of a small statement's time, and speeds up none of our large ones.
            "disabled_optimizers": "statistics_propagation",
            "memory_limit": "4GB",
            "temp_directory": "",
            **config,
        }
    )
    try:
        connection.execute(
            f"ATTACH {schema.literal(path)} AS warehouse (TYPE duckdb, {options}); USE warehouse; "
            "SET GLOBAL TimeZone = 'UTC'; SET enable_progress_bar = false"
        )
    except BaseException:
        connection.close()
        raise
    return connection
