"""Where each project and release stands: what the first screen, the summary and `status` show.

The leading releases come first, then the others by the new faults expected of them, and count
tables last. The first five, and any that is still rising, carry their verdict's reason.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from functools import cached_property
from typing import TypeVar

from duckdb import DuckDBPyConnection

from faultcurve.config import Settings
from faultcurve.records import DoubtKind
from faultcurve.versions import version_number
from faultcurve.warehouse.reading import of_projects, read_versions
from faultcurve.warehouse.rows import Row, select

HEADLINE_WEEKS = 13
_FEATURED = 5

T = TypeVar("T")

_FORECASTS = "FROM forecasts WHERE {chosen} ORDER BY metric, horizon_weeks"
_WARNINGS = "SELECT project, message FROM data_quality WHERE {chosen}"
_WHOLE = """
    SELECT project, sum(detected) AS faults, arg_max(open_faults, week_start) AS open_faults
    FROM project_weekly_counts WHERE {chosen} GROUP BY project
"""
_FAULTS = """
    SELECT
        project,
        version,
        grouping(version) = 1 AS is_whole,
        count(*) FILTER (faults.version IS NULL) AS unversioned,
        count(*) FILTER (version_source = 'stated') AS stated,
        bool_or(is_severe) AS has_severities,
        count(*) FILTER (is_severe AND outcome = 'open') AS severe_open
    FROM faults WHERE {chosen} GROUP BY GROUPING SETS ((project), (project, version))
"""
_OUTLOOKS = "FROM outlooks WHERE {chosen}"
_RECORDS = """
    SELECT
        project,
        age_days,
        count(*) AS cases,
        count(*) FILTER (actual BETWEEN lower AND upper) AS held,
        count(*) FILTER (rating IN ('better than usual', 'worse than usual')) AS calls,
        count(*) FILTER (
            rating = 'better than usual' AND actual < usual
            OR rating = 'worse than usual' AND actual > usual
        ) AS calls_right
    FROM outlook_backtests WHERE {chosen} AND median IS NOT NULL
    GROUP BY ALL ORDER BY age_days
"""
_RUNS = """
    SELECT
        project,
        max(started_at) FILTER (status = 'ok' AND command IN ('run', 'release')) AS last_run_at
    FROM runs WHERE {chosen} GROUP BY project
