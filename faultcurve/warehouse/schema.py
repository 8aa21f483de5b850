"""Tables, by numbered migrations, and the public views.

`migrations/NNN/` holds the SQL that leads to format version NNN; a released one is never edited.
`views/NAME.sql` holds one view's query. Its first line is the view's comment, and a comment after
a column of the select list is that column's. Views read tables only, never each other.
"""

import hashlib
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from duckdb import CatalogException, DuckDBPyConnection

from faultcurve.errors import WarehouseError

_FOLDER = Path(__file__).parent
_COLUMN_COMMENT = re.compile(r'(\w+)"?,? -- (.+)$', re.MULTILINE)


@dataclass(frozen=True)
class View:
    name: str
    comment: str
    columns: dict[str, str]
    query: str


@cache
def views() -> tuple[View, ...]:
    found = []
    for path in sorted((_FOLDER / "views").glob("*.sql")):
        heading, query = path.read_text(encoding="utf-8").split("\n", 1)
        columns = dict(_COLUMN_COMMENT.findall(query))
        found.append(View(path.stem, heading.removeprefix("-- "), columns, query))
    return tuple(found)


def migrations() -> dict[int, Path]:
    return {int(folder.name): folder for folder in sorted((_FOLDER / "migrations").iterdir())}


def project_tables(connection: DuckDBPyConnection) -> list[str]:
    """The tables that a project's task reads and writes: all but the records of the whole."""
    found = connection.execute("""
        SELECT table_name FROM duckdb_tables()
        WHERE database_name = current_database() AND schema_name = 'internal'
            AND table_name NOT IN ('migrations', 'runs', 'alerts')
    """)
    return [table for (table,) in found.fetchall()]


def is_current(connection: DuckDBPyConnection, path: Path) -> bool:
    """Whether the warehouse needs no upgrade. Refuses a newer one, and any other database."""
    try:
        version, digest = connection.execute(
            "SELECT max(version), arg_max(views_digest, version) FROM internal.migrations"
        ).fetchall()[0]
    except CatalogException:
        raise WarehouseError(
            f"{path} is not a faultcurve warehouse. Move it, or set `warehouse` to another path."
        ) from None
    newest = max(migrations())
    if version > newest:
        raise WarehouseError(
            f"{path} was written by a newer faultcurve (format {version}; this one reads up to "
            f"{newest}). Upgrade faultcurve."
        )
    return bool(version == newest and digest == _views_digest())


def upgrade(connection: DuckDBPyConnection) -> None:
    """Bring an empty database or an older warehouse up to date."""
    connection.execute("""
        BEGIN;
        CREATE SCHEMA IF NOT EXISTS internal;
        CREATE TABLE IF NOT EXISTS internal.migrations (
            version INTEGER NOT NULL, applied_at TIMESTAMPTZ NOT NULL, views_digest VARCHAR
        )
    """)
    applied = {row[0] for row in connection.execute("FROM internal.migrations").fetchall()}
    for version, folder in migrations().items():
        if version not in applied:
            for path in sorted(folder.glob("*.sql")):
                connection.execute(path.read_text(encoding="utf-8"))
            connection.execute(f"INSERT INTO internal.migrations VALUES ({version}, now(), NULL)")
    for view in views():
        connection.execute(_definition(view))
    connection.execute(f"UPDATE internal.migrations SET views_digest = '{_views_digest()}'; COMMIT")


def literal(text: str) -> str:
    """Text as an SQL literal, for the statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


def _definition(view: View) -> str:
    return ";\n".join(
        [
            f"CREATE OR REPLACE VIEW {view.name} AS\n{view.query}\n",
            f"COMMENT ON VIEW {view.name} IS {literal(view.comment)}",
            *(
                f'COMMENT ON COLUMN {view.name}."{column}" IS {literal(comment)}'
                for column, comment in view.columns.items()
            ),
        ]
    )


def _views_digest() -> str:
    return hashlib.sha256(repr(views()).encode()).hexdigest()
