"""What is shown of a project as a whole: its chain of releases, its record and its filters."""

from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from faultcurve.report.chart import Chart, Mark, Trace, calendar, durations, line
from faultcurve.report.release_data import on_axis
from faultcurve.warehouse.rows import Row, select

_MOST_MARKS = 12

# Of the chain's fits, the best by the method that the project ranks its curves by.
_CHAIN_FIT = """
    SELECT project, model, method, delay, status, reason FROM fits
    WHERE project = $project AND model = 'multi-release'
    ORDER BY status IN ('failed', 'too_few_data'),
        method NOT IN (SELECT method FROM fits WHERE project = $project AND is_best),
        aic NULLS LAST, sse, delay
    LIMIT 1
"""
_OF_CHAIN_FIT = "project = $project AND method = $method AND delay = $delay"
# A total with no upper limit is no figure to show, and nor is what it leaves to the next release.
_CHAIN_RELEASES = f"""
    SELECT * REPLACE (
        CASE WHEN total_upper IS NOT NULL THEN total_faults END AS total_faults,
        CASE WHEN can_split THEN new_faults END AS new_faults,
        CASE WHEN can_split THEN inherited_faults END AS inherited_faults
    )
    FROM (
        SELECT *, count(total_upper) OVER pair = count(*) OVER pair AS can_split
        FROM chain_releases WHERE {_OF_CHAIN_FIT}
        WINDOW pair AS (ORDER BY t ROWS 1 PRECEDING)
    )
    ORDER BY t
"""
_SCORES = """
    FROM backtest_scores WHERE project = $project
    ORDER BY series <> 'releases', series, list_position(['detected', 'corrected'], metric),
        horizon_weeks, method <> 'faultcurve', method
"""


@dataclass(frozen=True)
class Chain:
    fit: Row
    releases: list[Row]
    curve: list[Row]

    @property
    def largest(self) -> float:
        return max((release["total_faults"] or 0 for release in self.releases), default=0)

    @property
    def chart(self) -> Chart:
        xs = [on_axis(row["ends_on"], row["t"]) for row in self.curve]
        is_dated = any(row["ends_on"] for row in self.curve)
        return Chart(
            "Faults across the chain",
            [
                Trace(label, style, line(xs, (row[column] for row in self.curve)))
                for label, style, column in (
                    ("Reported", "reported", "detected"),
                    ("Fixed", "fixed", "corrected"),
                    ("Model: reported", "fitted", "fitted"),
                    ("Model: fixed", "fitted fitted-fixes", "fitted_corrected"),
                )
            ],
            calendar if is_dated else durations,
            x_label="" if is_dated else "Time",
            note="The numbers mark the releases in the table.",
            marks=[
                Mark(str(number), on_axis(release["starts_on"], release["t"]))
                for number, release in enumerate(self.releases, start=1)
            ][:: len(self.releases) // _MOST_MARKS + 1],
        )


@dataclass(frozen=True)
class ProjectData:
    chain: Chain | None
    scores: list[Row]
    funnel: list[Row]


def read_project_data(connection: DuckDBPyConnection, project: str) -> ProjectData:
    key = {"project": project}
    return ProjectData(
        next((_chain(connection, fit) for fit in select(connection, _CHAIN_FIT, key)), None),
        select(connection, _SCORES, key),
        select(connection, "FROM funnel WHERE project = $project ORDER BY step", key),
    )


def read_chain_errors(connection: DuckDBPyConnection) -> dict[str, dict[str, float]]:
    """The least-squares chain's SSE, which papers print for their counts, by project and delay."""
    query = """
        SELECT project, map(list(delay ORDER BY delay), list(sse ORDER BY delay)) FROM fits
        WHERE model = 'multi-release' AND method = 'lse' AND sse IS NOT NULL
        GROUP BY project
    """
    return dict(connection.execute(query).fetchall())


def _chain(connection: DuckDBPyConnection, fit: Row) -> Chain:
    key = {name: fit[name] for name in ("project", "method", "delay")}
    curve = f"FROM fitted_curves WHERE {_OF_CHAIN_FIT} AND model = 'multi-release' ORDER BY t"
    return Chain(fit, select(connection, _CHAIN_RELEASES, key), select(connection, curve, key))
