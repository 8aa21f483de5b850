"""A project's issues under the counting rules, as they were known at any moment.

Python judges each distinct word once; SQL applies the judgements to the issues.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Self

from duckdb import DuckDBPyConnection

from faultcurve.config.settings import Split
from faultcurve.connectors.tracker import conventions_of
from faultcurve.pipeline.count.outcomes import OutcomeRules, translate_outcomes
from faultcurve.pipeline.count.releases import translate_versions
from faultcurve.pipeline.job import Job
from faultcurve.records import Release
from faultcurve.warehouse.loading import PRESENT

_VERSIONS = """
    SELECT
        version,
        released_at,
        row_number() OVER (ORDER BY released_at NULLS LAST, natural_order) AS position,
        is_release,
        coalesce(
            released_at IS NOT NULL AND line < max(line) FILTER (is_final) OVER by_date, false
        ) AS is_backport,
        CASE WHEN released_at IS NULL THEN planned_at END AS planned_at
    FROM (
        SELECT
            version,
            natural_order,
            min(released_at) FILTER (released_at < {moment}) AS released_at,
            min(planned_at) AS planned_at,
            bool_or(is_release) AS is_release,
            bool_or(is_final) AS is_final,
            max(line) AS line
        FROM version_names
        WHERE known_from < {moment} OR NOT isfinite({moment})
        GROUP BY version, natural_order
    )
    WINDOW by_date AS (ORDER BY released_at NULLS LAST)
"""
# Of the versions that an issue names, the one released first.
_SPLIT_BY_NAME = """
    SELECT n, arg_min(version, position) AS version, 'stated' AS version_source
    FROM named_versions JOIN ({versions}) USING (version)
    GROUP BY n
"""
# The latest release at or before each report.
_SPLIT_BY_WINDOW = """
    SELECT n, version, 'inferred' AS version_source
    FROM known ASOF JOIN (
        SELECT released_at, arg_max(version, natural_order) AS version
        FROM version_names
        WHERE known_from < {moment}
        GROUP BY released_at
    ) ON created_at >= released_at
"""
# Each fact in the temporary tables, with the moment from which it is known.
_EVENTS = """
    SELECT 'reports', created_at,
        hash(*COLUMNS(* EXCLUDE (n, outcome, closed_at, resolved_at, lacks_resolution)))
    FROM candidates
    UNION ALL SELECT 'closings', closed_at, hash(id, outcome, closed_at)
    FROM candidates WHERE outcome <> 'open'
    UNION ALL SELECT 'past_outcomes', moment, hash(id, past.outcome, since, moment)
    FROM (SELECT *, unnest([since, until]) AS moment FROM past_outcomes) past
    JOIN candidates USING (n)
    UNION ALL SELECT 'versions', known_from, hash(name, version, known_from, planned_at)
    FROM version_names
    UNION ALL SELECT 'release_dates', released_at, hash(name, released_at) FROM version_names
"""
_NAMED_VERSION_EVENTS = """
    UNION ALL SELECT 'named_versions', created_at, hash(id, version)
    FROM named_versions JOIN candidates USING (n)
"""


@dataclass(frozen=True)
class Rules:
    """Uses the connection's temporary tables, so it is valid until rules are next prepared."""

    connection: DuckDBPyConnection
    split: Split
    outcomes: OutcomeRules

    @property
    def has_fix_times(self) -> bool:
        return self.outcomes.has_fix_times

    @classmethod
    def prepare(cls, job: Job) -> Self:
        project, connection = job.project, job.connection
        kind, has_affected, has_fixed = connection.execute(
            f"""
            SELECT
                (SELECT kind FROM internal.sources WHERE project = $project),
                coalesce(bool_or(len(affected_versions) > 0), false),
                coalesce(bool_or(len(fixed_versions) > 0), false)
            {PRESENT}
            """,
            {"project": project.name},
        ).fetchall()[0]
        conventions = conventions_of(kind)
        by_fields: Split = "affected" if has_affected else "fixed" if has_fixed else "window"
        split = project.split or conventions.default_split or by_fields
        outcomes = translate_outcomes(job, conventions)
        translate_versions(job, split)
        return cls(connection, split, outcomes)

    def query(self, known_before: datetime | None) -> str:
        """SQL for a row per issue known before that moment (None: all that is stored).

        Its columns are id, key, created_at, outcome, excluded_reason, version, closed_at,
        corrected_at, version_source and is_severe, in no particular row order.
        """
        moment = _literal(known_before)
        split = _SPLIT_BY_WINDOW if self.split == "window" else _SPLIT_BY_NAME
        return sql("classified_issues").format(
            moment=moment,
            split=split.format(moment=moment, versions=self.versions_query(known_before)),
            marks_faults="(SELECT bool_or(is_marked) FROM known)"
            if self.outcomes.all_count_if_unmarked
            else "true",
            excluded_outcomes=list(self.outcomes.excluded_outcomes),
        )

    def versions_query(self, known_before: datetime | None) -> str:
        """SQL for a row per version known then, with the columns of `internal.versions`."""
        return _VERSIONS.format(moment=_literal(known_before))

    def inputs(self, mondays: Sequence[date]) -> dict[date, dict[str, object]]:
        """For each, all that `query` and `versions_query` go by at its start, and nothing later.

        It costs one pass over the issues, where the queries take one for every Monday.
        """
        events = _EVENTS + ("" if self.split == "window" else _NAMED_VERSION_EVENTS)
        found = self.connection.execute(
            f"""
            SELECT monday, kind, sum(hashed)::VARCHAR FROM (
                SELECT kind, date_trunc('week', make_timestamp(epoch_us(since))) AS week,
                    sum(hashed) AS hashed
                FROM ({events}) events (kind, since, hashed) GROUP BY ALL
            ) JOIN (SELECT unnest(?::DATE[]) AS monday) ON week < monday
            GROUP BY ALL ORDER BY ALL
            """,
            [list(mondays)],
        )
        rules = {name: value for name, value in vars(self).items() if name != "connection"}
        inputs: dict[date, dict[str, object]] = {day: {"rules": rules} for day in mondays}
        for monday, kind, hashed in found.fetchall():
            inputs[monday][kind] = hashed
        return inputs

    def versions(self, known_before: datetime | None) -> list[Release]:
        """The versions known then, in release order, undated ones last."""
        found = self.connection.execute(self.versions_query(known_before) + " ORDER BY position")
        return [Release(name=name, released_at=at) for name, at, *_ in found.fetchall()]


def _literal(moment: datetime | None) -> str:
    return f"TIMESTAMPTZ '{moment.isoformat() if moment else 'infinity'}'"


@cache
def sql(name: str) -> str:
    return (Path(__file__).parent / f"{name}.sql").read_text(encoding="utf-8")
