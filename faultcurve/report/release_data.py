"""The rows behind the charts and tables of the releases that are shown in detail."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import accumulate

from duckdb import DuckDBPyConnection

from faultcurve.report.chart import Point, line
from faultcurve.report.status import ProjectStatus, ReleaseStatus
from faultcurve.warehouse.rows import Row, select

_MOST_LIVE = 20
_MOST_RETIRED = 3
_OPEN_LISTED = 5

# A NULL version is the whole project, and also the chain, which is read apart.
_DETAILED = "project = $project AND (version IS NULL OR list_contains($versions, version))"
_FIT = "version, model, method, delay"
_BY_VERSION = {
    "ranking": f"""
        WITH scores AS (
            SELECT {_FIT},
                max(value) FILTER (criterion = 'rmse') AS rmse,
                max(value) FILTER (criterion = 'pred_25') AS pred_25,
                max(value) FILTER (criterion = 'holdout_rmse') AS holdout_rmse
            FROM fit_criteria WHERE {_DETAILED} GROUP BY ALL
        ), own AS (
            FROM fits WHERE {_DETAILED} AND model <> 'multi-release'
            QUALIFY method = first(method) OVER (PARTITION BY version ORDER BY is_best DESC, method)
        )
        SELECT own.*, rmse, pred_25, holdout_rmse FROM own
        LEFT JOIN scores s ON s.version IS NOT DISTINCT FROM own.version
            AND s.model = own.model AND s.method = own.method AND s.delay IS NULL
        ORDER BY rank NULLS LAST, own.model, own.delay
    """,
    "curve": f"""
        SELECT version, t, ends_on, fitted, relative_error FROM fitted_curves
        WHERE {_DETAILED} AND is_best ORDER BY t
    """,
    "trend": f"FROM trend WHERE {_DETAILED} ORDER BY t",
    "sensitivity": f"FROM fit_sensitivity WHERE {_DETAILED} ORDER BY parameter, change",
    "plans": f"FROM plans WHERE {_DETAILED}",
    "costs": f"FROM cost_curves WHERE {_DETAILED} ORDER BY t",
    "newest_open": f"""
        SELECT version, issue_key, title, url, detected_at
        FROM (
            FROM faults WHERE {_DETAILED} AND outcome = 'open' AND version IS NOT NULL
            QUALIFY row_number() OVER (PARTITION BY version ORDER BY detected_at DESC, issue_key)
                <= {_OPEN_LISTED}
        ) JOIN issues USING (project, issue_key)
        ORDER BY detected_at DESC, issue_key
    """,
}
_COUNTS = """
    WITH weeks AS (
        SELECT version, week_start, t, detected, corrected, open_faults, is_complete
        FROM weekly_counts WHERE project = $project AND list_contains($versions, version)
        UNION ALL
        SELECT NULL, week_start, row_number() OVER (ORDER BY week_start),
            detected, corrected, open_faults, is_complete
        FROM project_weekly_counts WHERE project = $project
    )
    SELECT
        version,
        min(week_start) AS first_monday,
        list(t ORDER BY t) AS t,
        list(detected ORDER BY t) AS detected,
        coalesce(list(corrected ORDER BY t) FILTER (corrected IS NOT NULL), []) AS corrected,
        coalesce(list(open_faults ORDER BY t) FILTER (open_faults IS NOT NULL), []) AS open_faults,
        max(epoch(latest) - epoch(week_start)) FILTER (NOT is_complete) / 86400 AS running_days
    FROM weeks, (
        SELECT max(greatest(detected_at, closed_at)) AS latest FROM faults WHERE project = $project
    )
    GROUP BY version
