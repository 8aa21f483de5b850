"""A project's classified issues, counted once in every way that the count stage tells of."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from faultcurve.pipeline.job import Job

_TALLIES = """
    SELECT
        excluded_reason, ruled.outcome, issue_type, is_marked, is_sorted, has_bug_label,
        unknown_resolution, lacks_resolution, corrected_at IS NOT NULL, version IS NOT NULL,
        CASE WHEN ruled.outcome <> 'open' AND resolved_at < ruled.created_at THEN ruled.key END,
        count(*)
    FROM internal.rulings ruled JOIN candidates USING (id) WHERE project = ? GROUP BY ALL
"""


class IssueTally(NamedTuple):
    """How many issues are alike in these things."""

    excluded_reason: str | None
    outcome: str
    issue_type: str | None
    is_marked: bool
    is_sorted: bool
    has_bug_label: bool
    unknown_resolution: str | None
    lacks_resolution: bool
    has_fix_time: bool
    has_version: bool
    backwards_key: str | None  # of an issue that was resolved before it was reported
    issues: int


def read_tallies(job: Job) -> list[IssueTally]:
    found = job.connection.execute(_TALLIES, [job.project.name]).fetchall()
    return [IssueTally(*row) for row in found]


def total(tallies: Iterable[IssueTally]) -> int:
    return sum(tally.issues for tally in tallies)


def totals_by(field: str, tallies: Iterable[IssueTally]) -> Counter[Any]:
    totals = Counter[Any]()
    for tally in tallies:
        totals[getattr(tally, field)] += tally.issues
    return totals
