"""Which versions a project has, when each was released, and which of them an issue names."""

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime

from msgspec.structs import replace

from faultcurve.config.settings import Split
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.weeks import midnight
from faultcurve.records import YEARS, Release
from faultcurve.versions import (
    bare_version,
    is_prerelease,
    natural_key,
    series_of,
    version_number,
    version_released_by,
)
from faultcurve.warehouse import loading, rows
from faultcurve.warehouse.loading import PRESENT

Dates = dict[str, datetime | None]


def translate_versions(job: Job, split: Split) -> None:
    """Fill `version_names` and, unless the split is by window, `named_versions`."""
    project = job.project
    column = {"affected": "affected_versions", "label": "labels"}.get(split, "fixed_versions")
    pattern = project.label_pattern if split == "label" else None
    on_issues = _first_mentions(job, column)
    names = {word: name for word in on_issues if (name := _version_in(word, pattern))}
    mentions = _first_mentions(job, "list_concat(affected_versions, fixed_versions)")
    for word, name in names.items():
        mentions[name] = min(on_issues[word], mentions.get(name, on_issues[word]))
    job.connection.execute("""
        CREATE OR REPLACE TEMP TABLE version_names (
            name VARCHAR, version VARCHAR, natural_order INTEGER,
            released_at TIMESTAMPTZ, known_from TIMESTAMPTZ, planned_at TIMESTAMPTZ,
            is_release BOOLEAN, is_final BOOLEAN, line BIGINT[]
        )
    """)
    rows.insert(
        job.connection, "version_names", _version_names(job, split, names.values(), mentions)
    )
    if split != "window":
        job.connection.execute(
            f"""
            CREATE OR REPLACE TEMP TABLE named_versions AS
            SELECT n, version
            FROM (SELECT rowid AS n, unnest({column}) AS word {PRESENT})
            JOIN (SELECT unnest($words::VARCHAR[]) AS word, unnest($names::VARCHAR[]) AS name)
                USING (word)
            JOIN version_names USING (name)
            """,
            {"project": project.name, "words": list(names), "names": list(names.values())},
        )


def recorded_tags(job: Job) -> list[tuple[str, datetime]]:
    """Those of release runs, oldest first."""
    query = "SELECT tag, tagged_at FROM internal.tags WHERE project = ? ORDER BY tagged_at, tag"
    return job.connection.execute(query, [job.project.name]).fetchall()


def dated_by_tags(job: Job, dates: Dates, published: Iterable[Release] = ()) -> Dates:
    """The dates, with release runs' tags filling in for dates and versions that nobody gave."""
    dates = dict(dates)
    published_at = {release.name: release.released_at for release in published}
    for tag, tagged_at in recorded_tags(job):
        if name := version_released_by(tag, dates, job.project.name):
            dates[name] = dates.get(name) or published_at.get(tag) or tagged_at
    return dates


def _version_names(
    job: Job, split: Split, on_issues: Iterable[str], first_mentions: Mapping[str, datetime]
) -> Iterator[rows.Row]:
    """Every name that `include` lets through, with the series that it belongs to."""
    project = job.project
    from_source = list(map(_plausible, loading.stored_releases(job.connection, project.name)))
    dates = _release_dates(job, split, from_source, on_issues)
    series = {n: series_of(n, project.group) for n in dates if re.search(project.include or "", n)}
    order = {name: n for n, name in enumerate(sorted(set(series.values()), key=natural_key))}
    # A file reveals its versions only through its issues, so a file cut short knows fewer.
    revealed = {
        release.name
        for release in from_source
        if not project.source_is_tracker and release.kind in ("version", "milestone")
    }
    planned = {bare_version(r.name): r.planned_at for r in from_source}
    planned |= {bare_version(name): midnight(day) for name, day in project.planned_dates.items()}
    for name, version in series.items():
        mention = first_mentions.get(name)
        on_record = [mention] if mention and name in revealed else [mention, dates[name]]
        yield {
            "name": name,
            "version": version,
            "natural_order": order[version],
            "released_at": dates[name],
            "known_from": min(filter(None, on_record), default=None),
            "planned_at": planned.get(bare_version(name)),
            "is_release": any(map(str.isdigit, name)),
            "is_final": _opens_window(name),
            "line": version_number(name)[:2] or None,
        }


def _release_dates(
    job: Job, split: Split, from_source: list[Release], on_issues: Iterable[str]
) -> Dates:
    """The versions that the split chooses among."""

    def of_kind(*kinds: str) -> list[Release]:
        return [release for kind in kinds for release in from_source if release.kind == kind]

    given, published = list(job.given_releases), of_kind("tag", "release")
    if split != "window":
        listed = [Release(name=name) for name in on_issues] + of_kind("version")
        if split == "fixed":
            listed += of_kind("milestone")
        return dated_by_tags(job, _dates(listed, published, given), published)
    aside = {release.name for release in published if release.prerelease}
    listed = published + of_kind("version")
    if not given and not any(r.released_at and r.name not in aside for r in listed):
        listed = of_kind("milestone")
    dates = dated_by_tags(job, _dates(listed, [], given))
    return {n: at for n, at in dates.items() if at and n not in aside and _opens_window(n)}


def _dates(listed: list[Release], published: list[Release], given: list[Release]) -> Dates:
    """The listed versions' dates, corrected by published releases and then by the user's."""
    dates: Dates = {}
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


def _opens_window(name: str) -> bool:
    """Names with no number, such as "stable" and "nightly", are moving pointers."""
    return any(map(str.isdigit, name)) and not is_prerelease(name)


def _version_in(word: str, pattern: str | None) -> str | None:
    """The pattern's first group, or all that it matches if it has none."""
    if pattern is None:
        return word
    match = re.search(pattern, word)
    return match[1 if match.re.groups else 0] if match else None


def _first_mentions(job: Job, lists: str) -> dict[str, datetime]:
    query = f"""
        SELECT word, min(created_at) FROM (SELECT unnest({lists}) AS word, created_at {PRESENT})
        WHERE word IS NOT NULL GROUP BY word ORDER BY word
    """
    return dict(job.connection.execute(query, {"project": job.project.name}).fetchall())
