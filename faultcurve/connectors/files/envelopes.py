"""Issues inside whatever another tool wrapped them in, and flat records as a table.

The outermost objects that are a tracker's issues are read, whatever the keys above them, and also
where one is kept as text. Other objects with a creation date and a title, status or the like are
the rows of a table, unless the source also has a tracker's own issues.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any, Literal

import msgspec

from faultcurve.config.settings import IssueField
from faultcurve.connectors.files.dates import from_number
from faultcurve.connectors.files.findings import UnknownContent
from faultcurve.connectors.files.issue_tables import find_columns
from faultcurve.connectors.files.json_text import json_values
from faultcurve.connectors.files.tables import RawRow, Table, column_name
from faultcurve.connectors.files.workbooks import MAX_COLUMNS
from faultcurve.connectors.tracker import Payload, trackers
from faultcurve.decoding import TextFile

# An `issue` is one as its tracker sends it. A `record` has the titles of an issue table.
# A `page` is GraphQL's note of whether more follow.
Content = Literal["issue", "release", "record", "page"]
Mapped = Mapping[IssueField, str]

MAX_DEPTH = 12  # GraphQL's pages of edges, the deepest seen, take 7
# Comments and events too have an id, a type and a creation time.
_TELLING = {"title", "status", "resolved", "resolution", "severity", "labels", "affected_versions"}
_NAMING_KEYS = ("name", "title", "value", "__text__", "nodes", "edges", "node", "html_url", "url")


class FlatRecords(UnknownContent):
    """A JSON file that is to be read as a table."""


def is_issue(entry: Payload) -> bool:
    return any(tracker.is_whole(entry) for tracker in trackers().values())


def contents(value: Any, mapped: Mapped, depth: int = 0) -> Iterator[tuple[Content, Payload]]:
    """The outermost objects that are something we read, whatever the keys above them."""
    if depth > MAX_DEPTH:
        return
    if isinstance(value, list | Iterator):
        for item in value:
            yield from contents(item, mapped, depth + 1)
    elif not isinstance(value, dict):
        return
    elif _is_release(value):
        yield "release", value
    elif is_issue(value):
        yield "issue", value
    else:
        members = [_decoded(member) for member in value.values()]
        # What lies deeper beside an issue is its timeline, which quotes other projects' issues.
        if issues := [m for m in members if type(m) is dict and is_issue(m) and not _is_release(m)]:
            yield from (("issue", issue) for issue in issues)
        elif _is_record(tuple(value), tuple(mapped.items())):
            yield "record", value
        elif not (isinstance(value.get("event"), str) and "actor" in value):
            if isinstance(page := value.get("pageInfo"), dict):
                yield "page", page
            yield from contents(members, mapped, depth)


def holds_records(file: TextFile, mapped: Mapped) -> bool:
    found = (kind for _, value in json_values(file) for kind, _ in contents(value, mapped))
    return next((kind for kind in found if kind in ("issue", "record")), None) == "record"


def record_table(file: TextFile, mapped: Mapped) -> Table:
    """A column for each key that any record has."""
    titles: dict[str, None] = {}
    for record in _records(file, mapped):
        titles |= dict.fromkeys(record)
    columns = list(titles)[:MAX_COLUMNS]

    def rows() -> Iterator[RawRow]:
        for number, record in enumerate(_records(file, mapped), 1):
            yield number, [_cell(record.get(title)) for title in columns], False

    header = [column_name(title) for title in columns]
    return Table(file.path, columns, header, 0, None, file.doubt, rows, unit="record")


def documents(table: Table) -> Iterator[tuple[int, Any]]:
    """The JSON objects that a table keeps in its cells, each with its line."""
    for row in table.rows():
        if found := [value for value in map(_decoded, row.cells) if isinstance(value, dict)]:
            yield row.line, {str(n): value for n, value in enumerate(found)}


def as_sent(value: Any, key: str = "", depth: int = 0) -> Any:
    """Undoes what databases and data frames do to an issue.

    They keep lists as text, times as numbers or as {"$date": ...}, and null as an object of nulls.
    """
    value = _decoded(value, ('{"', "[{", '["', "[]"))
    if depth > MAX_DEPTH:
        return value
    if isinstance(value, dict):
        if len(value) == 1 and next(iter(value)).startswith("$"):
            return as_sent(next(iter(value.values())), key, depth + 1)
        members = {name: as_sent(member, name, depth + 1) for name, member in value.items()}
        return members if any(member is not None for member in members.values()) else None
    if isinstance(value, int | float) and key.endswith(("_at", "At", "_time", "_on")):
        with suppress(ValueError):
            return from_number(str(value)).isoformat()
    return value


def _records(file: TextFile, mapped: Mapped) -> Iterator[Payload]:
    """One of a list that lacks the telling keys is a row too, so that it is read or reported."""
    for _, value in json_values(file):
        for entry in value if isinstance(value, list | Iterator) else [value]:
            is_empty = True
            for kind, found in contents(entry, mapped):
                if kind in ("issue", "record"):
                    is_empty = False
                    yield found
            if is_empty and isinstance(entry, dict) and _fields(entry, mapped):
                yield entry


def _fields(keys: Iterable[str], mapped: Mapped) -> set[IssueField]:
    return set(find_columns([column_name(key) for key in keys], mapped))


@lru_cache(maxsize=256)
def _is_record(keys: tuple[str, ...], mapped: tuple[tuple[IssueField, str], ...]) -> bool:
    fields = _fields(keys, dict(mapped))
    return "created" in fields and bool(fields & _TELLING or "created" in dict(mapped))


def _is_release(entry: Payload) -> bool:
    with suppress(ValueError):
        return any(tracker.listed_releases(entry) is not None for tracker in trackers().values())
    return False


def _decoded(member: Any, openings: tuple[str, ...] = ('{"',)) -> Any:
    """Databases keep a document as text."""
    if isinstance(member, str) and member.startswith(openings):
        with suppress(msgspec.DecodeError, RecursionError):
            return msgspec.json.decode(member)
    return member


def _cell(value: Any, depth: int = 0) -> str:
    if value is None or depth > MAX_DEPTH:
        return ""
    if isinstance(value, dict):
        return _cell(next(filter(None, map(value.get, _NAMING_KEYS)), None), depth + 1)
    if isinstance(value, list):
        return "\n".join(_cell(item, depth + 1) for item in value)
    return str(value)
