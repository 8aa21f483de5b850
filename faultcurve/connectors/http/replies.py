"""What a reply says about itself: whether it failed, the server's time, and when to try again."""

import json
import math
import re
from collections.abc import Callable
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

from requests import Response

from faultcurve.connectors.http import failures
from faultcurve.connectors.payloads import moment
from faultcurve.errors import TrackerError

Failure = type[TrackerError]
# A tracker's own way of failing, from a reply and its JSON; None leaves it to the status.
Judge = Callable[[Response, object], Failure | None]

_ERROR_KEYS = {"message", "documentation_url", "status", "errorMessages", "errors"}
_BY_STATUS: dict[int, Failure] = {
    400: failures.BadRequest,
    401: failures.Denied,
    403: failures.Denied,
    404: failures.NotFound,
    408: failures.Unavailable,
    410: failures.Gone,
    422: failures.BadRequest,
    429: failures.Throttled,
}


def diagnose(reply: Response, judge: Judge) -> tuple[Failure, str] | None:
    """How the reply failed and what it was, or None if it holds the JSON that was asked for."""
    status, body = reply.status_code, _json(reply)
    complaint = _complaint(body)
    summary = f"HTTP {status} ({complaint})" if complaint else f"HTTP {status}"
    if failure := judge(reply, body):
        return failure, summary
    if status == 403 and ("Retry-After" in reply.headers or _is_out_of_quota(reply)):
        return failures.Throttled, summary
    if status != 200:
        other = failures.Unavailable if status >= 500 else TrackerError
        return _BY_STATUS.get(status, other), summary
    if reply.text.lstrip("\ufeff \t\r\n").startswith("<"):
        return failures.Denied, "a web page, such as a sign-in form, in place of data"
    if body is None:
        return failures.Unavailable, "an empty or broken reply"
    if complaint and isinstance(body, dict) and body.keys() <= _ERROR_KEYS:
        return failures.Unavailable, summary
    return None


def server_time(reply: Response) -> datetime:
    """By the Date header, or by our own clock when the server keeps quiet."""
    return _date(reply.headers.get("Date", "")) or datetime.now(UTC)


def requested_wait(reply: Response) -> float | None:
    """Seconds, measured on the server's clock so that a wrong clock here does not matter."""
    after = reply.headers.get("Retry-After", "")
    if (seconds := _number(after)) is not None:
        return max(seconds, 0)
    until = _date(after)
    if until is None and _is_out_of_quota(reply):
        until = _date(reply.headers.get("X-RateLimit-Reset", ""))
    # One second more, as both times have been cut to whole seconds.
    return max((until - server_time(reply)).total_seconds(), 0) + 1 if until else None


def _is_out_of_quota(reply: Response) -> bool:
    remaining = reply.headers.get("X-RateLimit-Remaining")
    return remaining == "0" or (remaining is None and reply.status_code == 429)


def _json(reply: Response) -> object:
    try:
        body = json.loads(reply.text)
    except (ValueError, RecursionError):
        return None
    return body if isinstance(body, dict | list) else None


def _complaint(body: object) -> str:
    """The tracker's own words. Never the raw body or the headers, which can hold cookies."""
    said = (body.get("errorMessages") or body.get("message")) if isinstance(body, dict) else None
    words = " ".join(map(str, said)) if isinstance(said, list) else str(said or "")
    return " ".join("".join(char if char.isprintable() else " " for char in words).split())


def _number(text: str) -> float | None:
    number = float(text) if re.fullmatch(r"\s*-?\d+(\.\d*)?\s*", text) else math.nan
    return number if math.isfinite(number) else None


def _date(text: str) -> datetime | None:
    """Seconds since 1970 (GitHub), ISO 8601 (Jira Cloud) or an HTTP date."""
    try:
        if (seconds := _number(text)) is not None:
            return datetime.fromtimestamp(seconds, UTC)
        return moment(text if text[:4].isdigit() else parsedate_to_datetime(text).isoformat())
    except (ValueError, OverflowError, OSError):
        return None
