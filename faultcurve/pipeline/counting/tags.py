"""The tags that release runs have recorded, and the versions that they stand for and date."""

import re
from collections.abc import Collection, Iterable, Mapping
from datetime import datetime

from faultcurve.config import Project
from faultcurve.pipeline.counting.names import is_prerelease, match_version, without_tag_prefix
from faultcurve.pipeline.job import Job
from faultcurve.records import Release


def recorded_tags(job: Job) -> list[Release]:
    """Oldest first."""
    found = job.connection.execute(
        "SELECT tag, tagged_at FROM internal.tags WHERE project = ? ORDER BY tagged_at, tag",
        [job.project.name],
    )
    return [Release(name=tag, released_at=at, kind="tag") for tag, at in found.fetchall()]


def dated_by_tags(
    project: Project,
    dates: Mapping[str, datetime | None],
    tags: Iterable[Release],
    published: Iterable[Release] = (),
) -> dict[str, datetime | None]:
    """The versions' dates, with tags filling in for dates and versions that nobody else gave."""
    dates = dict(dates)
    published_at = {release.name: release.released_at for release in published}
    for tag in tags:
        name = _known_version(project, tag.name, dates) or _new_version(project, tag.name, dates)
        if name:
            dates[name] = dates.get(name) or published_at.get(tag.name) or tag.released_at
    return dates


def version_of(project: Project, tag: str, versions: Collection[str]) -> str | None:
    """The version, or the group of them, that a tag belongs to. v1.2.0-rc1 belongs to 1.2.0."""
    number = re.match(r"\D*\d+(\.\d+)*", tag)
    names = [tag, number[0]] if number and is_prerelease(tag) else [tag]
    found = (_known_version(project, name, versions, project.group) for name in names)
    return next(filter(None, found), None)


def _known_version(
    project: Project, tag: str, versions: Collection[str], group: str = "none"
) -> str | None:
    spellings = (tag, _without_project(project, tag))
    return next(filter(None, (match_version(name, versions, group) for name in spellings)), None)


def _new_version(project: Project, tag: str, versions: Collection[str]) -> str | None:
    """A name like the other versions'. None for a tag such as docs-2.1, or a pre-release."""
    if is_prerelease(tag) or not re.search(r"\d", tag):
        return None
    if not versions or _lead(tag) in map(_lead, versions):
        return tag
    number = without_tag_prefix(_without_project(project, tag))
    return None if _lead(number) else number


def _without_project(project: Project, tag: str) -> str:
    """zookeeper-3.9.0 as 3.9.0."""
    return re.sub(rf"(?i)^{re.escape(project.name)}[-_/@]", "", tag)


def _lead(name: str) -> str:
    return re.split(r"\d", name, maxsplit=1)[0]
