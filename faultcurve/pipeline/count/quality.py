"""Finds what a reader of the counts should be warned about."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.pipeline.count.rules import Rules
from faultcurve.pipeline.count.tallies import IssueTally, total, totals_by
from faultcurve.pipeline.job import Job
from faultcurve.plurals import counted
from faultcurve.records import Notice
from faultcurve.vocabulary import suggests_a_fault
from faultcurve.warehouse.loading import SourceState

# A day stands out with this many events, and this many times those of a median active day.
_BURST_MINIMUM = 40
_BURST_FACTOR = 10
_AS_OF_SLACK = timedelta(weeks=2)
_EXAMPLES = 5
# Of the possible bug reports. Neovim marks over half; Rust to 2015 and WhatsAPI, under 4%.
_FEW_MARKED = 0.1
_MANY_UNMARKED = 20
_LEAST_MARKED = 3  # fewer may be an accident

_CLASSIFIED = "(FROM internal.rulings WHERE project = $project)"
_FAULTS = "(FROM internal.rulings WHERE project = $project AND excluded_reason IS NULL)"
_TIMES = f"SELECT created_at, closed_at FROM {_CLASSIFIED}"


def check_quality(
    job: Job, rules: Rules, source: SourceState, tallies: Sequence[IssueTally]
) -> Iterator[Notice]:
    faults = [tally for tally in tallies if not tally.excluded_reason]
    yield from _as_of_past_the_data(job, source)
    yield from _nothing_to_count(job, rules, tallies)
    yield from _few_marks(job, rules, tallies)
    yield from _uncounted_types(job, tallies)
    yield from _unexplained_closings(rules, faults)
    yield from _overruled_resolutions(job)
    yield from _missing_times(rules, tallies)
    yield from _missing_versions(job, rules, faults)
    times = job.connection.execute(_TIMES, {"project": job.project.name}).fetchnumpy()
    yield from _bursts(times["created_at"], "bulk_import", "reported", "an import", "detection")
    yield from _bursts(times["closed_at"], "mass_closure", "closed", "a clean-up", "closing")


def check_count_table(job: Job) -> Iterator[Notice]:
    if job.connection.execute(
        "FROM internal.weekly_counts WHERE project = ? AND corrected > 0 AND open_faults IS NULL",
        [job.project.name],
    ).fetchall():
        yield Notice(
            "unknown_backlog",
            "At some point the table has corrected more faults than it has detected, so open "
            "faults cannot be counted. Add those that were open at its start to the first row.",
        )


def _as_of_past_the_data(job: Job, source: SourceState) -> Iterator[Notice]:
    as_of, last = job.request.known_before, source.observed_until
    if as_of and last and as_of - last > _AS_OF_SLACK:
        yield Notice(
            "as_of_past_data",
            f"--as-of {as_of:%Y-%m-%d} is {(as_of - last).days // 7} weeks past the source's last "
            f"event ({last:%Y-%m-%d}). Those weeks count as having no faults, which flatters "
            "every release.",
        )


def _nothing_to_count(job: Job, rules: Rules, tallies: Sequence[IssueTally]) -> Iterator[Notice]:
    issues, marked = total(tallies), any(tally.is_marked for tally in tallies)
    if issues and not marked and rules.outcomes.all_count_if_unmarked:
        yield Notice(
            "no_bug_marks",
            "No issue has the type Bug or a bug label, so every issue is counted as a fault, "
            f"wishes aside.{_likely_labels(job)} Set `bug_labels` or `fault_types` if bugs are "
            "marked another way.",
        )
    elif issues and not marked:
        query = "SELECT list(DISTINCT issue_type) FROM internal.issues WHERE project = ?"
        (types,) = job.connection.execute(query, [job.project.name]).fetchall()[0]
        found = f" The types here are {_some(types)}." if any(types) else ""
        yield Notice(
            "no_faults",
            f"None of the {issues} issues is marked as a fault.{found}{_likely_labels(job)} "
            "Set `fault_types` or `bug_labels`.",
        )
    elif all(tally.excluded_reason for tally in tallies):
        why = f"The filters removed all {issues} issues: see the `funnel` view."
        yield Notice("no_faults", why if issues else "There are no issues to count.")


def _few_marks(job: Job, rules: Rules, tallies: Sequence[IssueTally]) -> Iterator[Notice]:
    if not rules.outcomes.all_count_if_unmarked:
        return
    issues, marked = total(tallies), total(t for t in tallies if t.is_marked)
    unsorted = total(t for t in tallies if not t.is_marked and not t.is_sorted)
    if not marked or unsorted < min(_MANY_UNMARKED, 2 * marked):
        return
    suspects = sum(uses for _, uses in _suspect_labels(job))
    if marked < max(_LEAST_MARKED, _FEW_MARKED * (marked + unsorted)) or suspects > marked:
        likely = _likely_labels(job) or " No other label looks like a fault."
        yield Notice(
            "few_bug_marks",
            f"Only {marked:,} of the {issues:,} issues are marked as bugs, and {unsorted:,} are "
            f"not marked as any kind of issue.{likely} Set `bug_labels` if bugs are marked "
            "another way.",
        )


def _uncounted_types(job: Job, tallies: Sequence[IssueTally]) -> Iterator[Notice]:
    """With no fault at all, another notice names every type."""
    if job.project.fault_types is not None or not any(tally.is_marked for tally in tallies):
        return
    uses = totals_by("issue_type", (t for t in tallies if t.issue_type and not t.is_marked))
    suspects = sorted(filter(suggests_a_fault, uses), key=lambda name: (-uses[name], name))
    if named := [f"{name} ({uses[name]:,})" for name in suspects]:
        yield Notice(
            "uncounted_types",
            f"These types look like faults, but are not counted: {_some(named, sort=False)}. "
            "Set `fault_types` to all the types that should count.",
        )


def _likely_labels(job: Job) -> str:
    named = [f"{label} ({uses:,})" for label, uses in _suspect_labels(job)]
    return f" These labels look like faults: {_some(named, sort=False)}." if named else ""


def _suspect_labels(job: Job) -> list[tuple[str, int]]:
    """Those that suggest a fault on issues that are not counted as marked, commonest first."""
    query = f"""
        SELECT word, count(*) AS uses FROM (
            SELECT unnest(labels) AS word FROM {_CLASSIFIED}
            JOIN internal.issues USING (project, id) JOIN candidates USING (id)
            WHERE NOT is_marked
        ) JOIN label_words USING (word)
        WHERE suggests_a_fault GROUP BY word ORDER BY uses DESC, word
    """
    return job.connection.execute(query, {"project": job.project.name}).fetchall()


def _overruled_resolutions(job: Job) -> Iterator[Notice]:
    """Mapping a status such as Closed is an easy way to turn duplicates into fixes."""
    if "fixed" not in job.project.outcomes.values():
        return
    found = job.connection.execute(
        f"""
        SELECT status, count(*), list(DISTINCT resolution) FROM {_FAULTS} classified
        JOIN internal.issues USING (project, id)
        JOIN status_words by_status ON by_status.word = status
        JOIN resolution_words by_resolution ON by_resolution.word = resolution
        WHERE classified.outcome = 'fixed' AND by_status.outcome = 'fixed' AND by_status.is_own
            AND by_resolution.outcome <> 'fixed'
        GROUP BY status ORDER BY status
        """,
        {"project": job.project.name},
    )
    for status, count, resolutions in found.fetchall():
        yield Notice(
            "overruled_resolution",
            f'`outcomes` makes the status "{status}" a fix, even for {counted(count, "issue")} '
            f"resolved as {_some(resolutions)}. Map those resolutions too if they should stand.",
        )


def _unexplained_closings(rules: Rules, faults: Sequence[IssueTally]) -> Iterator[Notice]:
    unknown = (t for t in faults if t.unknown_resolution is not None and t.outcome == "dismissed")
    for word, count in sorted(totals_by("unknown_resolution", unknown).items()):
        yield Notice(
            "unknown_resolution",
            f'The resolution "{word}" is unknown, so it counts as dismissed '
            f"({counted(count, 'issue')}). Map it under `outcomes` if it means something else.",
        )
    if count := total(t for t in faults if t.lacks_resolution and t.outcome != "open"):
        counted_as = "fixed" if rules.outcomes.closed_means_fixed else "dismissed"
        yield Notice(
            "no_resolution",
            f"Closed with no resolution, and counted as {counted_as}: {counted(count, 'issue')}. "
            "A status can be mapped under `outcomes`.",
        )


def _missing_times(rules: Rules, tallies: Sequence[IssueTally]) -> Iterator[Notice]:
    untimed = total(t for t in tallies if t.outcome == "fixed" and not t.has_fix_time)
    backwards = [
        t.backwards_key for t in tallies if t.backwards_key is not None for _ in range(t.issues)
    ]
    if not rules.has_fix_times:
        yield Notice(
            "no_fix_times",
            "The source does not say when issues were fixed, so only detections are counted.",
        )
    elif untimed:
        yield Notice(
            "untimed_fixes",
            f"Fixed with no fix time, and counted in the week of the last edit: "
            f"{counted(untimed, 'issue')}.",
        )
    if backwards:
        yield Notice(
            "fixed_before_reported",
            f"Resolved before being reported, and counted as resolved at once: "
            f"{counted(len(backwards), 'issue')} ({_some(backwards)}).",
        )


def _missing_versions(job: Job, rules: Rules, faults: Sequence[IssueTally]) -> Iterator[Notice]:
    with_version = any(tally.has_version for tally in faults)
    dated = rules.versions(job.request.known_before).is_dated.any()
    give_dates = "Give dates with `releases` (a tag,date CSV) or `release_dates`"
    if faults and not with_version:
        remedy = give_dates if rules.split == "window" else "Check that issues name their versions"
        if job.project.include is not None:
            remedy = "Check `include`"
        yield Notice(
            "no_versions",
            f"No fault has a version under the {rules.split} split, so only the project's total "
            f"is modelled. {remedy}, or choose another `split`.",
        )
    elif faults and not dated:
        yield Notice(
            "no_release_dates",
            f"No version has a release date. {give_dates} for better forecasts, a backtest and "
            "the chain of releases.",
        )


def _bursts(times: ArrayLike, kind: str, verb: str, cause: str, noun: str) -> Iterator[Notice]:
    dates, counts = np.unique(np.ma.compressed(times).astype("datetime64[D]"), return_counts=True)
    ranked = np.argsort(-counts, kind="stable")
    usual = np.median(counts[ranked[1:]]) if len(ranked) > 1 else 0
    bursts = ranked[counts[ranked] >= max(_BURST_MINIMUM, _BURST_FACTOR * usual)]
    if days := [f"{counts[n]:,} on {dates[n]}" for n in bursts]:
        yield Notice(
            kind,
            f"Unusually many issues were {verb} in one day: {_some(days, sort=False)}. "
            f"This looks like {cause}, so those {noun} dates may not be the real ones.",
        )


def _some(items: Sequence[str | None], *, sort: bool = True) -> str:
    present = [item for item in items if item]
    shown = (sorted(present) if sort else present)[:_EXAMPLES]
    more = len(present) - len(shown)
    return "; ".join(shown) + (f"; and {more:,} more" if more else "")
