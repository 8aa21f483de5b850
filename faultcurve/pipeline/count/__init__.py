"""The count stage: filter the issues, split them by version, and count them by week."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta

from faultcurve.errors import InputError
from faultcurve.pipeline.cache import Inputs
from faultcurve.pipeline.count.outcomes import describe_faults
from faultcurve.pipeline.count.quality import check_count_table, check_quality
from faultcurve.pipeline.count.releases import count_table_dates, is_included, recorded_tags
from faultcurve.pipeline.count.rules import Rules, sql
from faultcurve.pipeline.count.silence import Doubt, find_doubts
from faultcurve.pipeline.count.tallies import read_tallies
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.weeks import monday_of
from faultcurve.plurals import counted, some
from faultcurve.records import Notice
from faultcurve.versions import parts_of, series_of
from faultcurve.warehouse import loading, rows

__all__ = ["Rules", "count", "count_inputs", "last_day", "restate"]

log = logging.getLogger(__name__)

_UNNAMED_VERSION = "all"


def count(job: Job) -> None:
    source = loading.source_state(job.connection, job.project.name)
    assert source is not None, "the sync stage comes first"
    for table in ("rulings", "weekly_counts"):
        rows.replace(job.connection, f"internal.{table}", job.project.name, [])
    if source.kind == "counts":
        _count_table(job)
        return
    rules = Rules.of(job)
    observed_until = job.request.known_before or source.observed_until
    _filter_and_split(job, rules)
    _count_by_week(job, rules, observed_until)
    tallies, doubts = read_tallies(job), find_doubts(job, rules.outcomes, source)
    fault_rule = describe_faults(job, rules.outcomes, tallies)
    _save_observation(job, rules.has_fix_times, rules.split, observed_until, fault_rule, doubts)
    _log_funnel(job)
    notices = [*check_quality(job, rules, source, tallies), *rules.version_notices]
    job.notify("count", [*(doubt.notice for doubt in doubts), *notices])


def count_inputs(job: Job) -> Inputs:
    """All that the counts, and so every later stage's rows, follow from."""
    source = loading.source_state(job.connection, job.project.name)
    assert source is not None, "the sync stage comes first"
    until, as_of = source.observed_until, job.request.as_of
    return {
        **loading.content_hashes(job.connection, job.project.name),
        "source": (source.kind, source.address, source.issue_url),
        # A tracker's clock moves on at every sync, but counts go by whole weeks.
        "observed_until": until and (until.date() if as_of else monday_of(until)),
        "as_of": as_of,
        "given_releases": job.given_releases,
        "tags": recorded_tags(job),
        "settings": job.project,
        "stale_after_days": job.settings.stale_after_days,
    }


def last_day(job: Job) -> date | None:
    """The day on which the source was last observed, or the one that is asked for."""
    source = loading.source_state(job.connection, job.project.name)
    until = source and source.observed_until
    return job.request.as_of or (until.astimezone(UTC).date() if until else None)


def restate(job: Job) -> None:
    """In place of a count that would come out the same: move its moment on, and warn again."""
    if job.project.source_is_tracker and not job.request.as_of:
        job.connection.execute(
            """
            UPDATE internal.observations SET observed_until = (
                SELECT observed_until FROM internal.sources WHERE project = $1
            ) WHERE project = $1
            """,
            [job.project.name],
        )
    log.info("%s: no issue or setting has changed.", job.project.name)
    job.warn(loading.stored_notices(job.connection, job.project.name, "count"))


def _filter_and_split(job: Job, rules: Rules) -> None:
    known_before = job.request.known_before
    rows.replace(
        job.connection, "internal.versions", job.project.name, rules.versions(known_before).rows()
    )
    job.connection.execute(
        f"""
        INSERT INTO internal.rulings BY NAME
        SELECT ? AS project, * REPLACE (CASE WHEN ? THEN closed_at END AS closed_at,
            CASE WHEN ? THEN corrected_at END AS corrected_at)
        FROM ({rules.query(known_before)})
        """,
        [job.project.name, rules.has_fix_times, rules.has_fix_times],
    )


def _count_by_week(job: Job, rules: Rules, observed_until: datetime | None) -> None:
    # Nothing of the as-of day itself is known, so a Monday does not begin a running week.
    as_of = job.request.as_of
    last_day = as_of - timedelta(days=1) if as_of else observed_until
    job.connection.execute(
        sql("weekly_counts"),
        {
            "project": job.project.name,
            "last_day": last_day,
            "observed_until": observed_until,
            "has_fix_times": rules.has_fix_times,
        },
    )


def _count_table(job: Job) -> None:
    as_of_notices = _refuse_as_of(job)
    found = job.connection.execute(
        """
        SELECT coalesce(version, ?), count(corrected) > 0 FROM internal.source_counts
        WHERE project = ? GROUP BY version ORDER BY min(position)
        """,
        [_UNNAMED_VERSION, job.project.name],
    )
    has_corrections = dict(found.fetchall())
    series = {name: series_of(name, job.project.group) for name in has_corrections}
    included = [name for name in series if is_included(job, name)]
    if not included:
        raise InputError(f"`include` matches none of the table's versions: {some(list(series))}.")
    job.connection.execute(
        sql("table_counts"),
        {
            "project": job.project.name,
            "unnamed": _UNNAMED_VERSION,
            "included": included,
            "series": [series[name] for name in included],
        },
    )
    dates, notices = count_table_dates(job, series)
    members = defaultdict(list)
    for name in included:
        members[series[name]].append(dates[name])
    dated = (
        {
            "version": name,
            "position": position,
            "released_at": min(filter(None, days), default=None),
        }
        | {"is_release": not parts_of(name).is_placeholder, "is_backport": False}
        for position, (name, days) in enumerate(members.items(), 1)
    )
    rows.replace(job.connection, "internal.versions", job.project.name, dated)
    _save_observation(job, all(has_corrections[name] for name in included))
    job.notify("count", [*as_of_notices, *notices, *check_count_table(job)])


def _refuse_as_of(job: Job) -> list[Notice]:
    """Among other projects, a count table need not stop the look back at them."""
    why = "A count table has no dates, so --as-of does not apply"
    if not job.request.as_of:
        return []
    if len(job.request.projects) == 1:
        raise InputError(f"{why}. Leave it out, or delete the table's later rows.")
    return [Notice("as_of_on_count_table", f"{why}. All its rows are counted.")]


def _save_observation(
    job: Job,
    has_fix_times: bool,
    split: str | None = None,
    observed_until: datetime | None = None,
    fault_rule: str | None = None,
    doubts: Sequence[Doubt] = (),
) -> None:
    observation = {
        "description": job.project.description,
        "split": split,
        "observed_until": observed_until,
        "as_of": observed_until and job.request.as_of,
        "has_fix_times": has_fix_times,
        "stale_after_days": job.settings.stale_after_days
        if job.project.source_is_tracker
        else None,
        "fault_rule": fault_rule,
        "doubt": doubts[0].kind if doubts else None,
        "doubt_since": doubts[0].since if doubts else None,
    }
    rows.replace(job.connection, "internal.observations", job.project.name, [observation])


def _log_funnel(job: Job) -> None:
    steps = rows.select(
        job.connection, "FROM funnel WHERE project = ? ORDER BY step", [job.project.name]
    )
    if steps:
        removed = [f"{s['removed']:,} {s['filter_name']}" for s in steps if s["removed"]]
        log.info(
            "%s: %s, %s (left out: %s)",
            job.project.name,
            counted(steps[0]["remaining"], "issue"),
            counted(steps[-1]["remaining"], "fault"),
            ", ".join(removed) or "none",
        )
