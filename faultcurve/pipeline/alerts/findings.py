"""What is wrong with a project now, and what is in order."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from faultcurve.config import Project
from faultcurve.config.settings import Gate
from faultcurve.errors import FaultcurveError
from faultcurve.pipeline.gate import check_gate
from faultcurve.pipeline.gate.subject import Subject
from faultcurve.report import wording
from faultcurve.report.status import ProjectStatus

Topic = tuple[str, str | None]  # with its version


@dataclass(frozen=True)
class Finding:
    topic: str
    version: str | None
    is_trouble: bool
    title: str
    reason: str


def find(
    connection: DuckDBPyConnection,
    project: Project,
    status: ProjectStatus,
    known: Set[Topic],
    outcomes: Mapping[str, FaultcurveError | None],
) -> list[Finding]:
    """Only current releases can bring new trouble, but `known` trouble is followed to its end."""
    found = list(_freshness(status, outcomes))
    if status.synced_at and not status.as_of:
        found += _outlooks(status, {version for topic, version in known if topic == "outlook"})
        followed = {version for topic, version in known if topic == "severe"}
        found += _severe_faults(connection, project, status, followed)
    return found


def failure(error: object) -> Finding:
    return Finding("data", None, True, "its run failed", str(error))


def _freshness(
    status: ProjectStatus, outcomes: Mapping[str, FaultcurveError | None]
) -> Iterator[Finding]:
    """Failing and going stale are one trouble, as the first leads to the second."""
    if error := outcomes.get(status.project) or status.last_error:
        yield failure(error)
    elif status.is_stale:
        yield Finding("data", None, True, "its figures are stale", wording.alerts(status)[0])
    elif status.project in outcomes and status.synced_at:
        reason = f"Its source was read at {wording.minute(status.synced_at)}."
        yield Finding("data", None, False, "it has recovered", reason)


def _outlooks(status: ProjectStatus, followed: Set[str | None]) -> Iterator[Finding]:
    rated = {release.version: release for release in status.releases if release.outlook}
    for version, release in rated.items():
        assert release.outlook
        is_current = release in status.leads or (
            release.is_shipped and not release.outlook.is_final
        )
        if is_current or version in followed:
            is_worse = release.rating == "worse than usual"
            title = f"{version} is {'' if is_worse else 'no longer '}worse than usual"
            reason = release.outlook.reason
            reason = reason if is_worse else f"Its rating is now “{release.rating}”. {reason}"
            yield Finding("outlook", version, is_worse, title, reason)
    for version in followed - rated.keys():
        reason = "It has lost its date, or is no longer among the versions."
        yield Finding("outlook", version, False, f"{version} is no longer rated", reason)


def _severe_faults(
    connection: DuckDBPyConnection,
    project: Project,
    status: ProjectStatus,
    followed: Set[str | None],
) -> Iterator[Finding]:
    """As the gate counts them, for the whole project and for a release that has its own."""
    if (most := project.gate.max_severe) is None or not status.has_fix_times:
        return
    can_count = status.whole is not None and status.whole.severe_open is not None
    versions = [None, *(release.version for release in status.releases)]
    watched = {None, *(release.version for release in status.leads), *followed}
    for version in (each for each in versions if each in watched):
        is_own = (
            version is None or not Subject.find(connection, project, version).answers_for_project
        )
        if is_own or version in followed:
            checks = check_gate(connection, project, version, Gate(max_severe=most))
            (check,) = (each for each in checks if each.check == "severe")
            is_over = can_count and not check.passed
            state = "over" if is_over else "back within"
            title = f"{version or 'the project'} is {state} its limit of severe faults"
            yield Finding("severe", version, is_over, title, check.reason)
