"""Following a tracker's versions. Renaming or deleting one rewrites issues without marking them
as changed, so only the version's id gives it away.

A rename is applied to the stored issues. If a version in use is deleted or merged, or Bugzilla's
placeholder is given a name, everything is read again.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from msgspec.structs import replace

from faultcurve.connectors.tracker import trackers
from faultcurve.pipeline.job import Job
from faultcurve.records import Release, TrackerName, VersionField
from faultcurve.warehouse import loading


def altered(
    before: Iterable[Release], after: Iterable[Release]
) -> Iterator[tuple[Release, str | None]]:
    """Each version or milestone that has been renamed, with its new name, or deleted, with None."""
    names = {(release.kind, release.id): release.name for release in after}
    for release in before:
        is_on_issues = release.id is not None and release.kind in ("version", "milestone")
        if is_on_issues and (name := names.get((release.kind, release.id))) != release.name:
            yield release, name


def has_lost_a_used_version(
    job: Job, tracker: TrackerName, before: Sequence[Release], after: Sequence[Release]
) -> bool:
    """Its issues may have been merged into any other version, so all must be read again."""
    return any(
        loading.uses_version(job.connection, job.project.name, field, release.name)
        for release, name in altered(before, after)
        if name is None
        for field in _fields(tracker, release)
    )


def follow_renames(
    job: Job, tracker: TrackerName, before: Sequence[Release], after: Sequence[Release]
) -> None:
    renames: dict[VersionField, dict[str, str]] = defaultdict(dict)
    for release, name in altered(before, after):
        for field in _fields(tracker, release):
            if name is not None:
                renames[field][release.name] = name
    for field, names in renames.items():
        loading.rename_versions(job.connection, job.project.name, field, names)


def with_unlisted(listed: Sequence[Release], others: Iterable[Release]) -> list[Release]:
    """Add versions known only from issues, without ids: their absence from a list means nothing."""
    names = {(release.kind, release.name) for release in listed}
    ids = {(release.kind, release.id) for release in listed if release.id}
    unlisted = {
        (release.kind, release.name): replace(release, id=None)
        for release in others
        if (release.kind, release.name) not in names and (release.kind, release.id) not in ids
    }
    return [*listed, *(unlisted[key] for key in sorted(unlisted))]


def _fields(tracker: TrackerName, release: Release) -> tuple[VersionField, ...]:
    if release.kind == "milestone":
        return ("fixed_versions",)
    return trackers()[tracker].version_fields
