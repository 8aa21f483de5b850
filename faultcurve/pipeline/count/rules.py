"""A project's issues under the counting rules, as they were known at any moment.

Python judges each distinct word once; SQL applies the judgements to the issues.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache, cached_property
from pathlib import Path
from typing import Self

import numpy as np
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from faultcurve.config.settings import Split
from faultcurve.connectors.tracker import conventions_of
from faultcurve.pipeline.count.known_versions import (
    NEVER,
    KnownVersions,
    VersionNames,
    microseconds,
)
from faultcurve.pipeline.count.outcomes import OutcomeRules, translate_outcomes
from faultcurve.pipeline.count.splits import moment_literal, split_query, translate_versions
from faultcurve.pipeline.job import Job
from faultcurve.records import Notice

# When each began and ended. It is the same fact whether it still holds or is history, so that
# reopening an issue, or closing it again, leaves its past as it was.
_OUTCOMES = """
    SELECT id, outcome, closed_at AS since, closed_at AS moment, false AS overrules
    FROM candidates WHERE outcome <> 'open'
    UNION ALL
    SELECT id, outcome, since, unnest([since, until]), overrules FROM (
        SELECT id, past.*, candidates.outcome <> 'open' AND closed_at < until AS overrules
        FROM past_outcomes past JOIN candidates USING (n)
    ) WHERE outcome <> 'open' OR overrules
"""
# Each kind of fact in the temporary tables: from when it is known, what it is, and where.
_FACTS = {
    "named_versions": (
        "known_from",
        "id, version, known_from",
        "named_versions JOIN candidates USING (n)",
    ),
    "outcomes": ("moment", "id, outcome, since, moment, overrules", f"({_OUTCOMES})"),
    "release_dates": ("released_at", "name, released_at, opens_window", "version_names"),
    "reports": (
        "created_at",
        "*COLUMNS(* EXCLUDE (n, outcome, closed_at, resolved_at, lacks_resolution, "
        "unknown_resolution, issue_type))",
        "candidates",
    ),
    "versions": (
        "known_from",
        "name, version, known_from, planned_at, is_release, is_final, package",
        "version_names",
    ),
}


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
        return cls(job.connection, split, outcomes, tuple(notices))

    @classmethod
    def of(cls, job: Job) -> Self:
        return job.once(cls.prepare)

    def query(self, known_before: datetime | None) -> str:
        """SQL for a row per issue known before that moment (None: all that is stored).

        Its columns are id, key, created_at, outcome, excluded_reason, version, closed_at,
        corrected_at, version_source, is_severe, label_severity and label_components, in no
        particular row order.
        """
        return sql("classified_issues").format(
            moment=moment_literal(known_before),
            split=split_query(self.split, known_before, self.versions(known_before)),
            marks_faults="(SELECT bool_or(is_marked) FROM known)"
            if self.outcomes.all_count_if_unmarked
            else "true",
            excluded_outcomes=list(self.outcomes.excluded_outcomes),
        )

    @cached_property
    def version_names(self) -> VersionNames:
        return VersionNames(self.connection)

    def versions(self, known_before: datetime | None) -> KnownVersions:
        return self.version_names.at(microseconds(known_before))

    def inputs(self, days: Sequence[date]) -> dict[date, dict[str, object]]:
        """For each, all that `query` and `versions` go by at its start, and nothing later.

        It costs one pass over the issues, where the queries take one for every day.
        """
        rules = {"split": self.split, "outcomes": self.outcomes}
        inputs: dict[date, dict[str, object]] = {day: {"rules": rules} for day in days}
        starts = np.array(list(inputs), dtype="datetime64[us]").astype(np.int64)
        for kind, (since, sums) in self._running_hashes.items():
            count = np.searchsorted(since, starts)
            for known, (high, low) in zip(inputs.values(), sums[count].tolist(), strict=True):
                if high or low:
                    known[kind] = str((high << 32) + low)
        return inputs

    @cached_property
    def _running_hashes(self) -> dict[str, tuple[NDArray[np.int64], NDArray[np.uint64]]]:
        """For each kind of fact, their moments in order, and the sum of the hashes before each."""
        running = {}
        for kind, (since, fact, table) in _FACTS.items():
            found = self.connection.execute(
                f"SELECT coalesce(epoch_us({since}), {NEVER}), hash({fact}) FROM {table}"
            )
            moments, hashes = map(np.asarray, found.fetchnumpy().values())
            order = np.argsort(moments)
            halves = np.divmod(np.insert(hashes[order], 0, 0), 2**32)  # whose sums cannot overflow
            running[kind] = moments[order], np.cumsum(halves, axis=1).T
        return running


@cache
def sql(name: str) -> str:
    return (Path(__file__).parent / f"{name}.sql").read_text(encoding="utf-8")
