"""Moving rows in and out of DuckDB: as Python values, or packed for another process."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import msgspec
from duckdb import DuckDBPyConnection

from faultcurve.decoding import unglobbed

Row = dict[str, Any]
Packed = dict[str, bytes | None]  # by table, a project's rows as Parquet; None if it has none

# NumPy's scalars and arrays become plain values; NaN and infinities become NULL.
_ENCODER = msgspec.json.Encoder(enc_hook=lambda value: value.tolist())


def select(
    connection: DuckDBPyConnection,
    query: str,
    parameters: Sequence[Any] | Mapping[str, Any] = (),
) -> list[Row]:
    """A query's rows, as mappings from column names."""
    result = connection.execute(query, parameters)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def column_types(connection: DuckDBPyConnection, table: str) -> dict[str, str]:
    relation = connection.table(table)
    return dict(zip(relation.columns, map(str, relation.types), strict=True))


def insert(connection: DuckDBPyConnection, table: str, rows: Iterable[Mapping[str, Any]]) -> None:
    """Insert in one statement. A missing key is NULL, and one that is no column an error."""
    if given := list(rows):
        types = column_types(connection, table)
        if unknown := set().union(*given) - types.keys():
            raise KeyError(f"{table} has no column {', '.join(sorted(unknown))}")
        blank = dict.fromkeys(types)
        # A text for each row: one constant for all is parsed while planning, at twice the cost.
        texts = [_ENCODER.encode({**blank, **row}).decode() for row in given]
        connection.execute(
            f"INSERT INTO {table} SELECT unnest(from_json_strict(text, ?)) "
            "FROM (SELECT unnest(?) AS text)",
            [_ENCODER.encode(types).decode(), texts],
        )


def replace(
    connection: DuckDBPyConnection, table: str, project: str, rows: Iterable[Mapping[str, Any]]
) -> None:
    """Make these the project's only rows in the table."""
    connection.execute(f"DELETE FROM {table} WHERE project = ?", [project])
    insert(connection, table, ({**row, "project": project} for row in rows))


def are_stored(
    connection: DuckDBPyConnection, table: str, project: str, rows: Sequence[Mapping[str, Any]]
) -> bool:
    """Whether the project's rows in the table are these, in their order and their columns."""
    stored = select(connection, f"FROM {table} WHERE project = ?", [project])
    return len(stored) == len(rows) and all(
        old[name] == value
        for old, new in zip(stored, rows, strict=True)
        for name, value in new.items()
    )


def pack(connection: DuckDBPyConnection, project: str, tables: Sequence[str]) -> Packed:
    packed: Packed = dict.fromkeys(tables)
    with TemporaryDirectory() as folder:
        for table in _holding(connection, project, tables):
            file = Path(folder, table)
            connection.execute(
                f"COPY (FROM internal.{table} WHERE project = $project) TO $file (FORMAT parquet)",
                {"project": project, "file": str(file)},
            )
            packed[table] = file.read_bytes()
    return packed


def unpack(connection: DuckDBPyConnection, project: str, packed: Packed) -> None:
    """Make these the project's only rows in their tables."""
    for table in _holding(connection, project, list(packed)):
        connection.execute(f"DELETE FROM internal.{table} WHERE project = ?", [project])
    with TemporaryDirectory() as folder:
        for table, content in packed.items():
            if content:
                (file := Path(folder, table)).write_bytes(content)
                connection.execute(
                    f"INSERT INTO internal.{table} FROM read_parquet(?, hive_partitioning = false)",
                    [unglobbed(file)],
                )


def _holding(connection: DuckDBPyConnection, project: str, tables: Sequence[str]) -> list[str]:
    """Those of the tables that have rows of the project."""
    each = (f"(SELECT '{t}' FROM internal.{t} WHERE project = $1 LIMIT 1)" for t in tables)
    return [
        table for (table,) in connection.execute(" UNION ALL ".join(each), [project]).fetchall()
    ]
