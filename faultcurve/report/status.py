"""Where each project and release stands: what the first screen, the summary and `status` show."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import TypeVar

from duckdb import DuckDBPyConnection

from faultcurve.config import Settings
from faultcurve.records import DoubtKind
from faultcurve.warehouse.reading import OF_PROJECTS, read_versions
from faultcurve.warehouse.rows import Row, select

HEADLINE_WEEKS = 13
_FEATURED = 5

T = TypeVar("T")

_FORECASTS = f"FROM forecasts WHERE {OF_PROJECTS} ORDER BY metric, horizon_weeks"
_WARNINGS = f"SELECT project, message FROM data_quality WHERE {OF_PROJECTS}"
_WHOLE = f"""
    SELECT project, sum(detected) AS faults, arg_max(open_faults, week_start) AS open_faults
    FROM project_weekly_counts WHERE {OF_PROJECTS} GROUP BY project
"""
_SOURCES = f"""
    SELECT
        project,
        count(*) FILTER (version IS NULL) AS unversioned,
        count(*) FILTER (version_source = 'stated') AS stated
    FROM faults WHERE {OF_PROJECTS} GROUP BY project
"""
_RUNS = f"""
    SELECT
        project,
        arg_max_null(message, started_at) AS last_error,
        max(started_at) FILTER (status = 'ok' AND command IN ('run', 'release')) AS last_run_at
    FROM runs WHERE {OF_PROJECTS} GROUP BY project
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
class ReleaseStatus:
    """A row of `release_status` with its forecasts; without a version, the whole project."""

    faults: int
    open_faults: int | None
    forecasts: Mapping[tuple[str, int], ForecastRow]  # by metric and horizon
    version: str | None = None
    position: int = 0
    released_on: date | None = None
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
    unsure_days: int = 0  # by which the observation may end later than that
    as_of: date | None = None
    synced_at: datetime | None = None
    has_fix_times: bool = False
    is_stale: bool = False
    last_error: str | None = None
    last_run_at: datetime | None = None
    whole: ReleaseStatus | None = None  # None without a fault, and for a count table
    releases: list[ReleaseStatus] = field(default_factory=list)  # oldest first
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
    def live(self) -> list[ReleaseStatus]:
        """The newest release, the others by the faults expected of them, and then Trunk's like."""
        out = (r for r in self.releases if r.released_on and r.is_release and not r.is_backport)
        newest = max((release.position for release in out), default=None)
        return sorted(
            (release for release in self.releases if release.is_live),
            key=lambda r: (
                r.position == newest,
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
        retired = (release for release in self.releases if not release.is_live)
        return sorted(retired, key=lambda r: (r.is_release, r.position), reverse=True)

    def to_the_week(self) -> "ProjectStatus":
        """Without all that moves within a week while no issue changes."""
        if until := self.observed_until:
            until = datetime.combine(until - timedelta(until.weekday()), time(), until.tzinfo)
        no_runs = replace(self, synced_at=None, is_stale=False, last_error=None, last_run_at=None)
        return replace(no_runs, observed_until=until, unsure_days=6)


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
        return select(connection, query, {"projects": projects})

    forecasts: dict[object, dict[tuple[str, int], ForecastRow]] = defaultdict(dict)
    for row in read(_FORECASTS):
        of_series = forecasts[row["project"], row["version"]]
        of_series[row["metric"], row["horizon_weeks"]] = _from_row(ForecastRow, row)

    def release(row: Row) -> ReleaseStatus:
        own = forecasts[row["project"], row.get("version")]
        return _from_row(ReleaseStatus, row | {"forecasts": own})

    found: dict[str, Row] = {p: {"project": p, "releases": [], "warnings": []} for p in projects}
    for row in (*read(f"FROM projects WHERE {OF_PROJECTS}"), *read(_SOURCES), *read(_RUNS)):
        found[row["project"]] |= row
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
