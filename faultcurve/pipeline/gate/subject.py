"""What a gate is about: a release or a whole project, and the faults that it answers for."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, date, timedelta
from functools import cached_property
from typing import Any

from duckdb import DuckDBPyConnection

from faultcurve.config import Project
from faultcurve.errors import InputError
from faultcurve.plurals import counted
from faultcurve.records import DOUBTS
from faultcurve.versions import (
    is_named_after,
    is_prerelease,
    parts_of,
    resolve_tag,
    version_number,
)
from faultcurve.warehouse.reading import read_versions
from faultcurve.warehouse.rows import Row, select

_SPLITS_BY_DATE = ("window", "reported")
_CANDIDATE_WORDS = frozenset({"rc", "cr"})
_NEW_DAYS = 28  # a window's early days, so that a quick successor does not clear a tag's backlog
# A project is silent after the time in which its last year would have brought so many faults,
# kept within these days. They are judgements: a holiday is no silence, and a quarter always is.
# On 29 real projects, that calls 8 of 1,909 release days silent.
_MISSED_FAULTS = 20
_SILENT_DAYS = (14, 91)
_YEAR_DAYS = 365
_LEAST_UNNAMED = 3  # comparable releases, as for a rating


@dataclass(frozen=True)
class Silence:
    since: date
    said: str


@dataclass(frozen=True)
class Subject:
    connection: DuckDBPyConnection
    project: Project
    source: Row  # of the `projects` view
    versions: dict[str, Row]  # as `read_versions` gives them, in release order
    name: str | None  # a version, or a tag that has none; None for the whole project

    @classmethod
    def find(cls, connection: DuckDBPyConnection, project: Project, tag: str | None) -> "Subject":
        versions = {row["version"]: row for row in read_versions(connection, [project.name])}
        sources = select(connection, "FROM projects WHERE project = ?", [project.name])
        if not (sources and sources[0]["synced_at"]):
            raise InputError(
                f"{project.name} has no versions yet, and no counts: "
                f"see what `faultcurve run {project.name}` finds."
            )
        name = None if tag is None else _gated_version(project, tag, versions) or tag
        subject = cls(connection, project, sources[0], versions, name)
        if tag is None or subject.release or subject._is_tag_without_window(tag):
            return subject
        known = (
            f"Its latest are {', '.join([*versions][-10:])}; "
            "`faultcurve status --all` lists them all."
            if versions
            else f"It has no versions yet: see what `faultcurve run {project.name}` finds."
        )
        raise InputError(
            f"{project.name} has no version {tag!r}. {known} "
            f"`faultcurve gate {project.name}` checks the whole project."
        )

    def select(self, query: str, **values: Any) -> list[Row]:
        return select(self.connection, query, {"project": self.project.name, **values})

    @property
    def release(self) -> Row | None:
        return None if self.name is None else self.versions.get(self.name)

    @property
    def is_count_table(self) -> bool:
        return bool(self.source["kind"] == "counts")

    @property
    def last_day(self) -> date | None:
        until = self.source["observed_until"]
        return until.astimezone(UTC).date() if until else None

    @cached_property
    def newest(self) -> Row | None:
        """The latest release of the main line that was out by the end of observation."""
        shipped = [
            row
            for row in self.versions.values()
            if row["is_release"] and not row["is_backport"] and row["released_on"]
            if row["released_on"] <= (self.last_day or date.max)
        ]
        return shipped[-1] if shipped else None

    @property
    def is_upcoming(self) -> bool:
        """Whether its number is past the newest release's."""
        newest = self.newest["version"] if self.newest else ""
        return version_number(self.name or "") > version_number(newest)

    @cached_property
    def answers_for_project(self) -> bool:
        """Where reports go by their dates, those that a new tag ships with are under older ones."""
        if self.release is None:
            return True
        if self.source["split"] not in _SPLITS_BY_DATE:
            return False
        if self.newest is None or self.release is self.newest:
            return True
        if (day := self.release["released_on"]) is None:
            return self.is_upcoming or self.release["planned_on"] is not None
        return bool(day + timedelta(days=_NEW_DAYS) > self.last_day)

    @cached_property
    def prereleases(self) -> list[str]:
        """The tracker's versions that led up to this one, whose open faults are still in it."""
        if self.name is None or self.is_count_table:
            return []
        found = [name for name in _prereleases(self.name, self.versions) if name != self.name]
        return found if not is_prerelease(self.name) or _is_candidate(self.name) else []

    @cached_property
    def later_lines(self) -> list[str]:
        """A backport does not answer for reports that state a version of a newer line."""
        if not (self.release and self.release["is_backport"]):
            return []
        line = version_number(self.release["version"])[:2]
        return [name for name in self.versions if version_number(name)[:2] > line]

    @cached_property
    def open_faults(self) -> list[Row]:
        """The project's, oldest first. The subject answers for those with `is_own`, and
        `is_named` marks those that give it as an affected or a fix version."""
        found = self.select("""
            SELECT issue_key, version, version_source, is_severe, severity,
                affected_versions || fixed_versions AS names
            FROM faults f JOIN issues USING (project, issue_key)
            WHERE project = $project AND f.outcome = 'open' ORDER BY detected_at, issue_key
        """)
        own = {self.name, *self.prereleases}
        spellings = self._spellings({name for row in found for name in row["names"]})
        for row in found:
            is_later = row["version_source"] == "stated" and row["version"] in self.later_lines
            row["is_own"] = not is_later if self.answers_for_project else row["version"] in own
            row["is_named"] = not spellings.isdisjoint(row["names"])
        return found

    @cached_property
    def outlook(self) -> Row | None:
        """For a whole project, that of its newest release."""
        release = self.newest if self.name is None else self.release
        query = "FROM outlooks WHERE project = $project AND version = $version"
        found = self.select(query, version=release["version"]) if release else []
        return found[0] if found else None

    @property
    def doubt(self) -> str | None:
        kind = self.source["doubt"]
        return f"{DOUBTS[kind]} {self.source['doubt_since']}" if kind else None

    @cached_property
    def why_few_say_little(self) -> str | None:
        """What else than quality may keep its counts low. None if few faults are evidence."""
        if self.is_count_table:
            return "a count table does not show whether reports are coming in"
        if self.doubt:
            return self.doubt
        if self.silence:
            return self.silence.said
        if self.release is None or self.answers_for_project:
            return None
        if self.source["split"] in _SPLITS_BY_DATE:
            is_stated = self.select(
                "FROM faults WHERE project = $project AND version = $version "
                "AND version_source = 'stated' LIMIT 1",
                version=self.name,
            )
            return None if is_stated else "it has only the reports made until the next release"
        if self.release["faults"]:
            return None
        if not self._is_on_tracker():
            return "the tracker does not know this version, so no report can name it"
        compared = (self.outlook or {}).get("comparable_versions") or []
        faults = [self.versions[name]["faults"] for name in compared if name in self.versions]
        if len(faults) >= _LEAST_UNNAMED and not any(faults):
            return f"no report names it, or the {len(faults)} releases of its kind before it"
        return None

    @cached_property
    def silence(self) -> Silence | None:
        """Up to the release's own day, if the data ends before that."""
        by_name = not self.answers_for_project and self.source["split"] != "window"
        (reports,) = self.select(
            f"""
            WITH days AS (
                SELECT make_timestamp(epoch_us(detected_at))::DATE AS day FROM faults
                WHERE project = $project AND (version_source = 'stated' OR NOT $by_name)
            )
            SELECT max(day) AS last, max(day) - min(day) + 1 AS days, count(*) AS faults
            FROM days WHERE day > (SELECT max(day) FROM days) - {_YEAR_DAYS}
            """,
            by_name=by_name,
        )
        fault = "fault that names a version" if by_name else "fault"
        if reports["last"] is None:
            return Silence(date.min, f"no {fault} has ever been reported")
        released_on = self.release["released_on"] if self.release else None
        end = max(filter(None, [self.last_day, released_on]))
        least, most = _SILENT_DAYS
        usual = min(max(_MISSED_FAULTS * reports["days"] / reports["faults"], least), most)
        if (gap := (end - reports["last"]).days) <= usual:
            return None
        before = "the data ends" if end == self.last_day else "this release"
        when = f"{reports['last']}, {counted(gap, 'day')} before {before}"
        return Silence(reports["last"], f"the last {fault} was reported on {when}")

    def _is_on_tracker(self) -> bool:
        """Whether the tracker lists the version or an issue names it. Tags and dates do not do."""
        found = self.select(
            """
            SELECT name FROM internal.source_releases
            WHERE project = $project AND (kind = 'version' OR (kind = 'milestone' AND $by_fix))
            UNION SELECT unnest(affected_versions || fixed_versions) FROM issues
            WHERE project = $project
            UNION SELECT version FROM internal.rulings
            WHERE project = $project AND version IS NOT NULL
            """,
            by_fix=self.source["split"] == "fixed",
        )
        return bool(self._spellings({row["name"] for row in found}))

    def _spellings(self, names: Collection[str]) -> set[str]:
        """Those of the tracker's names that stand for the release or its pre-releases."""
        if self.release is None:
            return set()
        own, major = {self.name, *self.prereleases}, version_number(self.release["version"])[:1]
        aliases = self.project.version_aliases
        return {
            name
            for name in names
            if aliases or version_number(name)[:1] == major  # resolving every name is slow
            if self.project.version_of(name, self.versions) in own
        }

    def _is_tag_without_window(self, tag: str) -> bool:
        """A backport or a candidate, which a split by date does not list among the versions."""
        from faultcurve.connectors.files.release_dates import given_releases

        parts, products = parts_of(tag), self.project.product_names
        packages = {"", *(parts_of(name).package for name in self.versions)}
        is_own = parts.package in packages or is_named_after(parts.package, products)
        if not (self.source["split"] in _SPLITS_BY_DATE and parts.is_numbered_release and is_own):
            return False
        if parts.is_prerelease:
            return True
        found = self.select("""
            SELECT name FROM internal.source_releases WHERE project = $project
            UNION SELECT tag FROM internal.tags WHERE project = $project
        """)
        known = {row["name"] for row in found} | {r.name for r in given_releases(self.project)}
        return resolve_tag(tag, known, products) is not None


def _gated_version(project: Project, tag: str, versions: Collection[str]) -> str | None:
    """A candidate stands for its release even where the tracker lists it, and failing that
    release, for the pre-releases that the tracker does list."""
    if not _is_candidate(tag):
        return project.version_of(tag, versions)
    releases = [name for name in versions if not is_prerelease(name)]
    found = project.version_of(tag, releases) or project.version_of(tag, versions)
    earlier = filter(_is_candidate, _prereleases(tag, versions))
    return found or next(reversed([*earlier]), None)


def _is_candidate(name: str) -> bool:
    return not _CANDIDATE_WORDS.isdisjoint(parts_of(name).suffix)


def _prereleases(name: str, versions: Collection[str]) -> list[str]:
    """Those with its number."""
    wanted = parts_of(name)
    return [
        other
        for other, parts in zip(versions, map(parts_of, versions), strict=True)
        if parts.is_prerelease and parts.digits
        if (parts.package, parts.number) == (wanted.package, wanted.number)
    ]
