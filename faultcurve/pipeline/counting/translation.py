"""Fills the temporary tables that hold a project's issues in our terms.

Python judges each distinct word once; SQL applies the judgements to the issues.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import asdict
from datetime import datetime

from faultcurve.config.settings import Split
from faultcurve.pipeline.counting import vocabulary
from faultcurve.pipeline.counting.calendar import version_names
from faultcurve.pipeline.counting.queries import sql
from faultcurve.pipeline.counting.tags import recorded_tags
from faultcurve.pipeline.job import Job
from faultcurve.records import SourceKind
from faultcurve.warehouse import loading, rows
from faultcurve.warehouse.loading import PRESENT


def translate_outcomes(job: Job, kind: SourceKind, *, closed_means_fixed: bool) -> None:
    """Fill `candidates` and `past_outcomes`."""
    project = job.project
    words = vocabulary.Vocabulary(project.outcomes)
    resolutions = _distinct(job, "resolution") | _distinct(job, "unnest(history).resolution")
    _word_table(job, "resolution_words", {w: words.resolution(w) for w in resolutions})
    _word_table(job, "status_words", {w: words.status(w) for w in _distinct(job, "status")})
    job.connection.execute("""
        UPDATE resolution_words SET outcome = 'dismissed', is_unknown = true WHERE outcome IS NULL
    """)

    goes_by_labels = kind in ("github", "table")
    labels = _distinct(job, "unnest(labels)") if goes_by_labels or project.bug_labels else set()
    closing = {label: words.label(label) for label in labels if goes_by_labels}
    job.connection.execute(
        sql("candidates"),
        {
            "project": project.name,
            "kind": kind,
            "fault_types": project.fault_types and _lowered(project.fault_types),
            "default_types": list(vocabulary.FAULT_TYPES),
            "non_faults": list(vocabulary.BUGZILLA_NON_FAULTS),
            "bug_labels": [w for w in labels if vocabulary.is_bug_label(w, project.bug_labels)],
            "components": _lowered(project.components),
            "severities": _lowered(project.severities),
            "closed_means": "fixed" if closed_means_fixed else "dismissed",
            **{
                f"{outcome}_labels": [label for label in closing if closing[label] == outcome]
                for outcome in ("duplicate", "not_a_fault", "dismissed", "fixed")
            },
        },
    )
    job.connection.execute(sql("past_outcomes"), {"project": project.name})


def translate_versions(job: Job, split: Split) -> None:
    """Fill `version_names` and, unless the split is by window, `named_versions`."""
    project = job.project
    column = {"affected": "affected_versions", "label": "labels"}.get(split, "fixed_versions")
    name_of = _label_reader(project.label_pattern) if split == "label" else str
    on_issues = _first_mentions(job, column)
    names = {word: name for word in on_issues if (name := name_of(word))}
    mentions = _first_mentions(job, "list_concat(affected_versions, fixed_versions)")
    for word, name in names.items():
        mentions[name] = min(on_issues[word], mentions.get(name, on_issues[word]))
    known = version_names(
        project,
        split,
        loading.stored_releases(job.connection, project.name),
        recorded_tags(job),
        names.values(),
        mentions,
    )
    job.connection.execute("""
        CREATE OR REPLACE TEMP TABLE version_names (
            name VARCHAR, version VARCHAR, natural_order INTEGER,
            released_at TIMESTAMPTZ, known_from TIMESTAMPTZ
        )
    """)
    rows.insert(job.connection, "version_names", map(asdict, known))
    if split != "window":
        job.connection.execute(
            f"""
            CREATE OR REPLACE TEMP TABLE named_versions AS
            SELECT n, version
            FROM (SELECT rowid AS n, unnest({column}) AS word {PRESENT})
            JOIN (SELECT unnest($words::VARCHAR[]) AS word, unnest($names::VARCHAR[]) AS name)
                USING (word)
            JOIN version_names USING (name)
            """,
            {"project": project.name, "words": list(names), "names": list(names.values())},
        )


def _label_reader(pattern: str | None) -> Callable[[str], str]:
    """The pattern's first group, or all that it matches if it has none."""

    def version_in(label: str) -> str:
        match = re.search(pattern or "", label)
        return (match[1 if match.re.groups else 0] or "") if match else ""

    return version_in


def _first_mentions(job: Job, lists: str) -> dict[str, datetime]:
    query = f"""
        SELECT word, min(created_at) FROM (SELECT unnest({lists}) AS word, created_at {PRESENT})
        WHERE word IS NOT NULL GROUP BY word ORDER BY word
    """
    return dict(job.connection.execute(query, {"project": job.project.name}).fetchall())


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
