"""Moving rows between Python and DuckDB."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import msgspec
from duckdb import DuckDBPyConnection

Row = dict[str, Any]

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
    columns = connection.execute(f"FROM {table} LIMIT 0").description
    return {name: str(kind) for name, kind, *_ in columns}


def insert(connection: DuckDBPyConnection, table: str, rows: Iterable[Mapping[str, Any]]) -> None:
    """Insert in one statement. A missing key is NULL, and one that is no column an error."""
    if given := list(rows):
        types = column_types(connection, table)
        if unknown := {name for row in given for name in row} - types.keys():
            raise KeyError(f"{table} has no column {', '.join(sorted(unknown))}")
        complete = [{name: row.get(name) for name in types} for row in given]
        connection.execute(
            f"INSERT INTO {table} SELECT r.* FROM (SELECT unnest(from_json_strict(?, ?)) AS r)",
            [_ENCODER.encode(complete).decode(), _ENCODER.encode([types]).decode()],
        )


def replace(
    connection: DuckDBPyConnection, table: str, project: str, rows: Iterable[Mapping[str, Any]]
) -> None:
    """Make these the project's only rows in the table."""
    connection.execute(f"DELETE FROM {table} WHERE project = ?", [project])
    insert(connection, table, ({**row, "project": project} for row in rows))
