"""What the trackers' payloads have in common."""

from datetime import UTC, datetime
from typing import Any, TypeVar

import msgspec

from faultcurve.records import YEARS, Issue

Payload = dict[str, Any]
Shape = TypeVar("Shape")


def shaped(payload: object, shape: type[Shape], what: str) -> Shape:
    """The payload checked against its expected shape, or a ValueError naming the field at fault."""
    try:
        return msgspec.convert(payload, shape)
    except msgspec.ValidationError as error:
        raise ValueError(f"not {what}: {error}") from None


def moment(text: str) -> datetime:
    """An ISO 8601 date or time. The trackers mean UTC where they name no zone."""
    try:
        parsed = datetime.fromisoformat(text)
        return parsed.astimezone(UTC) if parsed.tzinfo else parsed.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise ValueError(f"{text[:40]!r} is not an ISO 8601 time") from None


def optional_moment(text: str | None) -> datetime | None:
    return moment(text) if text else None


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
