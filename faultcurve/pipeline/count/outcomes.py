"""Which of a project's issues are faults, how severe each is, and how it ended."""

from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from faultcurve.config import Project
from faultcurve.config.settings import Outcome
from faultcurve.connectors.tracker import Conventions
from faultcurve.pipeline.count.tallies import IssueTally, totals_by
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
_TABLES = """
    CREATE OR REPLACE TEMP TABLE resolution_words (
        word VARCHAR, outcome VARCHAR, rank INTEGER, is_own BOOLEAN, is_unknown BOOLEAN
    );
    CREATE OR REPLACE TEMP TABLE status_words AS FROM resolution_words;
    CREATE OR REPLACE TEMP TABLE label_words (
        word VARCHAR, rank INTEGER, severity VARCHAR, component VARCHAR, is_priority BOOLEAN,
        is_bug BOOLEAN, is_wish BOOLEAN, is_no_bug BOOLEAN, suggests_a_fault BOOLEAN,
        is_severe BOOLEAN, is_kept_component BOOLEAN, is_kept_severity BOOLEAN, is_kept BOOLEAN
    );
    CREATE OR REPLACE TEMP TABLE past_outcomes (
        n BIGINT, outcome VARCHAR, since TIMESTAMPTZ, until TIMESTAMPTZ
    )
"""
# Each outcome that an issue with a history has had, and for how long. The last is left out: the
# issue's present state speaks for it.
_PAST_OUTCOMES = """
    INSERT INTO past_outcomes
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

_IN_USE = f"""
    SELECT DISTINCT issue_type, status, resolution, severity, len(labels) > 0, len(history) > 0
    {PRESENT}
"""
_BUG_LABELS = f"""
    SELECT word FROM (
        SELECT unnest(labels) AS word
        {PRESENT} AND created_at < coalesce($known_before::TIMESTAMPTZ, 'infinity')
    ) JOIN label_words USING (word)
    WHERE is_bug GROUP BY word ORDER BY count(*) DESC, word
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


@dataclass(frozen=True)
class _Words:
    """Those that the project's issues use."""

    types: Set[str]
    statuses: Set[str]
    resolutions: Set[str]
    severities: Set[str]
    labels: Set[str]
    past_resolutions: Set[str]
    has_histories: bool

    @classmethod
    def of(cls, job: Job) -> Self:
        found = job.connection.execute(_IN_USE, {"project": job.project.name}).fetchall()
        types, statuses, resolutions, severities, has_labels, has_history = (
            {row[n] for row in found} - {None} for n in range(6)
        )
        labels = _distinct(job, "unnest(labels)") if any(has_labels) else set()
        past = _distinct(job, "unnest(history).resolution") if any(has_history) else set()
        return cls(types, statuses, resolutions, severities, labels, past, any(has_history))


def translate_outcomes(job: Job, conventions: Conventions) -> OutcomeRules:
    """Fill `candidates` and `past_outcomes`, and the tables of words that they are made from."""
    project, words = job.project, Vocabulary(job.project.outcomes)
    used = _Words.of(job)
    closed_means_fixed = conventions.closed_means_fixed(
        set(map(words.resolution, used.resolutions))
    )
    job.connection.execute(_TABLES)
    _fill_word_tables(job, conventions, words, used)
    _fill_candidates(job, conventions, used, "fixed" if closed_means_fixed else "dismissed")
    if used.has_histories:
        job.connection.execute(_PAST_OUTCOMES, {"project": project.name})
    (has_fix_times,) = job.connection.execute(
        "SELECT 2 * count(resolved_at) >= count(*) FROM candidates WHERE outcome = 'fixed'"
    ).fetchall()[0]
    says_what_to_mark = project.fault_types is not None or project.bug_labels is not None
    has_types = any(plain(name) != "issue" for name in used.types)  # which says: no pull request
    may_be_unmarked = conventions.types_are_optional or (conventions.uses_labels and not has_types)
    return OutcomeRules(
        has_fix_times=has_fix_times,
        closed_means_fixed=closed_means_fixed,
        all_count_if_unmarked=may_be_unmarked and not says_what_to_mark,
        marks_are_optional=conventions.uses_labels,
        non_faults=conventions.non_faults,
        excluded_outcomes=project.exclude_outcomes,
    )


def describe_faults(job: Job, rules: OutcomeRules, tallies: Sequence[IssueTally]) -> str:
    """Which issues were counted, in the tracker's words: "issues of type Bug, less duplicates"."""
    project = job.project
    # Commonest first. A fault with no type and no label has the type None.
    uses = totals_by("issue_type", (t for t in tallies if t.is_marked and not t.has_bug_label))
    types = sorted(uses, key=lambda name: (-uses[name], name is None, name))
    labels = _bug_labels(job) if any(tally.has_bug_label for tally in tallies) else []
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


def _bug_labels(job: Job) -> list[str]:
    given = {"project": job.project.name, "known_before": job.request.known_before}
    return [label for (label,) in job.connection.execute(_BUG_LABELS, given).fetchall()]


def _either(words: Sequence[str]) -> str:
    if len(words) > _NAMED + 1:
        words = [*words[:_NAMED], f"{len(words) - _NAMED} more"]
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _fill_word_tables(job: Job, conventions: Conventions, words: Vocabulary, used: _Words) -> None:
    resolutions, statuses = used.resolutions | used.past_resolutions, used.statuses

    def row(word: str, outcome: Outcome | None) -> rows.Row:
        is_own = words.is_own(word)
        return {"word": word, "outcome": outcome, "rank": _rank(outcome, is_own), "is_own": is_own}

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
    rows.insert(
        job.connection, "label_words", _labels(used.labels, job.project, conventions, words)
    )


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
    job: Job, conventions: Conventions, used: _Words, closed_means: Outcome
) -> None:
    project, types, severities = job.project, used.types, used.severities
    if project.fault_types is not None:
        fault_types, non_faults = _among(types, project.fault_types), []
    else:
        fault_types = list(types) if conventions.non_faults else bug_types(types, used.statuses)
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
