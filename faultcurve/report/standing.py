"""Where each project and release stands: what the first screen, the summary and `status` show."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import date, datetime
from functools import cached_property
from typing import TypeVar

from duckdb import DuckDBPyConnection

from faultcurve.config import Settings
from faultcurve.warehouse.reading import read_versions
from faultcurve.warehouse.rows import Row, select

HEADLINE_WEEKS = 13
_FEATURED = 5

T = TypeVar("T")

_WHOLE = """
    SELECT sum(detected) AS faults, arg_max(open_faults, week_start) AS open_faults
    FROM project_weekly_counts WHERE project = $project HAVING count(*) > 0
"""
_RUNS = """
    SELECT
        arg_max_null(message, started_at) AS last_error,
        max(started_at) FILTER (status = 'ok' AND command IN ('run', 'release')) AS last_run_at
    FROM runs WHERE project = $project
"""


@dataclass(frozen=True)
class Forecast:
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
class Release:
    """A row of `release_status` with its forecasts; without a version, the whole project."""

    faults: int
    open_faults: int | None
    forecasts: Mapping[tuple[str, int], Forecast]  # by metric and horizon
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
    def inflow(self) -> Forecast | None:
        """None for a closed window too, whose zero comes from the split and forecasts nothing."""
        return None if self.is_superseded else self.forecasts.get(("detected", HEADLINE_WEEKS))

    @property
    def backlog(self) -> Forecast | None:
        return self.forecasts.get(("open", HEADLINE_WEEKS))


@dataclass(frozen=True)
class Standing:
    """A row of `projects` with its releases. One that never synced has only a name and an error."""

    project: str
    description: str | None = None
    kind: str | None = None
    source: str | None = None
    split: str | None = None
    observed_until: datetime | None = None
    as_of: date | None = None
    synced_at: datetime | None = None
    has_fix_times: bool = False
    is_stale: bool = False
    last_error: str | None = None
    last_run_at: datetime | None = None
    whole: Release | None = None  # None without a fault, and for a count table
    releases: list[Release] = field(default_factory=list)  # oldest first
    warnings: list[str] = field(default_factory=list)

    @property
    def is_count_table(self) -> bool:
        return self.kind == "counts"

    @property
    def is_modelled(self) -> bool:
        return self.last_run_at is not None or any(each.judged_at for each in self.releases)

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
    def live(self) -> list[Release]:
        """The newest release, and then the others by the faults expected of them."""
        newest = max((each.position for each in self.releases if each.released_on), default=None)
        return sorted(
            (release for release in self.releases if release.is_live),
            key=lambda r: (r.position == newest, r.inflow.median if r.inflow else 0, r.position),
            reverse=True,
        )

    @cached_property
    def featured(self) -> list[Release]:
        return [release for release in self.live if not release.is_superseded][:_FEATURED]

    @property
    def retired(self) -> list[Release]:
        """Every version that is not live, newest first."""
        return [release for release in reversed(self.releases) if not release.is_live]


def read_standings(
    connection: DuckDBPyConnection, settings: Settings, projects: Iterable[str] = ()
) -> list[Standing]:
    """Those projects, or all in the settings; where the settings name none, all in the warehouse.

    Count tables come last, as they have no forecasts.
    """
    stored = {row["project"]: row for row in select(connection, "FROM projects ORDER BY project")}
    chosen = dict.fromkeys(settings.project(name).name for name in projects)
    standings = (
        _standing(connection, name, stored.get(name, {}))
        for name in chosen or settings.projects or stored
    )
    return sorted(standings, key=lambda standing: standing.is_count_table)


def _standing(connection: DuckDBPyConnection, name: str, stored: Row) -> Standing:
    key = {"project": name}
    forecasts: dict[str | None, dict[tuple[str, int], Forecast]] = defaultdict(dict)
    for row in select(connection, "FROM forecasts WHERE project = $project ORDER BY ALL", key):
        forecasts[row["version"]][row["metric"], row["horizon_weeks"]] = _from_row(Forecast, row)

    def releases(found: list[Row]) -> list[Release]:
        return [
            _from_row(Release, row | {"forecasts": forecasts[row.get("version")]}) for row in found
        ]

    notices = select(connection, "SELECT message FROM data_quality WHERE project = $project", key)
    found = {
        "whole": next(iter(releases(select(connection, _WHOLE, key))), None),
        "releases": releases(read_versions(connection, name)),
        "warnings": [notice["message"] for notice in notices],
    }
    return _from_row(Standing, stored | key | select(connection, _RUNS, key)[0] | found)


def _from_row(kind: type[T], row: Row) -> T:
    names = {each.name for each in fields(kind)}  # type: ignore[arg-type]
    return kind(**{name: value for name, value in row.items() if name in names})
