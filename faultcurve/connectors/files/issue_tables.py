"""Issues in a table: a tracker's CSV export, a sheet, or any list with a row for each."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from datetime import datetime
from functools import partial

from msgspec.structs import replace

from faultcurve import translations
from faultcurve.config.settings import FileLayout, IssueField
from faultcurve.connectors.files.dates import DateCells, DateReader
from faultcurve.connectors.files.fields import DATE_FIELDS, is_nothing, issue_from
from faultcurve.connectors.files.findings import Context, Findings, Tally, UnknownContent
from faultcurve.connectors.files.origins import Origins
from faultcurve.connectors.files.suggestions import suggestions
from faultcurve.connectors.files.tables import (
    Table,
    TableRow,
    cell_text,
    column_name,
    cut_short,
    quoted,
)
from faultcurve.connectors.tracker import Conventions, conventions_of, trackers
from faultcurve.errors import InputError
from faultcurve.records import Issue, SourceKind, TrackerName

Columns = dict[IssueField, list[int]]  # Jira repeats a column for each item of a list

# Each in order of preference.
_TITLES: dict[IssueField, str] = {
    "id": "issue id, bug id, id, defect id, ticket id, work item id",
    "key": "issue key, key, number, issue number, bug number, iid, #, issue, ticket",
    "created": """created, created at, opened, open date, creation time, creation ts, created on,
        created date, creation date, date created, create date, opened at, opened on, opened date,
        date opened, reported, reported at, reported on, reported date, date reported,
        detected at, detected on, date found, submitted, date submitted, detected, date,
        created at (UTC)""",
    "resolved": """resolved, resolved at, resolution date, last resolved, cf last resolved,
        resolved on, resolved date, date resolved, fixed at, fixed on, fixed date, fix date,
        date fixed, corrected at, closed at, closed on, closed date, close date, date closed,
        last closed, cf last closed, completed at, closed, fixed, corrected,
        closed at (UTC)""",
    "updated": """updated, updated at, changed, changed date, last change time, delta ts,
        updated on, updated date, last updated, modified, last modified, last update,
        updated at (UTC)""",
    "title": "summary, title, short desc, short short desc, subject",
    "type": "issue type, work type, work item type, type, bug type, tracker, kind",
    "status": "status, state, bug status",
    "status_category": "status category",
    "status_changed": "status category changed, closed date, state change date",
    "resolution": "resolution, state reason, outcome",
    "severity": "severity, bug severity, priority",
    "components": "components, component, area path",
    "labels": "labels, label, keywords, tags",
    "affected_versions": """affects versions, affects version, affected versions,
        affected version, version, versions, found in, found in version, product version,
        release""",
    "fixed_versions": """fix versions, fix version, fixed versions, fixed version,
        target milestone, milestone, fixed in version, target version, fixed in""",
    "duplicate_of": "duplicate of, dupe of, dup id, outward issue link (duplicate)",
    "body": "body, issue body, description",
}
# After those, any of these events in any of these forms.
_EVENTS: dict[IssueField, str] = {
    "created": "detected detection found discovered discovery raised logged submitted submission",
    "resolved": "corrected correction resolution completion",
}
_FORMS = ("{} date", "date {}", "date of {}", "{} on", "{} at")
_NAMES = {
    field: [
        column_name(title)
        for title in (
            *english.split(","),
            *translations.titles(field),
            *(form.format(event) for event in _EVENTS.get(field, "").split() for form in _FORMS),
        )
    ]
    for field, english in _TITLES.items()
}
_REDMINE_NAMES = {
    field: [*names, *map(column_name, translations.redmine_titles(field))]
    for field, names in _NAMES.items()
}
# Azure DevOps says there why an item is in its state, whichever that is.
_REASONS = ("resolvedreason", "reason")
_MOVED = re.compile("Moved (to|out of) state ")  # its reason where a workflow gives none
# Without one of these, wrong issues count or none is corrected.
_DECISIVE: tuple[IssueField, ...] = (
    "created",
    "resolved",
    "type",
    "status",
    "resolution",
    "key",
    "affected_versions",
)
_RELEASE_SHEET = re.compile(r".*\d\.\d.*|(release|rel|r|version|v) ?\d+", re.IGNORECASE)
_LISTS = ("components", "labels", "affected_versions", "fixed_versions")
_IDENTITY: tuple[IssueField, ...] = ("id", "key")
_GROUPED = re.compile(r"\d{1,3}([,. ]\d{3})+")
_AS_FLOAT = re.compile(r"\d+([.,]\d+)?E\+\d\d?|\d+[.,]0+")
_HALF_A_DAY = re.compile(r"\d{4}-\d\d-\d")


def known_names(mapped: Mapping[IssueField, str]) -> Set[str]:
    ours = {name for names in _REDMINE_NAMES.values() for name in names}
    return ours | set(map(column_name, mapped.values()))


def find_columns(header: Sequence[str], mapped: Mapping[IssueField, str]) -> Columns:
    """The positions of each field that the header has. The user's mapping comes first."""
    taken = set(map(column_name, mapped.values()))
    columns: Columns = {}
    is_redmines = "#" in header  # the only title that it has in every language
    for field, names in (_REDMINE_NAMES if is_redmines else _NAMES).items():
        wanted = _spellings(mapped[field]) if field in mapped else names
        for name in wanted:
            if name in header and (field in mapped or name not in taken):
                # pandas and Excel's tables number the repeats: "Labels.1", "Labels2".
                repeat = re.escape(name) + (r"\d*" if field in _LISTS else "")
                columns[field] = [
                    n for n, other in enumerate(header) if re.fullmatch(repeat, other)
                ]
                break
    reasons = [header.index(name) for name in _REASONS if name in header]
    if reasons and "workitemtype" in header and "status" in columns:
        columns.setdefault("resolution", reasons)
    return columns


