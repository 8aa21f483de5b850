"""What stands in the way of the releases that lead the first screen: their severe faults, where
their faults gather, and how fast they are fixed."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
from duckdb import DuckDBPyConnection

from faultcurve.report.status import ProjectStatus, ReleaseStatus
from faultcurve.warehouse.reading import of_projects
from faultcurve.warehouse.rows import Row, select

FIX_DAYS = 14  # a sprint: long enough for many fixes, and short enough for a young release
RECENT_WEEKS = 13
_USUAL_WEEKS = 52
_SEVERE_LISTED = 5
_COMPONENTS_LISTED = 4
_TAIL = 0.025  # the customary 5%, on two sides

# Without a version, a lead stands for its whole project.
_LEADS = """
    leads AS (SELECT unnest(from_json($leads, $types), max_depth := 2)),
    known AS (FROM faults WHERE {chosen})
"""
_LEAD_TYPES = """[{
    "n": "INTEGER", "project": "VARCHAR", "version": "VARCHAR", "today": "DATE",
    "is_ahead": "BOOLEAN", "age_days": "INTEGER", "comparable": "VARCHAR[]"
}]"""
# Blockers are often filed against an old version, with the coming one as their fix version.
_FAULTS = f"""
    WITH {_LEADS}, candidates AS MATERIALIZED (
        SELECT n, project, issue_key, leads.version, detected_at,
            is_severe AND outcome = 'open' AS is_in_the_way,
            CASE WHEN leads.version IS NULL THEN outcome = 'open'
                ELSE known.version IS NOT DISTINCT FROM leads.version END AS is_own
        FROM known JOIN leads USING (project)
        WHERE is_own OR is_ahead AND outcome = 'open'
    ), found AS MATERIALIZED (
        SELECT n, issue_key, title, url, components, detected_at, is_in_the_way, is_own
        FROM candidates
        JOIN (FROM issues WHERE {{chosen}}) USING (project, issue_key)
        WHERE is_own OR list_has_any(fixed_versions, [version, 'v' || version])
    ), gathered AS (
        SELECT n, name, count(*) AS faults
        FROM (SELECT n, unnest(list_distinct(components)) AS name FROM found WHERE is_own)
        GROUP BY ALL
    )
    SELECT n, 'severe' AS part, issue_key AS name, title, url, detected_at,
        row_number() OVER (PARTITION BY n ORDER BY detected_at DESC, issue_key) AS place
    FROM found WHERE is_in_the_way QUALIFY place <= {_SEVERE_LISTED}
    UNION ALL BY NAME
    SELECT n, 'components' AS part, name, faults,
        row_number() OVER (PARTITION BY n ORDER BY faults DESC, name) AS place
    FROM gathered WHERE faults > 1 QUALIFY place <= {_COMPONENTS_LISTED}
    UNION ALL BY NAME
    SELECT n, 'scheduled' AS part, count(*) AS faults, count(*) FILTER (is_in_the_way) AS severe
    FROM found WHERE NOT is_own GROUP BY n
    ORDER BY place
"""
# Only faults that have had FIX_DAYS count, or a young release's slow fixes would be missed. Those
# of earlier releases stop at the same age, as faults found before shipping are fixed faster.
_FIXES = f"""
    WITH {_LEADS}, earlier AS (
        SELECT n, project, version, today, released_on + age_days - {FIX_DAYS} AS until
        FROM (SELECT n, project, today, age_days, unnest(comparable) AS version FROM leads)
        JOIN releases USING (project, version)
    ), periods AS (
        SELECT n, project, version, NULL AS since, today - {FIX_DAYS} AS until, true AS is_own
        FROM leads WHERE version IS NOT NULL
        UNION ALL
        SELECT n, project, version, NULL, least(until, today - {FIX_DAYS}), false FROM earlier
        UNION ALL
        SELECT n, project, NULL,
            today - {FIX_DAYS} - 7 * oldest, today - {FIX_DAYS} - 7 * newest, own
        FROM leads, (
            VALUES (0, {RECENT_WEEKS}, true), ({RECENT_WEEKS}, {RECENT_WEEKS + _USUAL_WEEKS}, false)
        ) AS weeks (newest, oldest, own)
        WHERE version IS NULL
    ), compared AS (
        SELECT n, is_own, epoch(corrected_at) - epoch(detected_at) <= {FIX_DAYS} * 86400 AS is_quick
        FROM known JOIN (
            SELECT * REPLACE (epoch(since::DATE) AS since, epoch(until) AS until) FROM periods
        ) AS p USING (project)
        WHERE epoch(detected_at) < until
            AND CASE WHEN p.version IS NULL THEN epoch(detected_at) >= since
                ELSE known.version = p.version END
    )
    SELECT
        n,
        count(*) FILTER (is_own) AS faults,
        count(*) FILTER (is_own AND is_quick) AS fixed,
        count(*) FILTER (NOT is_own) AS usual_faults,
        count(*) FILTER (NOT is_own AND is_quick) AS usual_fixed
    FROM compared GROUP BY n
