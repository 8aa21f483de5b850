"""What a source yields, in one shape for every tracker.

Values keep the tracker's own words: the counting rules are applied later, in SQL, so that
changing a rule needs no new download. Every time is zone-aware.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Literal

from msgspec import Struct

# A date outside these is a slip or a placeholder, and would stretch every series over centuries.
YEARS = range(1970, 2100)

# The trackers' one registration: each name is a package in `connectors` that declares a `TRACKER`.
TrackerName = Literal["jira", "bugzilla", "github"]

# Whose conventions the counting rules follow: a tracker's, a plain table's, or ready-made counts.
SourceKind = Literal[TrackerName, "table", "counts"]

# Why a lack of faults may not be growth, each with the words that go before its first day.
DoubtKind = Literal["unlabelled", "reports_stop"]
DOUBTS: dict[DoubtKind, str] = {
    "unlabelled": "the bug label has been out of use since",
    "reports_stop": "the file's reports stop on",
}

VersionField = Literal["affected_versions", "fixed_versions"]

_EXAMPLES = 3


class ResolutionChange(Struct, frozen=True, gc=False):
    """A resolution being set, or cleared (None) by a reopening."""

    at: datetime
    resolution: str | None


class Issue(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One issue, without people or comments. Never a pull request."""

    id: str  # survives moves and renames
    key: str  # what people quote: ZOOKEEPER-449, 122442
    created_at: datetime
    updated_at: datetime | None = None
    title: str | None = None
    issue_type: str | None = None  # None when the source does not say
    status: str | None = None
    closed: bool | None = None  # by the status alone; None when the source does not say
    resolution: str | None = None  # GitHub's state_reason; None when there is none
    resolved_at: datetime | None = None  # when the present resolution was set, if known
    history: Sequence[ResolutionChange] = ()  # oldest first; empty when not known
    severity: str | None = None  # Jira's priority
    components: Sequence[str] = ()
    labels: Sequence[str] = ()
    affected_versions: Sequence[str] = ()  # without placeholders such as "unspecified"
    fixed_versions: Sequence[str] = ()  # fix versions or the milestone
    duplicate_of: str | None = None
    reported_version: str | None = None  # as the report's own text states it: 1.2.3, 0.10.0-dev


class Release(Struct, frozen=True, kw_only=True):
    """A named version. `released_at` is None until it has shipped: a plan is not a date."""

    name: str
    released_at: datetime | None = None  # midnight UTC when only the day is known
    kind: Literal["version", "milestone", "release", "tag"] = "version"
    prerelease: bool = False
    id: str | None = None  # the tracker's, unique within a kind; reveals a rename
    planned_at: datetime | None = None  # when it is due, until it has shipped


class CountRow(Struct, frozen=True, kw_only=True):
    """One interval of a count table, ending at `t` on the version's own clock."""

    version: str | None
    t: float
    detected: int
    corrected: int | None = None


class Notice(Struct, frozen=True):
    """Something wrong with the data that its readers should know, such as an unreadable row."""

    kind: str  # a short snake_case name
    message: str


def one_of_each_kind(notices: Iterable[Notice]) -> list[Notice]:
    """Several of a kind become one, with their number and the first few as examples."""
    by_kind: dict[str, list[str]] = {}
    for notice in notices:
        by_kind.setdefault(notice.kind, []).append(notice.message)
    joined = []
    for kind, messages in by_kind.items():
        text = " ".join(messages[:_EXAMPLES])
        if len(messages) > 1:
            among = ", such as" if messages[_EXAMPLES:] else ""
            text = f"{len(messages):,} warnings ({kind.replace('_', ' ')}){among}: {text}"
        joined.append(Notice(kind, text))
    return joined


def moment(text: str) -> datetime:
    """An ISO 8601 date or time. The trackers mean UTC where they name no zone."""
    try:
        parsed = datetime.fromisoformat(text)
        return parsed.astimezone(UTC) if parsed.tzinfo else parsed.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise ValueError(f"{text[:40]!r} is not an ISO 8601 time") from None


def optional_moment(text: str | None) -> datetime | None:
    return moment(text) if text else None


def planned_moment(text: str | None) -> datetime | None:
    """None for a placeholder such as 9999-12-31, or a slip: a plan is not worth an error."""
    with suppress(ValueError):
        if text and (planned := moment(text)).year in YEARS:
            return planned
    return None


def stray_time(issue: Issue) -> datetime | None:
    """A time that would place the issue in a week outside `YEARS`, if it has one."""
    for time in (issue.created_at, issue.resolved_at or (issue.closed and issue.updated_at)):
        if time and time.year not in YEARS:
            return time
    return None


def outside_span(time: datetime) -> str:
    return f"the date {time.date()} is outside the limit of {YEARS[0]} to {YEARS[-1]}"


def utc_text(time: datetime) -> str:
    """Without the Z, Bugzilla would read it in the server's own zone."""
    return f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def storable(text: str | None) -> str | None:
    """A title cut in the middle of an emoji ends in half a character, which UTF-8 cannot hold."""
    return text if text is None or text.isascii() else text.encode(errors="replace").decode()
