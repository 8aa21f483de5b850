"""A project's issues under the counting rules, as they were known at any moment."""

from dataclasses import dataclass
from datetime import datetime
from typing import Self

from duckdb import DuckDBPyConnection

from faultcurve.config.settings import Split
from faultcurve.pipeline.counting.queries import sql
from faultcurve.pipeline.counting.translation import translate_outcomes, translate_versions
from faultcurve.pipeline.counting.vocabulary import Vocabulary
from faultcurve.pipeline.job import Job
from faultcurve.records import SourceKind
from faultcurve.warehouse.loading import PRESENT


@dataclass(frozen=True)
class Version:
    name: str
    released_at: datetime | None


@dataclass(frozen=True)
class Rules:
    """Uses the connection's temporary tables, so it is valid until rules are next prepared."""

    connection: DuckDBPyConnection
    split: Split
    has_fix_times: bool
    closed_means_fixed: bool
    all_count_if_unmarked: bool
    excluded_outcomes: tuple[str, ...]

    @classmethod
    def prepare(cls, job: Job) -> Self:
        project, connection = job.project, job.connection
        kind, has_types, resolutions, has_affected, has_fixed = connection.execute(
            f"""
            SELECT
                (SELECT kind FROM internal.sources WHERE project = $project),
                count(issue_type) > 0,
                coalesce(list(DISTINCT resolution) FILTER (resolution IS NOT NULL), []),
                coalesce(bool_or(len(affected_versions) > 0), false),
                coalesce(bool_or(len(fixed_versions) > 0), false)
            {PRESENT}
            """,
            {"project": project.name},
        ).fetchall()[0]
        split = project.split or _default_split(kind, has_affected, has_fixed)
        closed_means_fixed = _closed_means_fixed(kind, resolutions, Vocabulary(project.outcomes))
        translate_outcomes(job, kind, closed_means_fixed=closed_means_fixed)
        translate_versions(job, split)
        (has_fix_times,) = connection.execute(
            "SELECT 2 * count(resolved_at) >= count(*) FROM candidates WHERE outcome = 'fixed'"
        ).fetchall()[0]
        says_what_to_mark = project.fault_types is not None or project.bug_labels is not None
        may_be_unmarked = kind == "github" or (kind == "table" and not has_types)
        return cls(
            connection,
            split,
            has_fix_times,
            closed_means_fixed,
            may_be_unmarked and not says_what_to_mark,
            project.exclude_outcomes,
        )

    def query(self, known_before: datetime | None) -> str:
        """SQL for a row per issue known before that moment (None: all that is stored).

        Its columns are id, key, created_at, outcome, excluded_reason, version, closed_at and
        corrected_at, in no particular row order.
        """
        moment = _literal(known_before)
        split = sql("split_by_window" if self.split == "window" else "split_by_name")
        return sql("rulings").format(
            moment=moment,
            split=split.format(moment=moment, versions=self.versions_query(known_before)),
            marks_faults="(SELECT bool_or(is_marked) FROM known)"
            if self.all_count_if_unmarked
            else "true",
            excluded_outcomes=list(self.excluded_outcomes),
        )

    def versions_query(self, known_before: datetime | None) -> str:
        """SQL for a row per version known then: version, released_at, position."""
        return sql("versions").format(moment=_literal(known_before))

    def versions(self, known_before: datetime | None) -> list[Version]:
        """The versions known then, in release order, undated ones last."""
        found = self.connection.execute(self.versions_query(known_before) + " ORDER BY position")
        return [Version(name, released_at) for name, released_at, _ in found.fetchall()]


def _closed_means_fixed(kind: SourceKind, resolutions: list[str], words: Vocabulary) -> bool:
    """For an issue with no resolution. A hand-kept table may note only the exceptions."""
    if kind == "table":
        return "fixed" not in map(words.resolution, resolutions)
    return kind == "github" or not resolutions


def _default_split(kind: SourceKind, has_affected: bool, has_fixed: bool) -> Split:
    if kind == "github":
        return "window"
    if kind != "table" or has_affected:
        return "affected"
    return "fixed" if has_fixed else "window"


def _literal(moment: datetime | None) -> str:
    return f"TIMESTAMPTZ '{moment.isoformat() if moment else 'infinity'}'"
