"""The ways a request fails, and how a reply shows which it was.

They differ by class because python-bugzilla rebuilds an exception from its class and text alone.
"""

import json
from collections.abc import Callable
from typing import TYPE_CHECKING

from faultcurve.errors import TrackerError

if TYPE_CHECKING:
    from requests import Response  # slow to import, and a run on files needs none


class Denied(TrackerError):
    """The tracker wants a token, or refuses the one that it got."""


class OutOfScope(Denied):
    """The token is valid, but was not made for this request."""


class NotFound(TrackerError):
    """No such project, issue or endpoint, or none that we may see."""


class Gone(NotFound):
    """An endpoint that has been removed or switched off."""


class BadRequest(TrackerError):
    """The tracker does not accept what was asked."""


class Unavailable(TrackerError):
    """A failure that may pass: a server error, a dropped connection, a broken reply."""


class Throttled(Unavailable):
    """Too many requests."""


class InternalFault(Unavailable):
    """The tracker's own code broke on this request, as it does on a corrupt issue."""


class TooHeavy(Unavailable):
    """The tracker ran out of time on a page that could be made smaller."""


class Silent(Unavailable):
    """No answer in time."""


class AskedToWait(Throttled):
    """The tracker has said for how long."""

    seconds = 0.0


Failure = type[TrackerError]
# A tracker's own way of failing, from a reply and its JSON; None leaves it to the status.
Judge = Callable[["Response", object], Failure | None]

_ERROR_KEYS = {"message", "documentation_url", "status", "errorMessages", "errors"}
_BY_STATUS: dict[int, Failure] = {
    400: BadRequest,
    401: Denied,
    403: Denied,
    404: NotFound,
    408: Unavailable,
    410: Gone,
    422: BadRequest,
    429: Throttled,
}


def diagnose(reply: "Response", judge: Judge) -> tuple[Failure, str] | None:
    """How the reply failed and what it was, or None if it holds the JSON that was asked for."""
    status, body = reply.status_code, body_of(reply)
    complaint = _complaint(body)
    summary = f"HTTP {status} ({complaint})" if complaint else f"HTTP {status}"
    if failure := judge(reply, body):
        return failure, summary
    if status == 403 and ("Retry-After" in reply.headers or is_out_of_quota(reply)):
        return Throttled, summary
    if status != 200:
        other = Unavailable if status >= 500 else TrackerError
        return _BY_STATUS.get(status, other), summary
    if reply.text.lstrip("\ufeff \t\r\n").startswith("<"):
        return Denied, "a web page, such as a sign-in form, in place of data"
    if body is None:
        return Unavailable, "an empty or broken reply"
    if complaint and isinstance(body, dict) and body.keys() <= _ERROR_KEYS:
        return Unavailable, summary
    return None


def is_out_of_quota(reply: "Response") -> bool:
    remaining = reply.headers.get("X-RateLimit-Remaining")
    return remaining == "0" or (remaining is None and reply.status_code == 429)


def body_of(reply: "Response") -> object:
    """Its JSON object or list, or None."""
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
