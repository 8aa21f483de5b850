"""Running a user's SQL: it can read the warehouse and nothing else."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb
from duckdb import DuckDBPyConnection

from faultcurve.errors import InputError, WarehouseError
from faultcurve.warehouse.reading import read_warehouse
from faultcurve.warehouse.schema import literal

if TYPE_CHECKING:
    import pandas

_ROWS_PER_FETCH = 10_000
_READING_STATEMENTS = ("SELECT", "EXPLAIN", "MULTI")  # a PIVOT is parsed as MULTI


@dataclass(frozen=True)
class Answer:
    columns: list[str]
    rows: Iterator[tuple[Any, ...]]


@contextmanager
def user_query(warehouse: Path, query: str) -> Iterator[Answer]:
    with _sandbox(warehouse, query) as connection:
        result = connection.execute(query)
        batches = iter(lambda: result.fetchmany(_ROWS_PER_FETCH), [])
        columns = _distinct_names(column[0] for column in result.description)
        yield Answer(columns, (row for batch in batches for row in batch))


def _distinct_names(names: Iterable[str]) -> list[str]:
    """A join repeats names, and a JSON object would keep only the last column of each."""
    distinct: list[str] = []
    for name in names:
        numbered = (f"{name}_{n}" if n else name for n in count())
        distinct.append(next(candidate for candidate in numbered if candidate not in distinct))
    return distinct


def query_frame(warehouse: Path, query: str) -> "pandas.DataFrame":
    with _sandbox(warehouse, query) as connection:
        return connection.execute(query).df()


def write_parquet(warehouse: Path, query: str, target: Path) -> None:
    with _sandbox(warehouse, query, may_write=target) as connection:
        connection.sql(query).write_parquet(str(target), use_tmp_file=False)


@contextmanager
def _sandbox(
    warehouse: Path, query: str, may_write: Path | None = None
) -> Iterator[DuckDBPyConnection]:
    with read_warehouse(warehouse) as connection:
        if may_write:
            connection.execute(f"SET allowed_paths = [{literal(str(may_write))}]")
        connection.execute(
            "SET python_enable_replacements = false; SET enable_external_access = false; "
            "SET lock_configuration = true"
        )
        try:
            _check_reads_only(connection, query)
            yield connection
        except duckdb.PermissionException:
            raise InputError(
                "The query reaches for a file or the network, but may only read the warehouse. "
                "To write a file, use `faultcurve export`."
            ) from None
        except duckdb.IOException as error:
            raise WarehouseError(f"The disk failed the query. {error}") from None
        except duckdb.Error as error:
            raise InputError(f"The query failed. {error}") from None


def _check_reads_only(connection: DuckDBPyConnection, query: str) -> None:
    """For a clear message. It is the connection's settings that make writing impossible."""
    if re.search("[\ud800-\udfff]", query):  # how Python passes on bytes that it cannot decode
        raise InputError("The query is not valid UTF-8. Check the terminal's encoding.")
    statements = connection.extract_statements(query)
    if len(statements) != 1:
        raise InputError("Give exactly one query, such as: SELECT * FROM release_status")
    if statements[0].type.name not in _READING_STATEMENTS:
        raise InputError(
            "The warehouse is read-only here, so only a SELECT can run. "
            "To write a file, use `faultcurve export`."
        )
