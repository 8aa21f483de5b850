"""The Monday that a forecast starts from, and what was known on it."""

from datetime import date

import numpy as np

from faultcurve.models.forecasting.ledger import LIVE_WEEKS, NO_VERSION, Fate, Ledger
from faultcurve.pipeline.counting import Rules
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.weeks import WEEK, midnight, monday_of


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
            SELECT version, position, CASE WHEN released_at < $until THEN released_at END AS out_at
            FROM internal.versions WHERE project = $project
        )
        SELECT version FROM versions
        QUALIFY out_at >= $since OR out_at = max(out_at) OVER () OR version IN (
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


def ledger_at(rules: Rules, origin: date) -> Ledger:
    """Through the same rules as `--as-of`, so that nothing later can reach a forecast."""
    moment = midnight(origin)
    versions = rules.versions(moment)
    week = f"floor((epoch_us({{}}) - {moment.timestamp():.0f}000000) / 604800e6)::BIGINT".format
    reports = rules.connection.execute(
        f"""
        SELECT
            {week("created_at")} AS reported,
            coalesce({week("closed_at")}, 0) AS closed,
            CASE
                WHEN excluded_reason IS NOT NULL THEN {Fate.REJECTED:d}
                WHEN outcome = 'open' THEN {Fate.OPEN:d}
                WHEN outcome = 'fixed' THEN {Fate.FIXED:d}
                ELSE {Fate.DISMISSED:d}
            END::BIGINT AS fate,
            coalesce(position - 1, {NO_VERSION})::BIGINT AS version
        FROM ({rules.query(moment)}) LEFT JOIN ({rules.versions_query(moment)}) USING (version)
        WHERE excluded_reason IS NULL OR excluded_reason = outcome
        ORDER BY ALL
        """
    ).fetchnumpy()
    return Ledger(
        **{name: np.asarray(column) for name, column in reports.items()},
        names=tuple(version.name for version in versions),
        released=np.array(
            [(v.released_at - moment) / WEEK if v.released_at else np.inf for v in versions]
        ),
        split="affected" if rules.split == "label" else rules.split,
        has_fix_times=rules.has_fix_times,
    )
