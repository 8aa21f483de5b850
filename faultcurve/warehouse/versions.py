"""Each version's verdict beside its counts, which a sync moves on while the verdict stays."""

from duckdb import DuckDBPyConnection

from faultcurve.warehouse.rows import Row, select

_QUERY = """
    WITH weeks AS (
        SELECT version, sum(detected) AS detected, arg_max(open_faults, t) AS left_open
        FROM weekly_counts WHERE project = $project GROUP BY version
    ), latest AS (
        SELECT release_status.*, observed_until,
            coalesce(detected, 0) AS faults_now,
            CASE WHEN has_fix_times THEN if(detected IS NULL, 0, left_open) END AS open_now
        FROM release_status JOIN projects USING (project) LEFT JOIN weeks USING (version)
        WHERE project = $project
    )
    SELECT
        * EXCLUDE (observed_until, faults_now, open_now)
            REPLACE (faults_now AS faults, open_now AS open_faults),
        (latest.faults, latest.open_faults, origin) IS DISTINCT FROM
            (faults_now, open_now, date_trunc('week', observed_until::DATE)::DATE) AS is_outdated
    FROM latest ORDER BY position
"""


def read_versions(connection: DuckDBPyConnection, project: str) -> list[Row]:
    """`release_status` with the latest counts. `is_outdated` if they are not those judged."""
    return select(connection, _QUERY, {"project": project})
