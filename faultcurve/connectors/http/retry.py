"""When to try a failed request again, and when to give up."""

import math
import re
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

from requests import Response
from tenacity import RetryCallState, Retrying, retry_if_exception_type

from faultcurve.config.settings import TrackerAccess
from faultcurve.connectors.http import failures
from faultcurve.progress import Progress
from faultcurve.records import moment

_SHORTEST_PAUSE_SECONDS = 1
_LONG_SILENCE_SECONDS = 20


def retrying(
    access: TrackerAccess, progress: Progress, host: str, throttled_seconds: float
) -> Retrying:
    def pause(state: RetryCallState) -> float:
        doubling = 2.0 ** (state.attempt_number - 1)
        match _failure(state):
            case failures.AskedToWait(seconds=seconds):
                return max(seconds, _SHORTEST_PAUSE_SECONDS)
            case failures.Throttled():
                return throttled_seconds * doubling
            case failures.InternalFault():
                return 0
            case _:
                return max(doubling / 2, _SHORTEST_PAUSE_SECONDS)

    def is_exhausted(state: RetryCallState) -> bool:
        retries = access.retries
        match _failure(state):
            case failures.AskedToWait():
                retries *= 2  # a tracker that names a time is alive
            case failures.InternalFault():
                retries = min(retries, 1)  # a corrupt issue stays corrupt
            case failures.TooHeavy():
                retries = min(retries, 1)  # a smaller page has the better chance
            case failures.Silent() if (state.seconds_since_start or 0) > _LONG_SILENCE_SECONDS:
                retries = min(retries, 1)
        waited = state.idle_for + state.upcoming_sleep
        return state.attempt_number > retries or waited > access.max_wait_seconds

    def wait(state: RetryCallState) -> None:
        if state.upcoming_sleep:
            is_throttled = isinstance(_failure(state), failures.Throttled)
            trouble = "is limiting requests" if is_throttled else "gave no usable reply"
            progress.wait(state.upcoming_sleep, f"{host} {trouble}")

    return Retrying(
        retry=retry_if_exception_type(failures.Unavailable),
        wait=pause,
        stop=is_exhausted,
        before_sleep=wait,
        sleep=lambda seconds: None,
        reraise=True,
    )


def server_time(reply: Response) -> datetime:
    """By the Date header, or by our own clock when the server keeps quiet."""
    return _date(reply.headers.get("Date", "")) or datetime.now(UTC)


def requested_wait(reply: Response) -> float | None:
    """Seconds, measured on the server's clock so that a wrong clock here does not matter.

    Zero, or a time in the past, says nothing of how long to wait.
    """
    after, now = reply.headers.get("Retry-After", ""), server_time(reply)
    if (seconds := _number(after)) is not None and seconds > 0:
        return seconds
    reset = reply.headers.get("X-RateLimit-Reset", "") if failures.is_out_of_quota(reply) else ""
    until = next((time for time in map(_date, (after, reset)) if time and time >= now), None)
    # One second more, as both times have been cut to whole seconds.
    return (until - now).total_seconds() + 1 if until else None


def _failure(state: RetryCallState) -> BaseException | None:
    return state.outcome.exception() if state.outcome else None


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
