"""Storing what a source gave. Loading the same thing twice changes nothing."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

import msgspec
from duckdb import DuckDBPyConnection
from msgspec.structs import asdict as as_row

from faultcurve.decoding import unglobbed
from faultcurve.records import CountRow, Issue, Notice, Release, SourceKind, VersionField
from faultcurve.warehouse import rows
from faultcurve.warehouse.schema import literal

_ENCODER = msgspec.json.Encoder()

# The issues of $project that are still on the tracker.
PRESENT = "FROM internal.issues WHERE project = $project AND vanished_at IS NULL"


@dataclass(frozen=True)
class SourceState:
    """A project's last complete sync."""

    kind: SourceKind
    address: str
    fingerprint: str  # of what was read: when it changes, everything is read again
    observed_until: datetime | None  # for a tracker, its clock at the start of the sync
    synced_at: datetime
    ids_checked_at: datetime | None = None
    issue_url: str | None = None  # with {key} where the issue's key goes


def source_state(connection: DuckDBPyConnection, project: str) -> SourceState | None:
    found = rows.select(
        connection, "SELECT * EXCLUDE (project) FROM internal.sources WHERE project = ?", [project]
    )
    return SourceState(**found[0]) if found else None


def save_source_state(connection: DuckDBPyConnection, project: str, state: SourceState) -> None:
    values = asdict(state)
    update = f"UPDATE internal.sources SET {', '.join(f'{name} = ${name}' for name in values)}"
    values["project"] = project
    if connection.execute(f"{update} WHERE project = $project", values).fetchall() == [(0,)]:
        rows.insert(connection, "internal.sources", [values])


def write_issues(stream: BinaryIO, issues: Sequence[Issue]) -> None:
    """Append issues in the form that `load_issues` reads."""
    stream.write(_ENCODER.encode_lines(issues))


def load_issues(
    connection: DuckDBPyConnection, project: str, files: Sequence[Path], *, whole: bool
) -> int:
    """Insert or replace issues by id. Of two copies, the later edit wins, then the later line.

    If the files are the `whole` project, stored issues that they lack are marked as vanished, and
    issues that only share an id are kept apart. Returns how many of those got another id.
    """
    incoming, namesakes = _reading(connection, files), 0
    # Parquet is quick to read again, so it is copied only if it must be changed.
    is_copied = files[0].suffix != ".parquet" or _has_repeats(connection, incoming)
    if is_copied:
        connection.execute(f"CREATE OR REPLACE TEMP TABLE incoming AS FROM {incoming}")
        incoming = "incoming"
    if is_copied and _has_repeats(connection, incoming):
        namesakes = _set_namesakes_apart(connection) if whole else 0
        connection.execute("""
            DELETE FROM incoming WHERE rowid IN (
                SELECT rowid FROM incoming
                WHERE id IN (SELECT id FROM incoming GROUP BY id HAVING count(*) > 1)
                QUALIFY row_number() OVER (PARTITION BY id ORDER BY updated_at DESC, rowid DESC) > 1
            )
        """)
    connection.execute(
        f"DELETE FROM internal.issues WHERE project = ? AND id IN (SELECT id FROM {incoming})",
        [project],
    )
    if whole:
        connection.execute(
            "UPDATE internal.issues SET vanished_at = now() "
            "WHERE project = ? AND vanished_at IS NULL",
            [project],
        )
    connection.execute(
        f"INSERT INTO internal.issues BY NAME SELECT ? AS project, * FROM {incoming}", [project]
    )
    connection.execute("DROP TABLE IF EXISTS incoming")
    return namesakes


def _reading(connection: DuckDBPyConnection, files: Sequence[Path]) -> str:
    """SQL for the issues in files of `write_issues`, or in Parquet with such columns."""
    paths = f"[{', '.join(literal(unglobbed(file)) for file in files)}]"
    fields = Issue.__struct_fields__
    if files[0].suffix == ".parquet":
        return f"(SELECT COLUMNS(lambda name: name IN {fields}) FROM read_parquet({paths}))"
    types = rows.column_types(connection, "internal.issues")
    columns = ", ".join(f"{name}: {literal(types[name])}" for name in fields)
    return f"read_json({paths}, format = 'newline_delimited', columns = {{{columns}}})"


def _has_repeats(connection: DuckDBPyConnection, issues: str) -> bool:
    query = f"SELECT 1 FROM {issues} HAVING count(DISTINCT hash(id)) < count(*)"
    return bool(connection.execute(query).fetchall())


def _set_namesakes_apart(connection: DuckDBPyConnection) -> int:
    """Copies of one issue may differ in creation time by a time zone, but not by days.

    Nor do they differ both in title and by a time that no zone explains.
    """
    renamed = connection.execute("""
        UPDATE incoming SET id = incoming.id || '@' || created_at::DATE
        FROM (
            SELECT id, min(created_at) AS earliest FROM incoming GROUP BY id HAVING count(*) > 1
        ) repeated
        WHERE incoming.id = repeated.id AND created_at > earliest + INTERVAL 2 DAYS
    """).fetchall()
    retitled = connection.execute("""
        UPDATE incoming SET id = incoming.id || '@' || epoch(created_at)::BIGINT
        FROM (
            SELECT id, min(created_at) AS earliest, arg_min(title, created_at) AS title
            FROM incoming
            WHERE id IN (SELECT id FROM incoming GROUP BY id HAVING count(*) > 1)
            GROUP BY id
        ) repeated
        WHERE incoming.id = repeated.id AND incoming.title <> repeated.title
            -- Zones are half-hours apart, and exports drop the seconds.
            AND (epoch(created_at) - epoch(earliest)) % 1800 BETWEEN 60 AND 1740
    """).fetchall()
    return int(renamed[0][0] + retitled[0][0])