def sheet_version(table: Table) -> str | None:
    """The release that a sheet is named for."""
    return table.sheet if _RELEASE_SHEET.fullmatch(table.sheet or "") else None


def _spellings(title: str) -> list[str]:
    """Jira heads a custom field's column "Custom field (Its name)"."""
    return [column_name(title), column_name(f"Custom field ({title})")]


def table_issues(
    table: Table,
    layout: FileLayout,
    tracker: TrackerName | None,
    context: Context,
    findings: Findings,
    neighbours: Callable[[], DateCells],
    version: str | None = None,
) -> Iterator[Issue]:
    """`neighbours` gives the dates of the files beside this one, should its own be ambiguous.

    `version` is that of every row, if no column says.
    """
    exporters = (name for name, other in trackers().items() if other.owns_header(set(table.header)))
    kind: SourceKind = tracker or next(exporters, None) or "table"
    conventions = conventions_of(kind)
    marks = conventions.pull_request_columns
    origins = None if marks is None else Origins(table, marks)
    version_fields = set(filter(conventions.is_version_field, table.header))
    _check_columns(table, layout, conventions, findings)
    findings.saw(kind, table.path)
    found = find_columns(table.header, layout.columns)
    if table.header[found["created"][0]].endswith("utc"):
        layout = layout.model_copy(update={"time_zone": "UTC"})
    has_reasons = "resolution" not in layout.columns and any(
        table.header[n] in _REASONS for n in found.get("resolution", ())
    )
    dates = DateReader(layout, partial(date_cells, table, layout), neighbours)
    tally, identities = (
        Tally(findings),
        _Identities(findings, table.path.name + (table.sheet or "")),
    )
    for row, columns in _bound_rows(table, layout):
        if row.unended and _stops_inside_a_date(row, columns, dates):
            raise cut_short(row.place)
        fields = {
            field: [text for n in positions if (text := cell_text(row.cells[n]))]
            for field, positions in columns.items()
        }
        if version:
            fields.setdefault("affected_versions", [version])
        if has_reasons:
            is_closed = context.words.is_closed("".join(fields.get("status", ())))
            reasons = fields.get("resolution", []) if is_closed else []
            fields["resolution"] = sorted(  # Resolved Reason is Fixed unless someone changes it
                ("Done" if _MOVED.match(reason) else reason for reason in reasons),
                key=lambda reason: context.words.resolution(reason) in ("fixed", None),
            )
        identities.complete(fields)
        repository = ""
        if origins and (cells := origins.cells(row)):
            numbers = [number.lstrip("#!") for f in _IDENTITY for number in fields.get(f, ())]
            if origins.is_pull_request(cells, numbers):
                left_out = f"The pull requests and the like in {table.path} were left out."
                findings.note("pull_requests", left_out)
                continue
            repository = origins.repository(cells, numbers)
        try:
            if row.flaw and len(row.cells) > len(row.header):
                raise ValueError(row.flaw)
            issue = issue_from(fields, conventions, dates, row.place, context, findings, repository)
        except ValueError as error:
            tally.reject(row.place, row.flaw or error)
            continue
        if row.flaw:
            findings.flag("short_row", row.place, f"{row.flaw}; the rest were taken as empty")
        tally.read += 1
        if version_fields:
            named = zip(row.header, row.cells, strict=False)
            own = {name: cell_text(cell) for name, cell in named if name in version_fields}
            issue = conventions.with_version_fields(issue, own)
        if repository:
            findings.repositories.add(repository.lower())
            issue = context.placed(issue, repository)
        yield identities.distinct(issue, row.place)
    tally.close()


