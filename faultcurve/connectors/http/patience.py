"""When to try a failed request again, and when to give up."""

from dataclasses import dataclass

from tenacity import RetryCallState, Retrying, retry_if_exception_type

from faultcurve.config.settings import TrackerAccess
from faultcurve.connectors.http.failures import (
    AskedToWait,
    InternalFault,
    Silent,
    Throttled,
    Unavailable,
)
from faultcurve.progress import Progress

_SHORTEST_PAUSE_SECONDS = 1
_LONG_SILENCE_SECONDS = 20


@dataclass(frozen=True)
class Patience:
    access: TrackerAccess
    progress: Progress
    host: str
    throttled_seconds: float  # the first pause after being throttled for an unstated time

    def retrying(self) -> Retrying:
        return Retrying(
            retry=retry_if_exception_type(Unavailable),
            wait=self._pause,
            stop=self._is_exhausted,
            before_sleep=self._wait,
            sleep=lambda seconds: None,
            reraise=True,
        )

    def _pause(self, state: RetryCallState) -> float:
        doubling = 2.0 ** (state.attempt_number - 1)
        match _failure(state):
            case AskedToWait(seconds=seconds):
                return max(seconds, _SHORTEST_PAUSE_SECONDS)
            case Throttled():
                return self.throttled_seconds * doubling
            case InternalFault():
                return 0
            case _:
                return max(doubling / 2, _SHORTEST_PAUSE_SECONDS)

    def _is_exhausted(self, state: RetryCallState) -> bool:
        retries = self.access.retries
        match _failure(state):
            case AskedToWait():
                retries *= 2  # a tracker that names a time is alive
            case InternalFault():
                retries = min(retries, 1)  # a corrupt issue stays corrupt
            case Silent() if (state.seconds_since_start or 0) > _LONG_SILENCE_SECONDS:
                retries = min(retries, 1)
        waited = state.idle_for + state.upcoming_sleep
        return state.attempt_number > retries or waited > self.access.max_wait_seconds

    def _wait(self, state: RetryCallState) -> None:
        if state.upcoming_sleep:
            trouble = (
                "is limiting requests"
                if isinstance(_failure(state), Throttled)
                else "gave no usable reply"
            )
            self.progress.wait(state.upcoming_sleep, f"{self.host} {trouble}")


def _failure(state: RetryCallState) -> BaseException | None:
    return state.outcome.exception() if state.outcome else None
