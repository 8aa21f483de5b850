"""A project's issues under the counting rules, as they were known at any moment.

Python judges each distinct word once; SQL applies the judgements to the issues.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Self

from duckdb import DuckDBPyConnection

from faultcurve.config.settings import Outcome, Split
from faultcurve.connectors.tracker import Conventions, conventions_of
from faultcurve.pipeline.count.releases import translate_versions
from faultcurve.pipeline.job import Job
from faultcurve.records import Release
from faultcurve.vocabulary import FAULT_TYPES, Vocabulary, is_bug_label
from faultcurve.warehouse import rows
from faultcurve.warehouse.loading import PRESENT

# Each outcome that an issue with a history has had, and for how long. The last is left out: the
# issue's present state speaks for it.
_PAST_OUTCOMES = """
    CREATE OR REPLACE TEMP TABLE past_outcomes AS
    WITH changes AS (
        SELECT rowid AS n, unnest(history) AS change, generate_subscripts(history, 1) AS step
        FROM internal.issues
        WHERE project = $project AND vanished_at IS NULL AND len(history) > 1
    )
    SELECT
        n,
        coalesce(outcome, 'open') AS outcome,
        change."at" AS since,
        lead(change."at") OVER (PARTITION BY n ORDER BY step) AS until
    FROM changes
    LEFT JOIN resolution_words ON word = change.resolution
    QUALIFY until IS NOT NULL
"""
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
        conventions, words = conventions_of(kind), Vocabulary(project.outcomes)
        by_fields: Split = "affected" if has_affected else "fixed" if has_fixed else "window"
        split = project.split or conventions.default_split or by_fields
        closed_means_fixed = conventions.closed_means_fixed(set(map(words.resolution, resolutions)))
        _translate_outcomes(job, conventions, words, "fixed" if closed_means_fixed else "dismissed")
        translate_versions(job, split)
        (has_fix_times,) = connection.execute(
            "SELECT 2 * count(resolved_at) >= count(*) FROM candidates WHERE outcome = 'fixed'"
        ).fetchall()[0]
        says_what_to_mark = project.fault_types is not None or project.bug_labels is not None
        may_be_unmarked = conventions.types_are_optional or (
            conventions.uses_labels and not has_types
        )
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

        Its columns are id, key, created_at, outcome, excluded_reason, version, closed_at,
        corrected_at and version_source, in no particular row order.
        """
        moment = _literal(known_before)
        split = _SPLIT_BY_WINDOW if self.split == "window" else _SPLIT_BY_NAME
        return sql("classified_issues").format(
            moment=moment,
            split=split.format(moment=moment, versions=self.versions_query(known_before)),
            marks_faults="(SELECT bool_or(is_marked) FROM known)"
            if self.all_count_if_unmarked
            else "true",
            excluded_outcomes=list(self.excluded_outcomes),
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


def _translate_outcomes(
    job: Job, conventions: Conventions, words: Vocabulary, closed_means: Outcome
) -> None:
    """Fill `candidates` and `past_outcomes`."""
    project = job.project
    resolutions = _distinct(job, "resolution") | _distinct(job, "unnest(history).resolution")
    _word_table(job, "resolution_words", {w: words.resolution(w) for w in resolutions})
    _word_table(job, "status_words", {w: words.status(w) for w in _distinct(job, "status")})
    job.connection.execute("""
        UPDATE resolution_words SET outcome = 'dismissed', is_unknown = true WHERE outcome IS NULL
    """)

    uses_labels = conventions.uses_labels
    labels = _distinct(job, "unnest(labels)") if uses_labels or project.bug_labels else set()
    closing = {label: words.label(label) for label in labels if uses_labels}
    job.connection.execute(
        sql("candidates"),
        {
            "project": project.name,
            "untyped_are_faults": not uses_labels,
            "fault_types": project.fault_types and _lowered(project.fault_types),
            "default_types": list(FAULT_TYPES),
            "non_faults": list(conventions.non_faults),
            "bug_labels": [w for w in labels if is_bug_label(w, project.bug_labels)],
            "components": _lowered(project.components),
            "severities": _lowered(project.severities),
            "closed_means": closed_means,
            **{
                f"{outcome}_labels": [label for label in closing if closing[label] == outcome]
                for outcome in ("duplicate", "not_a_fault", "dismissed", "fixed")
            },
        },
    )
    job.connection.execute(_PAST_OUTCOMES, {"project": project.name})


def _distinct(job: Job, expression: str) -> set[str]:
    query = f"SELECT DISTINCT word FROM (SELECT {expression} AS word {PRESENT})"
    found = job.connection.execute(query, {"project": job.project.name}).fetchall()
    return {word for (word,) in found if word is not None}


def _word_table(job: Job, table: str, outcomes: Mapping[str, str | None]) -> None:
    job.connection.execute(
        f"CREATE OR REPLACE TEMP TABLE {table} (word VARCHAR, outcome VARCHAR, is_unknown BOOLEAN)"
    )
    rows.insert(job.connection, table, ({"word": w, "outcome": o} for w, o in outcomes.items()))


def _lowered(words: tuple[str, ...]) -> list[str]:
    return [word.strip().lower() for word in words]


@cache
def sql(name: str) -> str:
    return (Path(__file__).parent / f"{name}.sql").read_text(encoding="utf-8")
