"""Signs that a lack of faults comes from how the issues were kept, and not from the product."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from faultcurve.pipeline.count.outcomes import OutcomeRules
from faultcurve.pipeline.job import Job
from faultcurve.records import DoubtKind, Notice
from faultcurve.warehouse.loading import SourceState

# With fewer weeks, the newest issues may only be waiting for triage.
_LEAST_WEEKS = 4
_BASELINE_WEEKS = 52
_LATEST_WEEKS = 13
# Where ten marks are due, chance alone gives a fifth of them or fewer 3 times in 1,000.
_LEAST_DUE = 10
_FALLEN_TO = 0.2

# Issues that are sorted as something else, such as wishes and questions, go on after faults end.
_MARKS_BY_WEEK = """
    SELECT
        date_trunc('week', make_timestamp(epoch_us(created_at)))::DATE AS week,
        count(*) FILTER (is_marked),
        count(*)
    FROM candidates
    WHERE (is_marked OR NOT is_sorted) AND created_at < coalesce(?::TIMESTAMPTZ, 'infinity')
    GROUP BY week ORDER BY week
"""


@dataclass(frozen=True)
class Doubt:
    kind: DoubtKind
    since: date
    message: str

    @property
    def notice(self) -> Notice:
        return Notice(self.kind, self.message)


def find_doubts(job: Job, rules: OutcomeRules, source: SourceState) -> list[Doubt]:
    """The gravest first."""
    found = (
        _unlabelled(job) if rules.marks_are_optional else None,
        None if job.project.source_is_tracker else _reports_stop(job, source.observed_until),
    )
    return [doubt for doubt in found if doubt]


def marking_stopped(marked: Sequence[int], issues: Sequence[int]) -> int | None:
    """The week since which far fewer of the issues have been marked than in the year before."""
    marks, totals = (np.concatenate([[0], np.cumsum(each)]) for each in (marked, issues))
    starts = np.arange(1, len(issues) - _LEAST_WEEKS + 1)
    earlier = np.maximum(starts - _BASELINE_WEEKS, 0)
    marks_before = marks[starts] - marks[earlier]
    share = marks_before / np.maximum(totals[starts] - totals[earlier], 1)
    found, due = marks[-1] - marks[starts], share * (totals[-1] - totals[starts])
    latest = np.maximum(starts, len(issues) - _LATEST_WEEKS)
    has_resumed = marks[-1] - marks[latest] > 1 + share * (totals[-1] - totals[latest]) / 2
    has_stopped = (np.minimum(marks_before, due) >= _LEAST_DUE) & (found <= _FALLEN_TO * due)
    if not (likely := has_stopped & ~has_resumed).any():
        return None
    # A week adds to this only while it has under half of its due, so the peak is at the change.
    return int(starts[likely][(due / 2 - found)[likely].argmax()])


def _unlabelled(job: Job) -> Doubt | None:
    weeks = job.connection.execute(_MARKS_BY_WEEK, [job.request.known_before]).fetchall()
    if not weeks:
        return None
    first = weeks[0][0]
    marked, issues = ([0] * ((weeks[-1][0] - first).days // 7 + 1) for _ in range(2))
    for week, marks, total in weeks:
        n = (week - first).days // 7
        marked[n], issues[n] = marks, total
    if (start := marking_stopped(marked, issues)) is None:
        return None
    since, before = first + timedelta(weeks=start), slice(max(start - _BASELINE_WEEKS, 0), start)
    return Doubt(
        "unlabelled",
        since,
        f"The bug label seems to have fallen out of use: it is on {sum(marked[start:]):,} of the "
        f"{sum(issues[start:]):,} possible bug reports since {since}, against "
        f"{sum(marked[before]) / sum(issues[before]):.0%} before. So fewer faults do not mean "
        "growth: no recent release is called settled, and no trend passes the gate. Label those "
        "issues, or set `bug_labels` if bugs are now marked another way.",
    )


def _reports_stop(job: Job, until: datetime | None) -> Doubt | None:
    """Where the sync has ended a file's observation before its last closing."""
    query = "SELECT max(resolved_at) FROM candidates"
    (last_closing,) = job.connection.execute(query).fetchall()[0]
    as_of = job.request.known_before
    if not (until and last_closing and until < last_closing) or (as_of and as_of <= until):
        return None
    return Doubt(
        "reports_stop",
        until.date(),
        f"Reports stop on {until:%Y-%m-%d}, but closings go on to {last_closing:%Y-%m-%d}, as in "
        "an export cut by creation date. Observation ends with the reports: no recent release is "
        "called settled, and no trend passes the gate. Export the later issues too, or use "
        f"`--as-of {until:%Y-%m-%d}` to judge that day.",
    )
