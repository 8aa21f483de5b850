"""A table of tags and their dates."""

from datetime import UTC, datetime, time
from pathlib import Path

from faultcurve.config.settings import FileLayout, Project
from faultcurve.connectors.files.dates import DateReader, check_span
from faultcurve.connectors.files.tables import Table, cell_text, open_table, quoted, version_text
from faultcurve.errors import InputError
from faultcurve.records import Release

# Each in order of preference.
_TAG = ("tag", "tagname", "version", "release", "milestone", "name")
_DATE = ("date", "releasedate", "releasedon", "releasedat", "publishedat", "published", "released")
RELEASE_TABLE_NAMES = frozenset(_TAG + _DATE)


def given_releases(project: Project) -> list[Release]:
    """The dates that the user gave, the settings' own after those of the `releases` file."""
    given = []
    if project.releases is not None:
        given += read_release_dates(project.path(project.releases), project)
    return given + [
        Release(name=name, released_at=datetime.combine(day, time(), UTC))
        for name, day in project.release_dates.items()
    ]


def read_release_dates(path: Path, layout: FileLayout) -> list[Release]:
    """The releases in a `tag,date` table. One with an empty date has not shipped."""
    # The project's encoding and sheet describe its source, not this file.
    return releases_in(open_table(path, None, RELEASE_TABLE_NAMES), layout)


def releases_in(table: Table, layout: FileLayout) -> list[Release]:
    """Any bad row refuses the table: its faults would go to another release."""
    tag, day = _columns(table)
    rows = list(table.rows())
    if not rows:
        raise InputError(
            f"{table.path} has no releases. Add a row for each, such as v1,2024-01-31."
        )
    dates = DateReader(layout, lambda: ((row.place, row.cells[day]) for row in rows))
    releases: dict[str, Release] = {}
    for row in rows:
        name, written = version_text(row.cells[tag]), cell_text(row.cells[day])
        try:
            if row.flaw or not name:
                raise ValueError(row.flaw or "the tag is empty")
            released_at = dates.read(written, row.place) if written else None
        except ValueError as error:
            raise InputError(f"{row.place}: {error}. Write rows like v1.2,2024-01-31.") from None
        if released_at:
            check_span(released_at, row.place)
        release = Release(name=name, released_at=released_at, kind="tag")
        if releases.setdefault(name, release) != release:
            raise InputError(f"{row.place}: {quoted(name)} already has another date. Keep one.")
    return list(releases.values())


def is_release_table(table: Table, *, among_others: bool) -> bool:
    """Whether it is plainly one: issues too may have a version and a date, but share versions."""
    names = set(filter(None, table.header))
    if len(names) != 2 or names.isdisjoint(_TAG) or names.isdisjoint(_DATE):
        return False
    tag, _ = _columns(table)
    if table.header[tag].startswith("tag"):
        return True
    versions = [row.cells[tag] for row in table.rows()] if among_others else []
    return 0 < len(versions) == len(set(versions))


def _columns(table: Table) -> tuple[int, int]:
    if not table.header and len(table.titles) == 2:
        return 0, 1

    def find(names: tuple[str, ...]) -> int:
        for name in names:
            if name in table.header:
                return table.header.index(name)
        raise table.lacks(f"{names[0]} column", "Release dates need the columns `tag,date`.")

    return find(_TAG), find(_DATE)
