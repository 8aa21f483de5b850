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
from faultcurve.pipeline.count.splits import (
    moment_literal,
    split_query,
    translate_versions,
    versions_query,
)
from faultcurve.pipeline.job import Job
from faultcurve.records import Notice, Release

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
    UNION ALL SELECT 'versions', known_from,
        hash(name, version, known_from, planned_at, is_release, is_final, package)
    FROM version_names
    UNION ALL SELECT 'release_dates', released_at, hash(name, released_at, opens_window)
    FROM version_names
    UNION ALL SELECT 'named_versions', known_from, hash(id, version, known_from)
    FROM named_versions JOIN candidates USING (n)
"""


@dataclass(frozen=True)
class Rules:
    """Uses the connection's temporary tables, so it is valid until rules are next prepared."""

    connection: DuckDBPyConnection
    split: Split
    outcomes: OutcomeRules
    version_notices: tuple[Notice, ...]

    @property
    def has_fix_times(self) -> bool:
        return self.outcomes.has_fix_times

    @classmethod
    def prepare(cls, job: Job) -> Self:
        query = "SELECT kind FROM internal.sources WHERE project = ?"
        conventions = conventions_of(
            *job.connection.execute(query, [job.project.name]).fetchall()[0]
        )
        outcomes = translate_outcomes(job, conventions)
        split, notices = translate_versions(job, conventions)
        rules = cls(job.connection, split, outcomes, tuple(notices))
        job.shared.clear()
        job.shared[cls] = rules
        return rules

    @classmethod
    def of(cls, job: Job) -> Self:
        """Those that an earlier stage has prepared, if one has."""
        return job.shared.get(cls) or cls.prepare(job)

    def query(self, known_before: datetime | None) -> str:
        """SQL for a row per issue known before that moment (None: all that is stored).

        Its columns are id, key, created_at, outcome, excluded_reason, version, closed_at,
        corrected_at, version_source, is_severe, label_severity and label_components, in no
        particular row order.
        """
        return sql("classified_issues").format(
            moment=moment_literal(known_before),
            split=split_query(self.split, known_before),
            marks_faults="(SELECT bool_or(is_marked) FROM known)"
            if self.outcomes.all_count_if_unmarked
            else "true",
            excluded_outcomes=list(self.outcomes.excluded_outcomes),
        )

    def versions_query(self, known_before: datetime | None) -> str:
        """SQL for a row per version known then, with the columns of `internal.versions`."""
        return versions_query(known_before)

    def inputs(self, days: Sequence[date]) -> dict[date, dict[str, object]]:
        """For each, all that `query` and `versions_query` go by at its start, and nothing later.

        It costs one pass over the issues, where the queries take one for every day.
        """
        found = self.connection.execute(
            f"""
            WITH running AS (
                SELECT kind, day, sum(hashed) OVER (PARTITION BY kind ORDER BY day) AS hashed
                FROM (
                    SELECT kind, make_timestamp(epoch_us(since))::DATE AS day, sum(hashed) AS hashed
                    FROM ({_EVENTS}) events (kind, since, hashed)
                    WHERE since IS NOT NULL GROUP BY ALL
                )
            )
            SELECT origin, wanted.kind, hashed::VARCHAR
            FROM (
                FROM (SELECT unnest(?::DATE[]) AS origin), (SELECT DISTINCT kind FROM running)
            ) wanted
            ASOF JOIN running ON wanted.kind = running.kind AND origin > day
            ORDER BY ALL
            """,
            [list(days)],
        )
        rules = {"split": self.split, "outcomes": self.outcomes}
        inputs: dict[date, dict[str, object]] = {day: {"rules": rules} for day in days}
        for day, kind, hashed in found.fetchall():
            inputs[day][kind] = hashed
        return inputs

    def versions(self, known_before: datetime | None) -> list[Release]:
        """The versions known then, in release order, undated ones last."""
        found = self.connection.execute(self.versions_query(known_before) + " ORDER BY position")
        return [Release(name=name, released_at=at) for name, at, *_ in found.fetchall()]


@cache
def sql(name: str) -> str:
    return (Path(__file__).parent / f"{name}.sql").read_text(encoding="utf-8")
