"""The backtest's scores, as the command prints them."""

import logging

from duckdb import DuckDBPyConnection

from faultcurve.warehouse.rows import Row, select

log = logging.getLogger(__name__)


def read_scores(connection: DuckDBPyConnection, projects: list[str]) -> list[Row]:
    """Ours first among the methods. Warns of each project that had no release to score."""
    scores = select(
        connection,
        """
        SELECT * REPLACE (
            round(mean_error, 2) AS mean_error, round(median_error, 2) AS median_error,
            round(coverage, 3) AS coverage, round(mean_width, 1) AS mean_width,
            round(interval_score, 1) AS interval_score
        )
        FROM backtest_scores WHERE list_contains(?, project)
        ORDER BY project, list_position(['releases', 'undated', 'project'], series),
            list_position(['detected', 'corrected', 'open'], metric), horizon_weeks,
            method <> 'faultcurve', method
        """,
        [projects],
    )
    scored = {score["project"] for score in scores if score["series"] == "releases"}
    for project in projects:
        if project not in scored:
            log.warning(
                "%s has no release to backtest: that takes dated issues, a release date "
                "(see `release_dates`), 20 faults, and four more weeks of history.",
                project,
            )
    return scores