"""


@dataclass(frozen=True)
class ForecastRow:
    origin: date
    median: int
    lower: int
    upper: int
    past_cases: int
    past_cases_held: int
    past_cases_were_younger: bool
    record: str
    previous_median: int | None


@dataclass(frozen=True)
class OutlookRow:
    age_days: int
    early_days: int
    faults_so_far: int
    median: int | None
    lower: int | None
    upper: int | None
    usual: float | None
    chance_worse: float | None
    rating: str
    reason: str
    is_final: bool
    comparable_versions: list[str]


@dataclass(frozen=True)
class OutlookRecord:
    """How past outlooks at one age turned out. A call is a rating of better or worse."""

    age_days: int
    cases: int
    held: int
    calls: int
    calls_right: int


@dataclass(frozen=True)
class ReleaseStatus:
    """A row of `release_status` with its forecasts; without a version, the whole project."""

    faults: int
    open_faults: int | None
    forecasts: Mapping[tuple[str, int], ForecastRow]  # by metric and horizon
    version: str | None = None
    position: int = 0
    released_on: date | None = None
    planned_on: date | None = None
    is_shipped: bool = False  # by the end of observation
    outlook: OutlookRow | None = None
    severe_open: int | None = None  # None if the source has no fix times, or marks none as severe
    age_weeks: int | None = None
    early_weeks: int | None = None
    verdict: str | None = None
    reason: str | None = None
    comparison: str | None = None
    earlier_versions: list[str] | None = None
    is_live: bool = False
    is_release: bool = True
    is_backport: bool = False
    is_outdated: bool = False
    remaining: float | None = None
    remaining_lower: float | None = None
    remaining_upper: float | None = None
    judged_at: datetime | None = None
    previous_at: datetime | None = None
    previous_verdict: str | None = None
    previous_faults: int | None = None
    previous_open_faults: int | None = None

    @property
    def is_superseded(self) -> bool:
        return self.verdict == "superseded"

    @property
    def rating(self) -> str | None:
        return self.outlook.rating if self.outlook else None

    @property
    def is_unfinished(self) -> bool:
        """Not known to have shipped, with most faults open: few new reports are then no comfort."""
        return not self.is_shipped and 2 * (self.open_faults or 0) > self.faults

    @property
    def inflow(self) -> ForecastRow | None:
        """None for a closed window too, whose zero comes from the split and forecasts nothing."""
        return None if self.is_superseded else self.forecasts.get(("detected", HEADLINE_WEEKS))

    @property
    def backlog(self) -> ForecastRow | None:
        return self.forecasts.get(("open", HEADLINE_WEEKS))


@dataclass(frozen=True)
class ProjectStatus:
    """A row of `projects` with its releases. One that never synced has only a name and an error."""

    project: str
    description: str | None = None
    kind: str | None = None
    source: str | None = None
    fault_rule: str | None = None
    split: str | None = None
    unversioned: int = 0  # faults with no version
    stated: int = 0  # faults whose issue names their version
    doubt: DoubtKind | None = None
    doubt_since: date | None = None
    observed_until: datetime | None = None
    as_of: date | None = None
    synced_at: datetime | None = None
    has_fix_times: bool = False
    is_stale: bool = False
    last_error: str | None = None
    last_run_at: datetime | None = None
    whole: ReleaseStatus | None = None  # None without a fault, and for a count table
    releases: list[ReleaseStatus] = field(default_factory=list)  # oldest first
    records: list[OutlookRecord] = field(default_factory=list)  # youngest first
    warnings: list[str] = field(default_factory=list)

    @property
    def is_count_table(self) -> bool:
        return self.kind == "counts"

    @property
    def is_modelled(self) -> bool:
        has_forecasts = self.whole and self.whole.forecasts
        return bool(self.last_run_at or has_forecasts or any(r.judged_at for r in self.releases))

    @property
    def is_outdated(self) -> bool:
        """A sync has moved the counts on since the last run."""
        inflow, until = self.whole and self.whole.inflow, self.observed_until
        is_other_week = inflow and until and (until.date() - inflow.origin).days not in range(7)
        return bool(is_other_week) or any(release.is_outdated for release in self.releases)

    @cached_property
    def has_dates(self) -> bool:
        return any(release.released_on for release in self.releases)

    @cached_property
    def newest(self) -> ReleaseStatus | None:
        out = [r for r in self.releases if r.is_shipped and r.is_release and not r.is_backport]
        return out[-1] if out else None

    @cached_property
    def upcoming(self) -> ReleaseStatus | None:
        """The next release. One that was due before the newest came out is the last choice, and
        has been given up if its number is lower too."""
        since = self.newest and self.newest.released_on
        number = version_number(self.newest.version or "") if self.newest else ()
        ahead = []
        for release in self.releases:
            due = release.released_on or release.planned_on
            if due and release.is_release and not (release.is_shipped or release.is_backport):
                is_passed = bool(since and due < since)
                if not is_passed or version_number(release.version or "") > number:
                    ahead.append(((is_passed, due, release.position), release))
        return min(ahead)[1] if ahead else None

    @cached_property
    def leads(self) -> list[ReleaseStatus]:
        """What the first screen is about: those two and a backport that has shipped since, or else
        the whole project."""
        releases = [release for release in (self.newest, self.upcoming) if release]
        latest = [r for r in self.releases if r.is_shipped and r.is_release][-1:]
        if self.split != "window":  # where a backport has no faults
            releases += [release for release in latest if release.is_backport]
        return releases or ([self.whole] if self.whole else [])

    def scope_of(self, release: ReleaseStatus) -> ReleaseStatus:
        """Whose open faults stand in its way. A window inherits all that came before it."""
        return self.whole if self.split == "window" and self.whole else release

    def _is_live(self, release: ReleaseStatus) -> bool:
        return release.is_live or (release is self.upcoming and release.judged_at is not None)

    @cached_property
    def live(self) -> list[ReleaseStatus]:
        """The leading releases, the others by the faults expected, then Trunk's like."""
        leading = {
            release.position: place for place, release in enumerate(self.leads) if release.version
        }
        return sorted(
            (release for release in self.releases if self._is_live(release)),
            key=lambda r: (
                -leading.get(r.position, len(leading)),
                r.is_release,
                r.inflow.median if r.inflow else 0,
                r.position,
            ),
            reverse=True,
        )

    @cached_property
    def featured(self) -> list[ReleaseStatus]:
        return [release for release in self.live if not release.is_superseded][:_FEATURED]

    @property
    def retired(self) -> list[ReleaseStatus]:
        """Every version that is not live: releases first, and of those the newest."""
        retired = (release for release in self.releases if not self._is_live(release))
        return sorted(retired, key=lambda r: (r.is_release, r.position), reverse=True)

    def to_the_day(self) -> "ProjectStatus":
        """Without all that moves within a day while no issue changes."""
        if until := self.observed_until:
            until = datetime.combine(until, time(), until.tzinfo)
        no_runs = replace(self, synced_at=None, is_stale=False, last_error=None, last_run_at=None)
        return replace(no_runs, observed_until=until)


