"""Which of a project's issues are faults, how severe each is, and how it ended."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from faultcurve.config.settings import Outcome
from faultcurve.connectors.tracker import Conventions
from faultcurve.pipeline.job import Job
from faultcurve.vocabulary import FAULT_TYPES, Vocabulary, is_bug_label, is_severe
from faultcurve.warehouse import rows
from faultcurve.warehouse.loading import PRESENT

_CANDIDATES = Path(__file__).with_name("candidates.sql").read_text(encoding="utf-8")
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


@dataclass(frozen=True)
class OutcomeRules:
    has_fix_times: bool
    closed_means_fixed: bool
    all_count_if_unmarked: bool
    excluded_outcomes: tuple[str, ...]


def translate_outcomes(job: Job, conventions: Conventions) -> OutcomeRules:
    project, words = job.project, Vocabulary(job.project.outcomes)
    used = set(map(words.resolution, _distinct(job, "resolution")))
    closed_means_fixed = conventions.closed_means_fixed(used)
    _fill_tables(job, conventions, words, "fixed" if closed_means_fixed else "dismissed")
    (has_fix_times,) = job.connection.execute(
        "SELECT 2 * count(resolved_at) >= count(*) FROM candidates WHERE outcome = 'fixed'"
    ).fetchall()[0]
    says_what_to_mark = project.fault_types is not None or project.bug_labels is not None
    may_be_unmarked = conventions.types_are_optional or (
        conventions.uses_labels and not _distinct(job, "issue_type")
    )
    return OutcomeRules(
        has_fix_times,
        closed_means_fixed,
        may_be_unmarked and not says_what_to_mark,
        project.exclude_outcomes,
    )


def _fill_tables(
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
        _CANDIDATES,
        {
            "project": project.name,
            "untyped_are_faults": not uses_labels,
            "fault_types": project.fault_types and _lowered(project.fault_types),
            "default_types": list(FAULT_TYPES),
            "non_faults": list(conventions.non_faults),
            "bug_labels": [w for w in labels if is_bug_label(w, project.bug_labels)],
            "components": _lowered(project.components),
            "severities": _lowered(project.severities),
            "severe": [w for w in _distinct(job, "severity") if is_severe(w)],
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
