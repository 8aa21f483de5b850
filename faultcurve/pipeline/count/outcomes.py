"""Which of a project's issues are faults, how severe each is, and how it ended."""

from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass
from pathlib import Path

from faultcurve.config import Project
from faultcurve.config.settings import Outcome
from faultcurve.connectors.tracker import Conventions
from faultcurve.pipeline.job import Job
from faultcurve.vocabulary import (
    Label,
    Vocabulary,
    bug_types,
    is_bug_label,
    is_severe,
    is_wish,
    plain,
)
from faultcurve.warehouse import rows
from faultcurve.warehouse.loading import PRESENT

# Where an issue's resolution, status and labels disagree, the earliest of these wins. A fix comes
# last because trackers close as Done or "completed" unless told otherwise.
_PRECEDENCE: tuple[Outcome, ...] = ("duplicate", "not_a_fault", "dismissed", "open", "fixed")

_CANDIDATES = Path(__file__).with_name("candidates.sql").read_text(encoding="utf-8")
_WORD_TABLES = """
    CREATE OR REPLACE TEMP TABLE resolution_words (
        word VARCHAR, outcome VARCHAR, rank INTEGER, is_own BOOLEAN, is_unknown BOOLEAN
    );
    CREATE OR REPLACE TEMP TABLE status_words AS FROM resolution_words;
    CREATE OR REPLACE TEMP TABLE label_words (
        word VARCHAR, rank INTEGER, severity VARCHAR, component VARCHAR, is_priority BOOLEAN,
        is_bug BOOLEAN, is_wish BOOLEAN, is_no_bug BOOLEAN, suggests_a_fault BOOLEAN,
        is_severe BOOLEAN, is_kept_component BOOLEAN, is_kept_severity BOOLEAN, is_kept BOOLEAN
    )
"""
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

# The types and labels that mark faults, commonest first. A fault with neither gives a NULL type.
_MARKS = """
    WITH marked AS (
        SELECT issue_type, labels, has_bug_label FROM internal.rulings
        JOIN internal.issues USING (project, id) JOIN candidates USING (id)
        WHERE project = ? AND is_marked
    ), types AS (
        SELECT issue_type AS word, count(*) AS uses FROM marked WHERE NOT has_bug_label GROUP BY ALL
    ), labels AS (
        SELECT word, count(*) AS uses FROM (SELECT unnest(labels) AS word FROM marked)
        JOIN label_words USING (word) WHERE is_bug GROUP BY ALL
    )
    SELECT
        list(word ORDER BY uses DESC, word),
        (SELECT list(word ORDER BY uses DESC, word) FROM labels)
    FROM types
"""
_NAMED = 3
_LEFT_OUT = {"duplicate": "a duplicate", "not_a_fault": "not a fault", "dismissed": "dismissed"}


@dataclass(frozen=True)
class OutcomeRules:
    has_fix_times: bool
    closed_means_fixed: bool
    all_count_if_unmarked: bool
    marks_are_optional: bool  # so a fault may go unmarked
    non_faults: tuple[str, ...]
    excluded_outcomes: tuple[str, ...]


def translate_outcomes(job: Job, conventions: Conventions) -> OutcomeRules:
    """Fill `candidates` and `past_outcomes`, and the tables of words that they are made from."""
    project, words = job.project, Vocabulary(job.project.outcomes)
    used = set(map(words.resolution, _distinct(job, "resolution")))
    closed_means_fixed = conventions.closed_means_fixed(used)
    types = _distinct(job, "issue_type")
    _fill_word_tables(job, conventions, words)
    _fill_candidates(job, conventions, types, "fixed" if closed_means_fixed else "dismissed")
    job.connection.execute(_PAST_OUTCOMES, {"project": project.name})
    (has_fix_times,) = job.connection.execute(
        "SELECT 2 * count(resolved_at) >= count(*) FROM candidates WHERE outcome = 'fixed'"
    ).fetchall()[0]
    says_what_to_mark = project.fault_types is not None or project.bug_labels is not None
    has_types = any(plain(name) != "issue" for name in types)  # which only says: no pull request
    may_be_unmarked = conventions.types_are_optional or (conventions.uses_labels and not has_types)
    return OutcomeRules(
        has_fix_times=has_fix_times,
        closed_means_fixed=closed_means_fixed,
        all_count_if_unmarked=may_be_unmarked and not says_what_to_mark,
        marks_are_optional=conventions.uses_labels,
        non_faults=conventions.non_faults,
        excluded_outcomes=project.exclude_outcomes,
    )


def describe_faults(job: Job, rules: OutcomeRules) -> str:
    """Which issues were counted, in the tracker's words: "issues of type Bug, less duplicates"."""
    project = job.project
    types, labels = job.connection.execute(_MARKS, [project.name]).fetchall()[0]
    if types == [None] or (rules.all_count_if_unmarked and not labels and not types):
        rule = "all issues but wishes" + "".join(f" and {kind}s" for kind in rules.non_faults)
    else:
        marks = [f"of type {_either([name or 'none' for name in types])}"] if types else []
        marks += [f"labelled {_either(labels)}"] if labels else []
        rule = f"issues {' or '.join(marks) or 'marked as bugs'}"
    for kept, words in (
        ("in", project.components),
        ("of severity", project.severities),
        ("with the label", project.labels),
    ):
        rule += f", {kept} {_either(words)}" if words else ""
    left_out = [_LEFT_OUT[outcome] for outcome in project.exclude_outcomes]
    return f"{rule}, unless closed as {_either(left_out)}" if left_out else rule