def read_chosen(
    connection: DuckDBPyConnection, settings: Settings, projects: Iterable[str] = ()
) -> list[ProjectStatus]:
    """Those projects, or all in the settings; where those name none, all in the warehouse."""
    names = dict.fromkeys(settings.project(name).name for name in projects) or settings.projects
    stored = "SELECT project FROM projects ORDER BY project"
    chosen = list(names) or [row["project"] for row in select(connection, stored)]
    return read_statuses(connection, chosen)


def read_statuses(connection: DuckDBPyConnection, projects: list[str]) -> list[ProjectStatus]:
    """Reads each view once. Count tables come last, as they have no forecasts."""

    def read(query: str) -> list[Row]:
        return select(connection, query.format(chosen=of_projects(projects)))

    forecasts: dict[object, dict[tuple[str, int], ForecastRow]] = defaultdict(dict)
    for row in read(_FORECASTS):
        of_series = forecasts[row["project"], row["version"]]
        of_series[row["metric"], row["horizon_weeks"]] = _from_row(ForecastRow, row)

    outlooks = {(r["project"], r["version"]): _from_row(OutlookRow, r) for r in read(_OUTLOOKS)}
    faults = read(_FAULTS)
    wholes = [row for row in faults if row["is_whole"]]
    severe = {(r["project"], r["version"]): r["severe_open"] for r in faults if r["version"]}
    severe |= {(row["project"], None): row["severe_open"] for row in wholes}

    found: dict[str, Row] = {
        name: {"project": name, "releases": [], "records": [], "warnings": []} for name in projects
    }
    for row in (*read("FROM projects WHERE {chosen}"), *wholes, *read(_RUNS)):
        found[row["project"]] |= row

    def release(row: Row) -> ReleaseStatus:
        project, key = found[row["project"]], (row["project"], row.get("version"))
        day, until = row.get("released_on"), project["observed_until"]
        can_tell = project["has_fix_times"] and project.get("has_severities")
        more = {
            "forecasts": forecasts[key],
            "outlook": outlooks.get(key),
            "severe_open": severe.get(key, 0) if can_tell else None,
            "is_shipped": bool(day and (until is None or day <= until.date())),
        }
        return _from_row(ReleaseStatus, row | more)

    for row in read(_RECORDS):
        found[row["project"]]["records"].append(_from_row(OutlookRecord, row))
    for row in read(_WHOLE):
        found[row["project"]]["whole"] = release(row)
    for row in read_versions(connection, projects):
        found[row["project"]]["releases"].append(release(row))
    for row in read(_WARNINGS):
        found[row["project"]]["warnings"].append(row["message"])
    statuses = (_from_row(ProjectStatus, row) for row in found.values())
    return sorted(statuses, key=lambda status: status.is_count_table)


def _from_row(kind: type[T], row: Row) -> T:
    names = kind.__annotations__
    return kind(**{name: value for name, value in row.items() if name in names})
