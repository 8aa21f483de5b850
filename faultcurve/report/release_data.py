"""The rows behind the charts and tables of the releases that are shown in detail."""

from collections import defaultdict
from collections.abc import Collection, Container, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import accumulate

from duckdb import DuckDBPyConnection

from faultcurve.report.chart import Point
from faultcurve.report.status import ProjectStatus, ReleaseStatus
from faultcurve.warehouse.reading import of_projects
from faultcurve.warehouse.rows import Row, select
from faultcurve.warehouse.schema import literal

_MOST_LIVE = 20
_MOST_RETIRED = 3
_OPEN_LISTED = 5

Series = tuple[str, str | None]  # a project, and a version or None for the whole of it

_SERIES = "project, version"
# Parts of `ReleaseData`. The chain has no version either, and is read apart.
_OF_FITS = {
    "ranking": f"""
        SELECT {_SERIES}, model, method, delay, status, reason, aic, rank, is_best FROM fits
        WHERE {{chosen}} AND model <> 'multi-release' ORDER BY rank NULLS LAST, model, delay
    """,
    "curve": f"""
        SELECT {_SERIES}, t, ends_on, fitted, relative_error FROM fitted_curves
        WHERE {{chosen}} AND is_best ORDER BY t
    """,
    "trend": "FROM trend WHERE {chosen} ORDER BY t",
    "sensitivity": f"""
        SELECT {_SERIES}, parameter, change, mean_change FROM fit_sensitivity WHERE {{chosen}}
    """,
}
_NEWEST_OPEN = f"""
    SELECT {_SERIES}, issue_key, title, url, detected_at
    FROM (
        FROM faults WHERE {{chosen}} AND outcome = 'open' AND version IS NOT NULL
        QUALIFY row_number() OVER (PARTITION BY {_SERIES} ORDER BY detected_at DESC, issue_key)
            <= {_OPEN_LISTED}
    ) JOIN issues USING (project, issue_key)
    ORDER BY detected_at DESC, issue_key
"""
_CRITERIA = ("rmse", "pred_25", "holdout_rmse")
_SCORES = f"""
    SELECT {_SERIES}, model, method, criterion, value FROM fit_criteria
    WHERE {{chosen}} AND delay IS NULL AND criterion IN {_CRITERIA}
"""
_COUNTS = """
    WITH weeks AS (
        SELECT project, version, week_start, t, detected, corrected, open_faults, is_complete
        FROM weekly_counts WHERE {chosen} AND version IS NOT NULL
        UNION ALL
        SELECT project, NULL, week_start,
            row_number() OVER (PARTITION BY project ORDER BY week_start),
            detected, corrected, open_faults, is_complete
        FROM project_weekly_counts WHERE {projects}
    )
    SELECT
        project,
        version,
        min(week_start) AS first_monday,
        list(t ORDER BY t) AS t,
        list(detected ORDER BY t) AS detected,
        coalesce(list(corrected ORDER BY t) FILTER (corrected IS NOT NULL), []) AS corrected,
        coalesce(list(open_faults ORDER BY t) FILTER (open_faults IS NOT NULL), []) AS open_faults,
        max(epoch(latest) - epoch(week_start)) FILTER (NOT is_complete) / 86400 AS running_days
    FROM weeks LEFT JOIN (
        SELECT project, max(greatest(detected_at, closed_at)) AS latest
        FROM faults WHERE {projects} GROUP BY project
    ) USING (project)
    GROUP BY project, version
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
        return list(zip(self.edges, [0, *counts], strict=True)) if counts else []

    def running_total(self, counts: Sequence[int]) -> list[Point]:
        return list(zip(self.edges, accumulate(counts, initial=0), strict=True)) if counts else []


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


def read_release_data(
    connection: DuckDBPyConnection, projects: Sequence[ProjectStatus]
) -> dict[str, list[ReleaseData]]:
    """By project: the live releases, then the latest others that were fitted, then the whole."""
    query = f"FROM fit_series WHERE {of_projects(p.project for p in projects)} AND scope <> 'chain'"
    fitted = {(row["project"], row["version"]): row for row in select(connection, query)}
    shown = {(p.project, r.version): (p, r) for p in projects for r in _detailed(p, fitted)}
    compared = [(p.project, name) for p, r in shown.values() for name in r.earlier_versions or ()]
    counts: dict[str, dict[str | None, Counts]] = defaultdict(dict)  # of those that have a fault
    for (name, version), (row,) in _read(connection, _COUNTS, [*shown, *compared]).items():
        counts[name][version] = Counts(version, **row)
    modelled = shown.keys() & fitted.keys()
    parts = {part: _read(connection, query, modelled) for part, query in _OF_FITS.items()}
    parts["plans"] = _read(connection, "FROM plans WHERE {chosen}", shown)
    parts["costs"] = _read(connection, "FROM cost_curves WHERE {chosen} ORDER BY t", parts["plans"])
    versions = [key for key, (_, release) in shown.items() if release.version is not None]
    parts["newest_open"] = _read(connection, _NEWEST_OPEN, versions)
    scores = _read(connection, _SCORES, modelled)

    found: dict[str, list[ReleaseData]] = {project.project: [] for project in projects}
    for key, (project, release) in shown.items():
        if own := counts[project.project].get(release.version):
            rows = {part: each[key] for part, each in parts.items()}
            rows["ranking"] = _ranking(rows["ranking"], scores[key])
            same_age = _same_age(release, project, counts[project.project])
            data = ReleaseData(project, release, own, fitted.get(key), same_age, **rows)
            found[project.project].append(data)
    return found


def read_outlook_days(
    connection: DuckDBPyConnection, projects: Sequence[ProjectStatus]
) -> Mapping[Series, list[Row]]:
    """Those of the releases that lead."""
    leads = [
        (project.project, lead.version)
        for project in projects
        for lead in project.leads
        if lead.outlook
    ]
    return _read(connection, "FROM outlook_days WHERE {chosen} ORDER BY day", leads)


def _detailed(project: ProjectStatus, fitted: Container[Series]) -> list[ReleaseStatus]:
    live = [release for release in project.live if release.faults]
    retired = [each for each in project.retired if (project.project, each.version) in fitted]
    return [*live[:_MOST_LIVE], *retired[:_MOST_RETIRED], *filter(None, [project.whole])]


def _read(
    connection: DuckDBPyConnection, query: str, chosen: Collection[Series]
) -> Mapping[Series, list[Row]]:
    """A query's rows by series. `{chosen}` is the condition for these, and `{projects}` theirs."""
    found: dict[Series, list[Row]] = defaultdict(list)
    if not chosen:
        return found
    projects = of_projects(dict.fromkeys(name for name, _ in chosen))
    keys = ", ".join(literal(f"{name} {version or ''}") for name, version in chosen)
    condition = f"{projects} AND concat(project, ' ', version) IN ({keys})"
    for row in select(connection, query.format(chosen=condition, projects=projects)):
        found[row.pop("project"), row.pop("version")].append(row)
    return found


def _ranking(fits: Sequence[Row], scores: Sequence[Row]) -> list[Row]:
    """The fits by the best one's method, with their criteria. Models of fixes have none."""
    _, method = min(((not fit["is_best"], fit["method"]) for fit in fits), default=(None, None))
    values = {(r["model"], r["criterion"]): r["value"] for r in scores if r["method"] == method}
    return [
        fit | {name: values.get((fit["model"], name)) for name in _CRITERIA}
        for fit in fits
        if fit["method"] == method
    ]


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
