"""The trackers that faultcurve knows. A new one is a package here and a line in `TRACKERS`."""

from collections.abc import Iterable, Mapping
from typing import Protocol

from faultcurve.connectors import bugzilla, github, jira
from faultcurve.connectors.payloads import Payload
from faultcurve.records import Issue, Release, TrackerName


class Tracker(Protocol):
    """Pure functions of one issue's REST payload. A malformed payload raises ValueError."""

    def owns(self, payload: Payload) -> bool:
        """Whether it looks like one of this tracker's issues."""

    def parse_issue(self, payload: Payload) -> Issue | None:
        """None for what is listed among the issues without being one."""

    def embedded_releases(self, payload: Payload) -> Iterable[Release]: ...

    def issue_url(self, payload: Payload) -> str | None:
        """The address of any issue's page, with {key} where its key goes."""


TRACKERS: Mapping[TrackerName, Tracker] = {"jira": jira, "bugzilla": bugzilla, "github": github}
