"""Issues in a table: a tracker's CSV export, a sheet, or any list with a row for each."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial

from msgspec.structs import replace

from faultcurve.config.settings import FileLayout, IssueField
from faultcurve.connectors.files.columns import (
    PULL_REQUEST,
    USEFUL,
    Columns,
    advice,
    exporter,
    find_columns,
)
from faultcurve.connectors.files.dates import DateCells, DateReader
from faultcurve.connectors.files.fields import DATE_FIELDS, is_nothing, issue_from
from faultcurve.connectors.files.findings import Findings, Tally, UnknownContent
from faultcurve.connectors.files.tables import Row, Table, cell_text, cut_short, quoted
from faultcurve.errors import InputError
from faultcurve.records import Issue, SourceKind, TrackerName

_IDENTITY: tuple[IssueField, ...] = ("id", "key")
_GROUPED = re.compile(r"\d{1,3}([,. ]\d{3})+")
_AS_FLOAT = re.compile(r"\d+([.,]\d+)?E\+\d\d?|\d+[.,]0+")
_NO = ("", "false", "no", "0", "{}")
_HALF_A_DAY = re.compile(r"\d{4}-\d\d-\d")


def table_issues(
    table: Table,
    layout: FileLayout,
    tracker: TrackerName | None,
    findings: Findings,
    neighbours: Callable[[], DateCells],
) -> Iterator[Issue]:
    """`neighbours` gives the dates of the files beside this one, should its own be ambiguous."""
    kind = tracker or exporter(table.header)
    _check_columns(table, layout, kind, findings)
    findings.saw(kind, table.path)
    dates = DateReader(layout, partial(date_cells, table, layout), neighbours)
    tally, identities = Tally(findings), _Identities(findings)
    for row, columns in _bound_rows(table, layout):
        if row.unended and _stops_inside_a_date(row, columns, dates):
            raise cut_short(row.place)
        if kind == "github" and _is_pull_request(row):
            findings.note("pull_requests", f"The pull requests in {table.path} were left out.")
            continue
        fields = {
            field: [text for n in positions if (text := cell_text(row.cells[n]))]
            for field, positions in columns.items()
        }
        identities.complete(fields, table)
        try:
            if row.flaw and len(row.cells) > len(row.header):
                raise ValueError(row.flaw)
            issue = issue_from(fields, kind, dates, row.place, findings)
        except ValueError as error:
            tally.reject(row.place, row.flaw or error)
            continue
        if row.flaw:
            findings.flag("short_row", row.place, f"{row.flaw}; the rest were taken as empty")
        tally.read += 1
        yield identities.distinct(issue, row.place)
    tally.close()


def date_cells(table: Table, layout: FileLayout) -> DateCells:
    for row, columns in _bound_rows(table, layout):
        for field in () if row.flaw else DATE_FIELDS:
            for position in columns.get(field, ()):
                yield row.place, row.cells[position]


def _bound_rows(table: Table, layout: FileLayout) -> Iterator[tuple[Row, Columns]]:
    header, columns = table.header, find_columns(table.header, layout.columns)
    for row in table.rows():
        if row.header is not header:
            header, columns = row.header, find_columns(row.header, layout.columns)
        yield row, columns


def _is_pull_request(row: Row) -> bool:
    marks = (cell_text(row.cells[n]) for n, name in enumerate(row.header) if name in PULL_REQUEST)
    return any(mark.lower() not in _NO and not is_nothing(mark) for mark in marks)


def _stops_inside_a_date(row: Row, columns: Columns, dates: DateReader) -> bool:
    text, last = cell_text(row.cells[-1]), len(row.cells) - 1
    if not text[:1].isdigit() or not any(last in columns.get(field, ()) for field in DATE_FIELDS):
        return False
    try:
        dates.read(text, row.place)
    except ValueError:
        return True
    return bool(_HALF_A_DAY.fullmatch(text))


def _check_columns(table: Table, layout: FileLayout, kind: SourceKind, findings: Findings) -> None:
    columns = find_columns(table.header, layout.columns)
    refusal = InputError if len(columns) > 2 else UnknownContent
    for field, title in layout.columns.items():
        if field not in columns:
            raise refusal(
                f"{table.path} has no column {title!r}; it has {table.listed_titles()}. "
                f"Correct columns.{field} in the settings."
            )
    if "created" not in columns:
        raise refusal(
            f'{table.path} has no column for the creation date ("{USEFUL[kind]["created"]}"), '
            f"without which faults cannot be counted by week; it has {table.listed_titles()}. "
            + advice(kind, "created")
        )
    missing = {field: title for field, title in USEFUL[kind].items() if field not in columns}
    if columns.keys().isdisjoint(_IDENTITY):
        missing["key"] = "Issue key" if kind == "jira" else "id"
    if missing:
        titles = " or ".join(f'"{title}"' for title in missing.values())
        findings.note(
            "missing_column",
            f"The export has no column {titles}. {advice(kind, next(iter(missing)))}",
        )


def _unformatted(identity: str) -> str:
    """An id without the formatting that a spreadsheet gives a number."""
    if _GROUPED.fullmatch(identity):
        return re.sub(r"\D", "", identity)
    if _AS_FLOAT.fullmatch(identity):
        return f"{float(identity.replace(',', '.')):.0f}"
    return identity


class _Identities:
    """Keeps one file's issues apart, and lets overlapping files agree on which is which."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._created: dict[str, datetime] = {}
        self._repeats: Counter[str] = Counter()

    def complete(self, fields: dict[IssueField, list[str]], table: Table) -> None:
        for field in _IDENTITY:
            if values := fields.get(field):
                fields[field] = [] if is_nothing(values[0]) else [_unformatted(values[0])]
        if not any(map(fields.get, _IDENTITY)):
            # Without a title, rows of two files that share a date need not be the same issue.
            content = repr((fields.get("created"), fields.get("title") or table.path.name))
            digest = hashlib.sha256(content.encode()).hexdigest()[:12]
            self._repeats[digest] += 1
            fields["id"] = [f"{digest}-{self._repeats[digest]}"]

    def distinct(self, issue: Issue, place: str) -> Issue:
        if issue.id not in self._created:
            self._created[issue.id] = issue.created_at
            return issue
        repeated = f"the id {quoted(issue.id)} is in an earlier row"
        if self._created[issue.id] == issue.created_at:
            self._findings.flag("repeated_id", place, f"{repeated} too; the issue counts once")
            return issue
        self._findings.flag("repeated_id", place, f"{repeated} with another date; both count")
        return replace(issue, id=f"{issue.id}@{issue.created_at.isoformat()}")
