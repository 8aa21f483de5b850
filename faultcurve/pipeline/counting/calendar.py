"""Which versions a project has, and when each was released."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, time

from msgspec.structs import replace

from faultcurve.config import Project
from faultcurve.config.settings import Split
from faultcurve.pipeline.counting.names import bare_version, is_prerelease, natural_key, series_of
from faultcurve.pipeline.counting.tags import dated_by_tags
from faultcurve.records import YEARS, Release


@dataclass(frozen=True)
class VersionName:
    """A name as the source has it, and the series that it belongs to."""

    name: str
    version: str
    natural_order: int
    released_at: datetime | None
    known_from: datetime | None  # when its existence is first on record; None if never


def version_names(
    project: Project,
    split: Split,
    from_source: list[Release],
    tags: list[Release],
    chosen_from: Iterable[str],
    first_mentions: Mapping[str, datetime],
) -> list[VersionName]:
    """Every name that `include` lets through.

    `tags` are those that release runs have recorded.
    `chosen_from` are the names on issues that the split chooses among.
    """
    given = given_releases(project)
    from_source = list(map(_plausible, from_source))
    published = _of_kind(from_source, "tag") + _of_kind(from_source, "release")
    if split == "window":
        aside = {release.name for release in published if release.prerelease}
        listed = published + _of_kind(from_source, "version")
        if not given and not any(r.released_at and r.name not in aside for r in listed):
            listed = _of_kind(from_source, "milestone")
        dates = dated_by_tags(project, _dates(listed, [], given), tags)
        dates = {n: at for n, at in dates.items() if at and n not in aside and _opens_window(n)}
    else:
        listed = [Release(name=name) for name in chosen_from] + _of_kind(from_source, "version")
        if split == "fixed":
            listed += _of_kind(from_source, "milestone")
        dates = dated_by_tags(project, _dates(listed, published, given), tags, published)

    kept = [name for name in dates if re.search(project.include or "", name)]
    series = {name: series_of(name, project.group) for name in kept}
    order = {name: n for n, name in enumerate(sorted(set(series.values()), key=natural_key))}
    # A file reveals its versions only through its issues, so a file cut short knows fewer.
    revealed = {
        release.name
        for release in from_source
        if not project.is_live and release.kind in ("version", "milestone")
    }

    def known_from(name: str) -> datetime | None:
        mention = first_mentions.get(name)
        if mention and name in revealed:
            return mention
        return min(filter(None, (mention, dates[name])), default=None)

    return [VersionName(n, series[n], order[series[n]], dates[n], known_from(n)) for n in kept]


def given_releases(project: Project) -> list[Release]:
    """The dates that the user gave, the settings' own after those of the `releases` file."""
    given = []
    if project.releases is not None:
        from faultcurve.connectors.files.release_dates import read_release_dates

        given += read_release_dates(project.path(project.releases), project)
    return given + [
        Release(name=name, released_at=datetime.combine(day, time(), UTC))
        for name, day in project.release_dates.items()
    ]


def _dates(
    listed: list[Release], published: list[Release], given: list[Release]
) -> dict[str, datetime | None]:
    """The listed versions' dates, corrected by published releases and then by the user's."""
    dates: dict[str, datetime | None] = {}
    for release in listed:
        dates[release.name] = release.released_at or dates.get(release.name)
    spellings: dict[str, list[str]] = {}
    for name in dates:
        spellings.setdefault(bare_version(name), []).append(name)
    for releases, may_add in ((published, False), (given, True)):
        # Exact names go last, so that 3.4's date does not overwrite 3.4.0's own.
        for release in sorted(releases, key=lambda release: release.name in dates):
            names = spellings.get(bare_version(release.name), [release.name] if may_add else [])
            for name in [release.name] if release.name in names else names:
                dates[name] = release.released_at or dates.get(name)
    return dates


def _plausible(release: Release) -> Release:
    """Release dates are typed by hand, and a tracker accepts the year 0014 for 2014."""
    is_stray = release.released_at and release.released_at.year not in YEARS
    return replace(release, released_at=None) if is_stray else release


def _of_kind(releases: list[Release], kind: str) -> list[Release]:
    return [release for release in releases if release.kind == kind]


def _opens_window(name: str) -> bool:
    """Names with no number, such as "stable" and "nightly", are moving pointers."""
    return any(map(str.isdigit, name)) and not is_prerelease(name)