def date_cells(table: Table, layout: FileLayout) -> DateCells:
    for row, columns in _bound_rows(table, layout):
        for field in () if row.flaw else DATE_FIELDS:
            for position in columns.get(field, ()):
                yield row.place, row.cells[position]


def _bound_rows(table: Table, layout: FileLayout) -> Iterator[tuple[TableRow, Columns]]:
    header, columns = table.header, find_columns(table.header, layout.columns)
    for row in table.rows():
        if row.header is not header:
            header, columns = row.header, find_columns(row.header, layout.columns)
        yield row, columns


def _stops_inside_a_date(row: TableRow, columns: Columns, dates: DateReader) -> bool:
    text, last = cell_text(row.cells[-1]), len(row.cells) - 1
    if not text[:1].isdigit() or not any(last in columns.get(field, ()) for field in DATE_FIELDS):
        return False
    try:
        dates.read(text, row.place)
    except ValueError:
        return True
    return bool(_HALF_A_DAY.fullmatch(text))


def _check_columns(
    table: Table, layout: FileLayout, conventions: Conventions, findings: Findings
) -> None:
    columns = find_columns(table.header, layout.columns)
    useful = conventions.useful_columns
    refusal = InputError if len(columns.keys() - {"body"}) > 2 else UnknownContent
    for field, title in layout.columns.items():
        if field not in columns:
            advice = f"Correct columns.{field} in the settings."
            raise table.lacks(f"column {title!r}", advice, refusal)
    missing = {field: title for field, title in useful.items() if field not in columns}
    if columns.keys().isdisjoint(_IDENTITY):
        missing["key"] = conventions.key_column
    # Whoever had to name the creation date may have more titles that we do not know.
    is_foreign = "created" in missing or "created" in layout.columns
    unnamed = [field for field in _DECISIVE if is_foreign and field not in columns]
    if not missing and not unnamed:
        return
    guessed = suggestions(table, {n for found in columns.values() for n in found}, columns)
    export = conventions.export_advice if conventions.is_own_export(set(table.header)) else ""
    if "created" in missing:
        if not export and "created" not in guessed.likely:
            export = "Export it again with the dates of creation and closing among its columns. "
        what = (
            f'column for the creation date ("{useful["created"]}"), '
            "without which faults cannot be counted by week"
        )
        raise table.lacks(what, export + guessed.advice(unnamed), refusal)
    for field in unnamed:
        if field in guessed.likely or (guessed.words and field in ("type", "resolution")):
            missing.setdefault(field, field)
    if missing:
        titles = " or ".join(f'"{title}"' for title in missing.values())
        advice = export + guessed.advice(missing)
        findings.note("missing_column", f"The export has no column {titles}. {advice}")


def _unformatted(identity: str) -> str:
    """An id without the formatting that a spreadsheet gives a number."""
    if _GROUPED.fullmatch(identity):
        return re.sub(r"\D", "", identity)
    if _AS_FLOAT.fullmatch(identity):
        return f"{float(identity.replace(',', '.')):.0f}"
    return identity


class _Identities:
    """Keeps one file's issues apart, and lets overlapping files agree on which is which."""

    def __init__(self, findings: Findings, origin: str) -> None:
        self._findings, self._origin = findings, origin
        self._created: dict[str, datetime] = {}
        self._repeats: Counter[str] = Counter()

    def complete(self, fields: dict[IssueField, list[str]]) -> None:
        for field in _IDENTITY:
            if values := fields.get(field):
                fields[field] = [] if is_nothing(values[0]) else [_unformatted(values[0])]
        if not any(map(fields.get, _IDENTITY)):
            # Without a title, rows of two files that share a date need not be the same issue.
            content = repr((fields.get("created"), fields.get("title") or self._origin))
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