"""


@dataclass(frozen=True)
class FixSpeed:
    """Of the faults that have had FIX_DAYS, how many were fixed in that time."""

    faults: int = 0
    fixed: int = 0
    usual_faults: int = 0
    usual_fixed: int = 0

    @property
    def difference(self) -> int:
        """1 if clearly faster than usual and -1 if clearly slower, by Fisher's exact test."""
        fixed = self.fixed + self.usual_fixed
        all_ways = _log_ways(self.faults + self.usual_faults, fixed)
        chances = {
            n: math.exp(
                _log_ways(self.faults, n) + _log_ways(self.usual_faults, fixed - n) - all_ways
            )
            for n in range(max(fixed - self.usual_faults, 0), min(fixed, self.faults) + 1)
        }
        as_many = sum(chance for n, chance in chances.items() if n >= self.fixed)
        as_few = sum(chance for n, chance in chances.items() if n <= self.fixed)
        return (as_many < _TAIL) - (as_few < _TAIL)


def _log_ways(n: int, k: int) -> float:
    """By hand, as `status` would take longer to import SciPy than to run."""
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)


@dataclass(frozen=True)
class Headline:
    project: ProjectStatus
    release: ReleaseStatus
    scope: ReleaseStatus | None  # whose faults these are; None if an earlier headline has them
    severe: list[Row]  # the newest of those still open
    components: list[Row]  # of the release's faults, or of the whole project's open ones
    fixes: FixSpeed
    scheduled: int  # the open faults of other versions that are to be fixed in this one
    scheduled_severe: int


def read_headlines(
    connection: DuckDBPyConnection, projects: Sequence[ProjectStatus], version: str | None = None
) -> dict[str, list[Headline]]:
    """By project, those of its leading releases or of that version, in two queries for them all."""
    chosen: list[tuple[ProjectStatus, ReleaseStatus, ReleaseStatus | None]] = []
    for project in projects:
        named = [release for release in project.releases if release.version == version]
        for place, release in enumerate(named or project.leads):
            own = project.scope_of(release)
            is_repeated = place and own is project.whole
            chosen.append((project, release, None if is_repeated else own))
    leads = [
        _lead(n, project, scope)
        for n, (project, _, scope) in enumerate(chosen)
        if scope and project.whole
    ]
    parts: dict[tuple[int, str], list[Row]] = defaultdict(list)
    fixes = {}
    if leads:
        key = {"leads": msgspec.json.encode(leads).decode(), "types": _LEAD_TYPES}
        condition = of_projects(project.project for project in projects)
        for row in select(connection, _FAULTS.format(chosen=condition), key):
            parts[row["n"], row["part"]].append(row)
        speeds = select(connection, _FIXES.format(chosen=condition), key)
        fixes = {row.pop("n"): FixSpeed(**row) for row in speeds}
    found: dict[str, list[Headline]] = {project.project: [] for project in projects}
    for n, (project, release, scope) in enumerate(chosen):
        severe = parts[n, "severe"] if project.has_fix_times else []
        speed = fixes.get(n, FixSpeed())
        due = next(((row["faults"], row["severe"]) for row in parts[n, "scheduled"]), (0, 0))
        found[project.project].append(
            Headline(project, release, scope, severe, parts[n, "components"], speed, *due)
        )
    return found


def _lead(n: int, project: ProjectStatus, scope: ReleaseStatus) -> Row:
    return {
        "n": n,
        "project": project.project,
        "version": scope.version,
        "today": project.observed_until and project.observed_until.date(),
        "is_ahead": scope.version is not None and not scope.is_shipped,
        "age_days": scope.outlook and scope.outlook.age_days,
        "comparable": scope.outlook and scope.outlook.comparable_versions,
    }
