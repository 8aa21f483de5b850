"""From the text of an issue's fields, as tables and XML exports hold it, to a record."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from datetime import datetime

from faultcurve.config.settings import IssueField
from faultcurve.connectors.files.dates import DateReader, check_span
from faultcurve.connectors.files.findings import Context, Findings
from faultcurve.connectors.files.tables import quoted, version_text
from faultcurve.connectors.tracker import Conventions
from faultcurve.records import Issue
from faultcurve.vocabulary import is_named

# A field's non-empty values. A field that the export lacks is absent.
Fields = Mapping[IssueField, Sequence[str]]

DATE_FIELDS: tuple[IssueField, ...] = ("created", "resolved", "updated", "status_changed")

_NOTHING = frozenset({"-", "--", "---", "n/a", "#n/a", "na", "nan", "nat", "null", "none", "[]"})
_NO_DATE = re.compile(r"0000-00-00|0001-01-01|1899-12-3[01]|1900-01-0[01]|1970-01-01|9999-12-31")
# As Bugzilla's pages and hand-kept tables write it: RESOLVED FIXED, Closed (Duplicate).
_WITH_RESOLUTION = re.compile(r"(closed|resolved|verified)(?:\W+as)?\W+(\w.*?)\)?", re.IGNORECASE)
# A reply's list of objects in one cell, as JSON or as Python prints it.
_NAME_IN_OBJECT = re.compile(r"""[{ ,]["']?name["']?: ?(["'])(.*?)\1""")
_DOTTED = re.compile(r"\d\.\d")


def issue_from(
    fields: Fields,
    conventions: Conventions,
    dates: DateReader,
    place: str,
    context: Context,
    findings: Findings,
    repository: str = "",
) -> Issue:
    """Raises ValueError for an entry that cannot be counted; lesser flaws become findings."""

    def one(field: IssueField) -> str | None:
        values = fields.get(field)
        if not values or is_nothing(values[0]):
            return None
        return values[0] if field == "title" else unicodedata.normalize("NFKC", values[0])

    def when(field: IssueField) -> datetime | None:
        if (text := one(field)) is None or _NO_DATE.match(text):
            return None
        try:
            moment = dates.read(text, place)
        except ValueError as error:
            findings.flag("unreadable_date", place, f"{error}, so it has no {field} time")
            return None
        check_span(moment, place)
        return moment

    def many(field: IssueField) -> tuple[str, ...]:
        values = _listed(field, fields.get(field, ()), conventions)
        return tuple(value for value in values if is_named(value) and not is_nothing(value))

    if (created := one("created")) is None:
        raise ValueError("it has no creation date")
    created_at = dates.read(created, place)
    check_span(created_at, place)
    if (key := one("key") or one("id")) is None:
        raise ValueError("it has no id")
    status, resolution = one("status"), one("resolution")
    words = context.words
    is_mapped = status is not None and words.is_own(status)
    both = None if is_mapped else _WITH_RESOLUTION.fullmatch(status or "")
    if both and "resolution" not in fields:
        status, resolution = both.groups()
    if resolution and not words.is_own(resolution) and words.resolution(resolution) == "open":
        resolution = None
    if is_mapped:
        closed = words.is_closed(status or "")
    elif conventions.only_resolution_closes and "resolution" in fields:
        closed = resolution is not None
    else:
        closed = words.is_closed(one("status_category") or status or "")
    if closed is None and status and fields.keys().isdisjoint(("resolution", "resolved")):
        findings.note(
            "unknown_status",
            f"Nothing says whether the status {quoted(status)} is open or closed. "
            "Add a column with the resolution or the closing date, or map it under `outcomes`.",
        )
    resolved_at = None
    # A reopened issue may keep the time of its last closing.
    if resolution or closed is not False:
        resolved_at = when("resolved") or (when("status_changed") if closed else None)
    return Issue(
        id=one("id") or key,
        key=key,
        created_at=created_at,
        updated_at=when("updated"),
        title=one("title"),
        issue_type=(one("type") or "").rstrip(".") or None,
        status=status,
        closed=closed,
        resolution=resolution,
        resolved_at=resolved_at,
        severity=one("severity"),
        components=many("components"),
        labels=many("labels"),
        affected_versions=many("affected_versions"),
        fixed_versions=many("fixed_versions"),
        duplicate_of=one("duplicate_of") if "duplicate" in (resolution or "").lower() else None,
        reported_version=context.hints.version_in("\n".join(fields.get("body", ())), repository),
    )


def is_nothing(value: str) -> bool:
    return value.lower() in _NOTHING


def _listed(field: IssueField, values: Sequence[str], conventions: Conventions) -> Sequence[str]:
    """The items of a cell that holds a list. Trackers allow commas in names, so not every one."""
    if len(values) == 1 and values[0].startswith("[{"):
        return [name for _, name in _NAME_IN_OBJECT.findall(values[0])]
    if field.endswith("versions"):
        values = list(map(version_text, values))
    if len(values) != 1 or not re.search(r"[,;|\n]|^\[.*\]$", values[0]):
        return values
    inner = values[0][1:-1] if values[0][0] + values[0][-1] == "[]" else values[0]
    items = [item.strip("'\" ") for item in re.split(r"[,;|\n]", inner)]
    if conventions.names_have_commas and field != "labels":
        return items if all(map(_DOTTED.search, items)) else values
    return items
