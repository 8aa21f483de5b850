"""How forecasts turned out, by today's resolutions."""

from datetime import date

from faultcurve.pipeline.job import Job


def fill_actuals(job: Job, table: str, origin: date) -> None:
    """Set `actual` wherever the horizon has ended by that Monday."""
    job.connection.execute(
        f"""
        WITH ended AS (
            SELECT DISTINCT version, kind, origin, horizon_weeks,
                origin + 7 * (horizon_weeks - 1) AS last_week
            FROM {table}
            WHERE project = $project AND origin + 7 * horizon_weeks <= $origin
        ), versions AS (
            FROM internal.versions WHERE project = $project
        ), members AS (
            -- The newest window is forecast to take the whole inflow, so later windows count too.
            SELECT own.version, kind, other.version AS member
            FROM (SELECT DISTINCT version, kind FROM ended)
            JOIN versions own USING (version)
            JOIN versions other ON other.position = own.position
                OR (kind = 'project' AND other.position > own.position)
            UNION ALL
            SELECT NULL, 'project', version FROM (SELECT version FROM versions UNION SELECT NULL)
        ), outcomes AS (
            SELECT
                e.version, e.kind, origin, horizon_weeks,
                sum(detected) AS detected,
                sum(corrected) AS corrected,
                sum(open_faults) FILTER (week_start = last_week) AS open_faults
            FROM ended e
            JOIN members m ON m.version IS NOT DISTINCT FROM e.version AND m.kind = e.kind
            LEFT JOIN (FROM internal.weekly_counts WHERE project = $project) w
                ON w.version IS NOT DISTINCT FROM member AND week_start BETWEEN origin AND last_week
            GROUP BY ALL
        )
        UPDATE {table} f
        SET actual = coalesce(
            CASE metric
                WHEN 'detected' THEN detected WHEN 'corrected' THEN corrected ELSE open_faults
            END,
            0
        )
        FROM outcomes o
        WHERE f.project = $project AND f.version IS NOT DISTINCT FROM o.version
            AND f.kind = o.kind AND f.origin = o.origin AND f.horizon_weeks = o.horizon_weeks
        """,
        {"project": job.project.name, "origin": origin},
    )
