"""Bounds the warehouse's growth."""

from duckdb import DuckDBPyConnection


def forget_old_history(connection: DuckDBPyConnection, days: int) -> None:
    """Drop runs older than that, but never a project's latest of each kind and outcome.

    Forecasts go with the runs that made them, unless they are still the latest.
    """
    connection.execute(
        """
        DELETE FROM internal.runs
        WHERE started_at < now() - to_days(?::INTEGER)
          AND (project, run_id) NOT IN (
              SELECT project, max(run_id) FROM internal.runs GROUP BY project, command, status
          )
        """,
        [days],
    )
    connection.execute("""
        DELETE FROM internal.forecast_history
        WHERE (project, run_id) NOT IN (
            SELECT project, run_id FROM internal.runs
            UNION SELECT project, run_id FROM internal.forecasts
        )
    """)