"""


@dataclass(frozen=True)
class Counts:
    """One series. `corrected` and `open_faults` are empty where the source has no fix times."""

    version: str | None
    first_monday: date | None  # None for a count table
    t: Sequence[float]
    detected: Sequence[int]
    corrected: Sequence[int]
    open_faults: Sequence[int]
    running_days: float | None  # of the running week, to the project's last report or closure

    @cached_property
    def edges(self) -> list[float]:
        """The bounds of the intervals: days as `date.toordinal()`, or a count table's own t."""
        if self.first_monday is None:
            return [0, *self.t]
        days = [self.first_monday.toordinal() + 7 * t for t in (0, *self.t)]
        if self.running_days is not None:
            days[-1] = days[-2] + min(max(self.running_days, 1), 7)
        return days

    def each_interval(self, counts: Sequence[int]) -> list[Point]:
        return line(self.edges, [0, *counts]) if counts else []

    def running_total(self, counts: Sequence[int]) -> list[Point]:
        return line(self.edges, accumulate(counts, initial=0)) if counts else []


@dataclass(frozen=True)
class CountsByAge:
    """A version's counts, and the point on their time axis at which its age is nought."""

    counts: Counts
    born: float


@dataclass(frozen=True)
class ReleaseData:
    """One release, or the whole project. The lists are empty where nothing was fitted."""

    project: ProjectStatus
    release: ReleaseStatus
    counts: Counts
    series: Row | None  # its row of `fit_series`
    same_age: Sequence[CountsByAge]  # its own, and then those that its verdict compares it with
    ranking: list[Row]
    curve: list[Row]  # of the best fit
    trend: list[Row]
    sensitivity: list[Row]
    plans: list[Row]
    costs: list[Row]
    newest_open: list[Row]


def read_release_data(connection: DuckDBPyConnection, project: ProjectStatus) -> list[ReleaseData]:
    """The live releases, then the latest others that were fitted, then the whole project."""
    key = {"project": project.project}
    found = select(connection, "FROM fit_series WHERE project = $project AND scope <> 'chain'", key)
    series = {row["version"]: row for row in found}
    live = [release for release in project.live if release.faults]
    retired = [release for release in project.retired if release.version in series]
    detailed = live[:_MOST_LIVE] + retired[:_MOST_RETIRED]
    compared = [name for release in detailed for name in release.earlier_versions or ()]
    names = [release.version for release in detailed]
    # Only versions with a fault have counts. The whole project's are under None.
    found = select(connection, _COUNTS, key | {"versions": [*names, *compared]})
    counts = {row["version"]: Counts(**row) for row in found}

    rows: dict[tuple[str, str | None], list[Row]] = defaultdict(list)
    for part, query in _BY_VERSION.items():
        for row in select(connection, query, key | {"versions": names}):
            rows[part, row["version"]].append(row)
    return [
        ReleaseData(
            project,
            release,
            counts[release.version],
            series.get(release.version),
            _same_age(release, project, counts),
            **{part: rows[part, release.version] for part in _BY_VERSION},
        )
        for release in (*detailed, project.whole)
        if release and release.version in counts
    ]


def read_outlook_days(connection: DuckDBPyConnection, project: ProjectStatus) -> list[Row]:
    """Those of the releases that lead."""
    query = f"FROM outlook_days WHERE {_DETAILED} ORDER BY day"
    versions = [release.version or "" for release in project.leads]
    return select(connection, query, {"project": project.project, "versions": versions})


def _same_age(
    release: ReleaseStatus, project: ProjectStatus, counts: Mapping[str | None, Counts]
) -> list[CountsByAge]:
    """Age runs from the release if this one is out, and otherwise from the first reports."""

    def aged(each: ReleaseStatus) -> CountsByAge:
        own = counts[each.version]
        if release.age_weeks is not None and (day := each.released_on):
            return CountsByAge(own, day.toordinal() - day.weekday())
        return CountsByAge(own, own.edges[min(each.early_weeks or 0, len(own.t))])

    named = {each.version: each for each in project.releases if each.version in counts}
    earlier = [named[name] for name in release.earlier_versions or () if name in named]
    return [aged(each) for each in (release, *earlier)] if earlier else []


def on_axis(day: date | None, t: float) -> float:
    """Where a row of a view lies on the time axis."""
    return day.toordinal() if day else t
