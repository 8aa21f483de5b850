"""The forecast stage: every live version, and the project as a whole."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

from faultcurve.models.forecasting.forecast import Forecast, Pooled, inflow_kind, predict
from faultcurve.models.forecasting.ledger import LIVE_WEEKS, Ledger
from faultcurve.pipeline.history import History
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.weeks import WEEK, midnight, monday_of
from faultcurve.warehouse import rows


def forecast(job: Job) -> None:
    """Forecasts that come out as before stay those of the run that first made them."""
    made: list[rows.Row] = []
    if origin := latest_origin(job):
        live = live_versions(job, origin)
        ledger = _with_new_releases(job, History.of(job, [origin]).on(origin), origin)
        ledger = ledger.including(live)
        if len(ledger.reported):
            forecasts = predict(ledger, Pooled.shipped(), [None, *live])
            made += as_rows(ledger, origin, forecasts)
        fill_actuals(job, "internal.forecast_history", origin)
    if not rows.are_stored(job.connection, "internal.forecasts", job.project.name, made):
        stamped = (row | {"run_id": job.run_id} for row in made)
        rows.replace(job.connection, "internal.forecasts", job.project.name, stamped)


def _with_new_releases(job: Job, ledger: Ledger, origin: date) -> Ledger:
    """Knowing of those made in the running week, which take reports from the release before."""
    made = rows.select(
        job.connection,
        "FROM internal.versions WHERE project = ? AND released_at >= ? AND released_at < ? "
        "ORDER BY position",
        [job.project.name, midnight(origin), midnight(origin + WEEK)],
    )
    ledger = ledger.dating(
        {v["version"]: (v["released_at"] - midnight(origin)) / WEEK for v in made}
    )
    backports = {v["version"] for v in made if v["is_backport"]}
    return replace(ledger, backports=ledger.backports | backports)


def has_new_forecasts(job: Job) -> bool:
    query = "SELECT 1 FROM internal.forecasts WHERE project = ? AND run_id = ? LIMIT 1"
    return bool(job.connection.execute(query, [job.project.name, job.run_id]).fetchall())


def add_to_history(job: Job) -> None:
    """Make the stored forecasts this run's, new or not."""
    job.connection.execute(
        "UPDATE internal.forecasts SET run_id = ? WHERE project = ?", [job.run_id, job.project.name]
    )
    job.connection.execute(
        "INSERT INTO internal.forecast_history BY NAME FROM internal.forecasts WHERE project = ?",
        [job.project.name],
    )


def as_rows(ledger: Ledger, origin: date, forecasts: Iterable[Forecast]) -> Iterator[rows.Row]:
    for each in forecasts:
        kind = inflow_kind(ledger, each.version) or "superseded"
        yield {**vars(each), "origin": origin, "kind": kind}


def latest_origin(job: Job) -> date | None:
    """The Monday that ends the last whole week. None for a count table."""
    query = "SELECT observed_until FROM internal.observations WHERE project = ?"
    (observed_until,) = job.connection.execute(query, [job.project.name]).fetchall()[0]
    return monday_of(observed_until) if observed_until else None


def live_versions(job: Job, origin: date) -> list[str]:
    """The newest release, and every version released or reported against in the last year."""
    found = job.connection.execute(
        """
        WITH versions AS (
            -- A list of tags may run on long after a file's last issue.
            SELECT version, position, is_backport,
                CASE WHEN is_release AND released_at < $until THEN released_at END AS out_at
            FROM internal.versions WHERE project = $project
        )
        SELECT version FROM versions
        QUALIFY out_at >= $since OR out_at = max(out_at) FILTER (NOT is_backport) OVER ()
        OR version IN (
            SELECT version FROM internal.rulings
            WHERE project = $project AND excluded_reason IS NULL AND created_at >= $since
        )
        ORDER BY position
        """,
        {
            "project": job.project.name,
            "since": midnight(origin - LIVE_WEEKS * WEEK),
            "until": midnight(origin + WEEK),
        },
    )
    return [version for (version,) in found.fetchall()]


def fill_actuals(job: Job, table: str, origin: date) -> None:
    """Set `actual` wherever the horizon has ended by that Monday. Rules must be prepared."""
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
        ), reports AS (
            -- The tracker shows a report as open until the day on which it is rejected.
            SELECT version, created_at, closed_at, outcome, excluded_reason IS NULL AS is_fault
            FROM internal.rulings
            WHERE project = $project AND (excluded_reason IS NULL OR excluded_reason = outcome)
                AND id NOT IN (SELECT id FROM candidates WHERE lacks_label)
        ), weeks AS (
            SELECT
                version, date_trunc('week', make_timestamp(epoch_us(happened_at))) AS week_start,
                sum(detected) AS detected, sum(corrected) AS corrected, sum(opened) AS opened
            FROM (
                SELECT version, created_at, is_fault::INTEGER, 0, 1 FROM reports
                UNION ALL
                SELECT version, closed_at, 0, (is_fault AND outcome = 'fixed')::INTEGER, -1
                FROM reports WHERE closed_at IS NOT NULL
            ) events (version, happened_at, detected, corrected, opened)
            GROUP BY ALL
        ), outcomes AS (
            SELECT
                e.version, e.kind, origin, horizon_weeks,
                sum(detected) FILTER (week_start >= origin) AS detected,
                sum(corrected) FILTER (week_start >= origin) AS corrected,
                sum(opened) AS open_faults
            FROM ended e
            JOIN members m ON m.version IS NOT DISTINCT FROM e.version AND m.kind = e.kind
            LEFT JOIN weeks w ON w.version IS NOT DISTINCT FROM member AND week_start <= last_week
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
