"""What is shown of a project as a whole: its chain of releases, its record and its filters."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from faultcurve.report.chart import Chart, Mark, Trace, calendar, durations, line
from faultcurve.report.release_data import on_axis
from faultcurve.warehouse.reading import of_projects
from faultcurve.warehouse.rows import Row, select

_MOST_MARKS = 12

# Of the chain's fits, the best by the method that the project ranks its curves by.
_CHAIN_FITS = """
    SELECT project, model, method, delay, status, reason FROM (
        SELECT *, bool_or(is_best) OVER (PARTITION BY project, method) AS is_ranked
        FROM fits WHERE {chosen} AND (model = 'multi-release' OR is_best)
    )
    WHERE model = 'multi-release'
    ORDER BY status IN ('failed', 'too_few_data'), NOT is_ranked, aic NULLS LAST, sse, delay
"""
# A total with no upper limit is no figure to show, and nor is what it leaves to the next release.
_CHAIN_RELEASES = """
    SELECT * REPLACE (
        CASE WHEN total_upper IS NOT NULL THEN total_faults END AS total_faults,
        CASE WHEN can_split THEN new_faults END AS new_faults,
        CASE WHEN can_split THEN inherited_faults END AS inherited_faults
    )
    FROM (
        SELECT *, count(total_upper) OVER pair = count(*) OVER pair AS can_split
        FROM chain_releases WHERE {chosen}
        WINDOW pair AS (PARTITION BY project ORDER BY t ROWS 1 PRECEDING)
    )
    ORDER BY t
"""
_CHAIN_CURVES = """
    SELECT project, t, ends_on, detected, corrected, fitted, fitted_corrected FROM fitted_curves
    WHERE {chosen} AND model = 'multi-release' ORDER BY t
"""
_SCORES = """
    SELECT * EXCLUDE (mean_width, interval_score) FROM backtest_scores WHERE {chosen}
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


def read_project_data(
    connection: DuckDBPyConnection, projects: Sequence[str]
) -> dict[str, ProjectData]:
    def read(query: str, chosen: str, *parameters: object) -> dict[str, list[Row]]:
        found = defaultdict(list)
        for row in select(connection, query.format(chosen=chosen), parameters):
            found[row["project"]].append(row)
        return found

    chosen, chains = of_projects(projects), {}
    if fits := {name: best for name, (best, *_) in read(_CHAIN_FITS, chosen).items()}:
        of_fits = f"{chosen} AND list_contains(?, project || ' ' || method || ' ' || delay)"
        keys = ["{project} {method} {delay}".format_map(fit) for fit in fits.values()]
        releases, curves = read(_CHAIN_RELEASES, of_fits, keys), read(_CHAIN_CURVES, of_fits, keys)
        chains = {name: Chain(fit, releases[name], curves[name]) for name, fit in fits.items()}
    scores = read(_SCORES, chosen)
    funnels = read("FROM funnel WHERE {chosen} ORDER BY step", chosen)
    return {name: ProjectData(chains.get(name), scores[name], funnels[name]) for name in projects}


def read_chain_errors(connection: DuckDBPyConnection) -> dict[str, dict[str, float]]:
    """The least-squares chain's SSE, which papers print for their counts, by project and delay."""
    query = """
        SELECT project, map(list(delay ORDER BY delay), list(sse ORDER BY delay)) FROM fits
        WHERE model = 'multi-release' AND method = 'lse' AND sse IS NOT NULL
        GROUP BY project
    """
    return dict(connection.execute(query).fetchall())