def _either(words: Sequence[str]) -> str:
    if len(words) > _NAMED + 1:
        words = [*words[:_NAMED], f"{len(words) - _NAMED} more"]
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _fill_word_tables(job: Job, conventions: Conventions, words: Vocabulary) -> None:
    resolutions = _distinct(job, "resolution") | _distinct(job, "unnest(history).resolution")
    statuses = _distinct(job, "status")

    def row(word: str, outcome: Outcome | None) -> rows.Row:
        is_own = words.is_own(word)
        return {"word": word, "outcome": outcome, "rank": _rank(outcome, is_own), "is_own": is_own}

    job.connection.execute(_WORD_TABLES)
    rows.insert(job.connection, "status_words", (row(w, words.status(w)) for w in statuses))
    judged = {word: words.resolution(word) for word in resolutions}
    rows.insert(
        job.connection,
        "resolution_words",
        (row(w, known or "dismissed") | {"is_unknown": not known} for w, known in judged.items()),
    )
    if not conventions.uses_labels:
        # Here a word under `outcomes` means a label only if it is no resolution and no status.
        taken = set(map(plain, resolutions | statuses))
        words = Vocabulary({w: o for w, o in job.project.outcomes.items() if plain(w) not in taken})
    labels = _distinct(job, "unnest(labels)")
    rows.insert(job.connection, "label_words", _labels(labels, job.project, conventions, words))


def _labels(
    labels: Iterable[str], project: Project, conventions: Conventions, words: Vocabulary
) -> Iterator[rows.Row]:
    """A tracker with fields for these things has its labels read only as the settings ask."""
    is_read = conventions.uses_labels
    for text in labels:
        label, own = Label.parse(text), words.own_label(text)
        outcome = words.label(text) if is_read else own
        severity, component = (label.severity, label.component) if is_read else (None, None)
        is_no_bug = label.is_wish or label.is_other_work or outcome in ("duplicate", "not_a_fault")
        yield {
            "word": text,
            "rank": _rank(outcome, own is not None),
            "severity": severity,
            "component": component,
            "is_priority": label.is_priority,
            "is_bug": bool(is_read or project.bug_labels)
            and is_bug_label(text, project.bug_labels),
            "is_wish": label.is_wish and project.fault_types is None,
            "is_no_bug": is_no_bug,
            "suggests_a_fault": label.suggests_a_fault and not is_no_bug,
            "is_severe": is_severe(severity or "")
            if project.severe is None
            else bool(_among([text, label.text, severity], project.severe)),
            "is_kept_component": is_read
            and bool(_among([text, label.text, component], project.components)),
            "is_kept_severity": is_read
            and bool(_among([text, label.text, severity], project.severities)),
            "is_kept": bool(_among([text, label.text, label.word], project.labels)),
        }


def _fill_candidates(
    job: Job, conventions: Conventions, types: Set[str], closed_means: Outcome
) -> None:
    project, severities = job.project, _distinct(job, "severity")
    if project.fault_types is not None:
        fault_types, non_faults = _among(types, project.fault_types), []
    else:
        statuses = _distinct(job, "status")
        fault_types = list(types) if conventions.non_faults else bug_types(types, statuses)
        kinds = types | severities
        non_faults = [*filter(is_wish, kinds), *_among(kinds, conventions.non_faults)]
    components = _distinct(job, "unnest(components)") if project.components else set()
    job.connection.execute(
        _CANDIDATES,
        {
            "project": project.name,
            "untyped_are_faults": not conventions.uses_labels,
            "fault_types": fault_types,
            "non_faults": non_faults,
            "severe": list(filter(is_severe, severities))
            if project.severe is None
            else _among(severities, project.severe),
            "by_component": bool(project.components),
            "components": _among(components, project.components),
            "by_severity": bool(project.severities),
            "severities": _among(severities, project.severities),
            "by_label": bool(project.labels),
            "ranked": list(_PRECEDENCE * 2),
            "closed_means": closed_means,
        },
    )


def _rank(outcome: Outcome | None, is_own: bool) -> int | None:
    """From 1, the strongest. Every word in the settings outranks every other."""
    if outcome is None:
        return None
    return 1 + _PRECEDENCE.index(outcome) + (0 if is_own else len(_PRECEDENCE))


def _among(words: Iterable[str | None], chosen: Iterable[str]) -> list[str]:
    lowered = {word.strip().lower() for word in chosen}
    return [word for word in words if word and word.lower() in lowered]


def _distinct(job: Job, expression: str) -> set[str]:
    query = f"SELECT DISTINCT word FROM (SELECT {expression} AS word {PRESENT})"
    found = job.connection.execute(query, {"project": job.project.name}).fetchall()
    return {word for (word,) in found if word is not None}
