"""The rows behind a project's charts and tables, for the releases that are shown in detail."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from faultcurve.report.counts import Counts, read_counts
from faultcurve.report.standing import Release, Standing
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


@dataclass(frozen=True)
class Life:
    """A version's counts, and the point on their time axis at which its age is nought."""

    counts: Counts
    born: float


@dataclass(frozen=True)
class Evidence:
    """One release, or the whole project. The lists are empty where nothing was fitted."""

    release: Release
    counts: Counts
    series: Row | None  # its row of `fit_series`
    lives: Sequence[Life]  # its own, and then those that its verdict compares it with
    ranking: list[Row]
    curve: list[Row]  # of the best fit
    trend: list[Row]
    sensitivity: list[Row]
    plans: list[Row]
    costs: list[Row]
    newest_open: list[Row]


def read_evidence(connection: DuckDBPyConnection, project: Standing) -> list[Evidence]:
    """The live releases, then the latest others that were fitted, then the whole project."""
    key = {"project": project.project}
    found = select(connection, "FROM fit_series WHERE project = $project AND scope <> 'chain'", key)
    series = {row["version"]: row for row in found}
    live = [release for release in project.live if release.faults]
    retired = [release for release in project.retired if release.version in series]
    detailed = live[:_MOST_LIVE] + retired[:_MOST_RETIRED]
    compared = [name for release in detailed for name in release.earlier_versions or ()]
    counts = read_counts(connection, project.project, _names(detailed) + compared)

    rows: dict[tuple[str, str | None], list[Row]] = defaultdict(list)
    for part, query in _BY_VERSION.items():
        for row in select(connection, query, key | {"versions": _names(detailed)}):
            rows[part, row["version"]].append(row)
    return [
        Evidence(
            release,
            counts[release.version],
            series.get(release.version),
            _lives(release, project, counts),
            **{part: rows[part, release.version] for part in _BY_VERSION},
        )
        for release in (*detailed, project.whole)
        if release and release.version in counts
    ]


def _names(releases: Sequence[Release]) -> list[str]:
    return [release.version for release in releases if release.version is not None]


def _lives(release: Release, project: Standing, counts: Mapping[str | None, Counts]) -> list[Life]:
    """Age runs from the release if this one is out, and otherwise from the first reports."""

    def life(each: Release) -> Life:
        own = counts[each.version]
        if release.age_weeks is not None and (day := each.released_on):
            return Life(own, day.toordinal() - day.weekday())
        return Life(own, own.edges[min(each.early_weeks or 0, len(own.t))])

    named = {each.version: each for each in project.releases if each.version in counts}
    earlier = [named[name] for name in release.earlier_versions or () if name in named]
    return [life(each) for each in (release, *earlier)] if earlier else []
