"""Finds what a reader of the counts should be warned about."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from faultcurve.pipeline.count.rules import Rules
from faultcurve.pipeline.job import Job
from faultcurve.plurals import counted
from faultcurve.records import Notice
from faultcurve.warehouse.loading import SourceState

# A day stands out with this many events, and this many times those of a median active day.
_BURST_MINIMUM = 40
_BURST_FACTOR = 10
_AS_OF_SLACK = timedelta(weeks=2)
_EXAMPLES = 5
# Of the possible bug reports. Neovim marks over half; Rust to 2015 and WhatsAPI, under 4%.
_FEW_MARKED = 0.1
_LEAST_UNMARKED = 20

_CLASSIFIED = "(FROM internal.rulings WHERE project = $project)"
_FAULTS = "(FROM internal.rulings WHERE project = $project AND excluded_reason IS NULL)"


def check_quality(job: Job, rules: Rules, source: SourceState) -> Iterator[Notice]:
    yield from _as_of_past_the_data(job, source)
    yield from _nothing_to_count(job, rules)
    yield from _few_marks(job, rules)
    yield from _unexplained_closings(job, rules)
    yield from _overruled_resolutions(job)
    yield from _missing_times(job, rules)
    yield from _missing_versions(job, rules)
    yield from _bursts(job, "created_at", "bulk_import", "reported", "an import", "detection")
    if rules.has_fix_times:
        yield from _bursts(job, "closed_at", "mass_closure", "closed", "a clean-up", "closing")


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


def _nothing_to_count(job: Job, rules: Rules) -> Iterator[Notice]:
    issues, faults, marked = _one(
        job,
        f"""SELECT count(*), count(*) - count(excluded_reason), count(*) FILTER (is_marked)
        FROM {_CLASSIFIED} JOIN candidates USING (id)""",
    )
    if issues and not marked and rules.outcomes.all_count_if_unmarked:
        yield Notice(
            "no_bug_marks",
            "No issue has the type Bug or a bug label, so every issue is counted as a fault, "
            f"wishes aside.{_likely_labels(job)} Set `bug_labels` or `fault_types` if bugs are "
            "marked another way.",
        )
    elif issues and not marked:
        (types,) = _one(
            job, "SELECT list(DISTINCT issue_type) FROM internal.issues WHERE project = $project"
        )
        found = f" The types here are {_some(types)}." if any(types) else ""
        yield Notice(
            "no_faults",
            f"None of the {issues} issues is marked as a fault.{found}{_likely_labels(job)} "
            "Set `fault_types` or `bug_labels`.",
        )
    elif not faults:
        why = f"The filters removed all {issues} issues: see the `funnel` view."
        yield Notice("no_faults", why if issues else "There are no issues to count.")


def _few_marks(job: Job, rules: Rules) -> Iterator[Notice]:
    if not rules.outcomes.all_count_if_unmarked:
        return
    issues, marked, unsorted = _one(
        job,
        f"""SELECT count(*), count(*) FILTER (is_marked),
            count(*) FILTER (NOT is_marked AND NOT is_sorted)
        FROM {_CLASSIFIED} JOIN candidates USING (id)""",
    )
    if not marked or unsorted < _LEAST_UNMARKED:
        return
    suspects = sum(uses for _, uses in _suspect_labels(job))
    if marked < _FEW_MARKED * (marked + unsorted) or suspects > marked:
        likely = _likely_labels(job) or " No other label looks like a fault."
        yield Notice(
            "few_bug_marks",
            f"Only {marked:,} of the {issues:,} issues are marked as bugs, and {unsorted:,} are "
            f"not marked as any kind of issue.{likely} Set `bug_labels` if bugs are marked "
            "another way.",
        )


def _likely_labels(job: Job) -> str:
    named: list[str | None] = [f"{label} ({uses:,})" for label, uses in _suspect_labels(job)]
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


def _unexplained_closings(job: Job, rules: Rules) -> Iterator[Notice]:
    unknown = job.connection.execute(
        f"""
        SELECT word, count(*) FROM resolution_words
        JOIN internal.issues ON resolution = word AND project = $project
        JOIN {_FAULTS} classified USING (id)
        WHERE is_unknown AND classified.outcome = 'dismissed' GROUP BY word ORDER BY word
        """,
        {"project": job.project.name},
    )
    for word, count in unknown.fetchall():
        yield Notice(
            "unknown_resolution",
            f'The resolution "{word}" is unknown, so it counts as dismissed '
            f"({counted(count, 'issue')}). Map it under `outcomes` if it means something else.",
        )
    (count,) = _one(
        job,
        f"""SELECT count(*) FROM {_FAULTS} classified JOIN candidates USING (id)
        WHERE lacks_resolution AND classified.outcome <> 'open'""",
    )
    if count:
        counted_as = "fixed" if rules.outcomes.closed_means_fixed else "dismissed"
        yield Notice(
            "no_resolution",
            f"Closed with no resolution, and counted as {counted_as}: {counted(count, 'issue')}. "
            "A status can be mapped under `outcomes`.",
        )


def _missing_times(job: Job, rules: Rules) -> Iterator[Notice]:
    untimed, backwards = _one(
        job,
        f"""
        SELECT
            count(*) FILTER (classified.outcome = 'fixed' AND corrected_at IS NULL),
            list(classified.key)
                FILTER (classified.outcome <> 'open' AND resolved_at < classified.created_at)
        FROM {_CLASSIFIED} classified JOIN candidates USING (id)
        """,
    )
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


def _missing_versions(job: Job, rules: Rules) -> Iterator[Notice]:
    faults, with_version = _one(job, f"SELECT count(*), count(version) FROM {_FAULTS}")
    (dated,) = _one(
        job, "SELECT count(released_at) FROM internal.versions WHERE project = $project"
    )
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


def _bursts(job: Job, column: str, kind: str, verb: str, cause: str, noun: str) -> Iterator[Notice]:
    (days,) = _one(
        job,
        f"""
        WITH days AS (
            SELECT make_timestamp(epoch_us({column}))::DATE AS day, count(*) AS n FROM {_CLASSIFIED}
            WHERE {column} IS NOT NULL GROUP BY day
        )
        SELECT list(format('{{:,}} on {{}}', n, day::VARCHAR) ORDER BY n DESC, day) FROM days
        WHERE n >= {_BURST_MINIMUM} AND n >= {_BURST_FACTOR} * (
            SELECT coalesce(median(n), 0) FROM (FROM days ORDER BY n DESC OFFSET 1)
        )
        """,
    )
    if days:
        yield Notice(
            kind,
            f"Unusually many issues were {verb} in one day: {_some(days, sort=False)}. "
            f"This looks like {cause}, so those {noun} dates may not be the real ones.",
        )


def _one(job: Job, query: str) -> tuple[Any, ...]:
    return job.connection.execute(query, {"project": job.project.name}).fetchall()[0]


def _some(items: list[str | None], *, sort: bool = True) -> str:
    present = [item for item in items if item]
    shown = (sorted(present) if sort else present)[:_EXAMPLES]
    more = len(present) - len(shown)
    return "; ".join(shown) + (f"; and {more:,} more" if more else "")