def present_ids(connection: DuckDBPyConnection, project: str) -> set[str]:
    """The ids of the stored issues that have not vanished."""
    found = connection.execute(f"SELECT id {PRESENT}", {"project": project})
    return {row[0] for row in found.fetchall()}


def has_issues(connection: DuckDBPyConnection, project: str) -> bool:
    return bool(connection.execute(f"SELECT 1 {PRESENT} LIMIT 1", {"project": project}).fetchall())


def content_hashes(connection: DuckDBPyConnection, project: str) -> rows.Row:
    """A number for each thing that a sync stores, which changes when that does."""
    in_order = "(SELECT hash(list(t ORDER BY rowid)) FROM internal.{} t WHERE project = $project{})"
    query = f"""
        SELECT
            (SELECT sum(hash(issues))::VARCHAR {PRESENT}) AS issues,
            {in_order.format("source_releases", "")} AS releases,
            {in_order.format("source_counts", "")} AS counts,
            {in_order.format("notices", " AND stage = 'sync'")} AS notices
    """
    return rows.select(connection, query, {"project": project})[0]


def issue_counts(connection: DuckDBPyConnection, project: str | None = None) -> dict[str, int]:
    """By project, for one or for all."""
    where, given = ("WHERE project = ?", [project]) if project else ("", [])
    query = f"SELECT project, count(*) FROM internal.issues {where} GROUP BY project"
    return dict(connection.execute(query, given).fetchall())


def mark_vanished(connection: DuckDBPyConnection, project: str, ids: Iterable[str]) -> None:
    connection.execute(
        "UPDATE internal.issues SET vanished_at = now() WHERE project = ? "
        "AND vanished_at IS NULL AND id IN (SELECT unnest(?::JSON::VARCHAR[]))",
        [project, _ENCODER.encode(list(ids)).decode()],
    )


def forget_issues(connection: DuckDBPyConnection, project: str) -> None:
    connection.execute("DELETE FROM internal.issues WHERE project = ?", [project])


def delete_issues(connection: DuckDBPyConnection, project: str, ids: Iterable[str]) -> None:
    connection.execute(
        "DELETE FROM internal.issues WHERE project = ? "
        "AND id IN (SELECT unnest(?::JSON::VARCHAR[]))",
        [project, _ENCODER.encode(list(ids)).decode()],
    )


def rename_versions(
    connection: DuckDBPyConnection, project: str, field: VersionField, names: Mapping[str, str]
) -> None:
    """Apply all the renames at once, so that two versions can swap names."""
    connection.execute(
        f"""
        UPDATE internal.issues
        SET {field} = [coalesce($new[list_position($old, name)], name) FOR name IN {field}]
        WHERE project = $project AND list_has_any({field}, $old)
        """,
        {"project": project, "old": list(names), "new": list(names.values())},
    )


def uses_version(
    connection: DuckDBPyConnection, project: str, field: VersionField, name: str
) -> bool:
    query = f"SELECT 1 {PRESENT} AND list_contains({field}, $name) LIMIT 1"
    return bool(connection.execute(query, {"project": project, "name": name}).fetchall())


def unread_issues(connection: DuckDBPyConnection, project: str) -> dict[str, str]:
    """What is wrong, by id, with each issue that the tracker has failed to give in full."""
    query = "SELECT id, problem FROM internal.unread_issues WHERE project = ?"
    return dict(connection.execute(query, [project]).fetchall())


def save_unread_issues(
    connection: DuckDBPyConnection, project: str, problems: Mapping[str, str]
) -> None:
    unread = ({"id": issue_id, "problem": problem} for issue_id, problem in problems.items())
    rows.replace(connection, "internal.unread_issues", project, unread)


def stored_releases(connection: DuckDBPyConnection, project: str) -> list[Release]:
    query = "SELECT * EXCLUDE (project) FROM internal.source_releases WHERE project = ?"
    return [Release(**row) for row in rows.select(connection, query, [project])]


def save_releases(
    connection: DuckDBPyConnection, project: str, releases: Iterable[Release]
) -> None:
    rows.replace(connection, "internal.source_releases", project, map(as_row, releases))


def save_counts(connection: DuckDBPyConnection, project: str, counts: Iterable[CountRow]) -> None:
    numbered = ({"position": n, **as_row(row)} for n, row in enumerate(counts))
    rows.replace(connection, "internal.source_counts", project, numbered)


def stored_notices(connection: DuckDBPyConnection, project: str, stage: str) -> list[Notice]:
    query = "SELECT kind, message FROM internal.notices WHERE project = ? AND stage = ?"
    return [Notice(*row) for row in connection.execute(query, [project, stage]).fetchall()]


def save_notices(
    connection: DuckDBPyConnection, project: str, stage: str, notices: list[Notice]
) -> None:
    """Replace what that stage last had to say about the project's data."""
    if notices != stored_notices(connection, project, stage):
        connection.execute(
            "DELETE FROM internal.notices WHERE project = ? AND stage = ?", [project, stage]
        )
        whose = {"project": project, "stage": stage}
        rows.insert(connection, "internal.notices", (whose | as_row(n) for n in notices))
