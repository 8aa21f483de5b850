"""A project's counts as the series to fit: plain values that can travel to another process."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from typing import TypeVar

import numpy as np

from faultcurve.models.series import Floats, Series, Window
from faultcurve.pipeline.counted import Counted, Weeks
from faultcurve.pipeline.fit.chain import WEEK_SECONDS, chain_terms
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.weeks import midnight

_LOOK_AHEAD_WEEKS = 8
_LEAST_FAULTS = 3
_SHARE_OF_PEAK = 0.1
_MOST_LEFT_OUT = 0.1

# Past this many faults their own delays add little to the counts but cost.
_MOST_FAULT_TIMES = 20_000

_T = TypeVar("_T")
_Span = tuple[float, float]
_ALWAYS = (-np.inf, np.inf)


@dataclass(frozen=True, kw_only=True)
class ProjectSeries(Series):
    """A series with its place in the project's history."""

    clock_start: datetime | None = None  # None for a count table
    early_faults: int = 0
    is_resting: bool = False
    is_live: bool = True


def first_week(detected: Floats) -> int:
    """The index of the week in which reports begin in earnest.

    That is the first week with a fault whose next eight weeks, itself included, hold three faults
    and a tenth of those of the busiest eight. It is never so late as to leave more than a tenth
    of the faults behind.
    """
    ahead = np.convolve(detected, np.ones(_LOOK_AHEAD_WEEKS))[_LOOK_AHEAD_WEEKS - 1 :]
    is_busy = ahead >= max(_LEAST_FAULTS, _SHARE_OF_PEAK * ahead.max())
    is_last_chance = np.cumsum(detected) > _MOST_LEFT_OUT * detected.sum()
    return int(np.argmax((detected > 0) & (is_busy | is_last_chance)))


def gather_series(job: Job) -> list[ProjectSeries]:
    """Each version with enough faults, or failing that the whole project; then the chain."""
    project, least = Counted.of(job), job.project.fit.min_faults
    if (origin := project.origin) is None:
        windows = [Window(name, w.t, w.detected, w.corrected) for name, w in project.weeks.items()]
        singles = [ProjectSeries("version", (w,)) for w in windows if w.detected.sum() >= least]
        return singles + (_table_chain(job, windows) if project.has_fix_times else [])

    def has_enough(weeks: Weeks) -> bool:
        return bool(len(weeks.t) and weeks.detected.sum() >= least)

    live, faults = project.live_versions(origin), project.faults
    spans = _while_current(project) if project.split == "window" else {}
    found = [
        replace(
            _weekly_series(job, name, weeks, faults[name], spans.get(name, _ALWAYS)),
            is_live=name in live,
        )
        for name, weeks in project.weeks.items()
        if name is not None and has_enough(weeks)
    ] or [
        _weekly_series(job, None, weeks, np.hstack([*faults.values()]), _ALWAYS)
        for weeks in filter(has_enough, project.project_weeks())
    ]
    return found + (_chain(job, origin) if project.has_fix_times else [])


def _weekly_series(
    job: Job, version: str | None, whole: Weeks, faults: Floats, span: _Span
) -> ProjectSeries:
    """From the clock's start to the present, or to where the version came to rest or closed."""
    assert whole.first_monday is not None
    first = first_week(whole.detected)
    activity = whole.detected + (0 if whole.corrected is None else whole.corrected)
    end = np.flatnonzero(activity)[-1] + 1 + job.project.fit.rest_after_weeks
    weeks = np.arange(first, min(end, len(whole.t)) + 1)
    mondays = midnight(whole.first_monday).timestamp() + weeks * WEEK_SECONDS
    bounds = np.unique(np.clip(mondays, *span))
    t = (bounds[1:] - bounds[0]) / WEEK_SECONDS
    detected = whole.detected[first : first + len(t)]
    times = corrected = None
    if whole.corrected is not None:
        times = _on_clock(faults, bounds[0], t[-1])
        corrected = _tally(times[1], np.append(0, t))
    return ProjectSeries(
        "project" if version is None else "version",
        (Window(version, t, detected, corrected),),
        times if len(times or ()) and detected.sum() <= _MOST_FAULT_TIMES else None,
        clock_start=datetime.fromtimestamp(bounds[0], UTC),
        early_faults=int(whole.detected[:first].sum()),
        is_resting=bool(end < len(whole.t) or bounds[-1] < mondays[-1]),
    )


def _while_current(project: Counted) -> dict[str | None, _Span]:
    """The span in which each version can gain faults, under the `window` split.

    There the next release takes over all reports, and the silence after it is no sign of growth.
    """
    dated = {
        v["version"]: v["released_at"].timestamp() for v in project.versions if v["released_at"]
    }
    dates = [*sorted(dated.values()), np.inf]
    # A group of releases can take reports again after the next group has begun.
    return {
        name: (dated.get(name, -np.inf), dates[bisect_right(dates, detected[-1])])
        for name, (detected, _) in project.faults.items()
    }


def _chain(job: Job, origin: date) -> list[ProjectSeries]:
    """The latest releases' own faults, with each correction counted in the window of its fix."""
    end = midnight(origin).timestamp()
    terms = _latest(job, chain_terms(Counted.of(job), end, job.project.fit.min_faults))
    if not terms:
        return []
    start = terms[0].opens
    edges = (np.array([*(term.opens for term in terms), end]) - start) / WEEK_SECONDS
    times = _on_clock(np.hstack([term.own for term in terms]), start, edges[-1])
    windows = []
    for term, opens, closes in zip(terms, edges, edges[1:], strict=False):
        # A remainder of under half a week joins the last whole one.
        t = np.append(np.arange(1.0, round(closes - opens)), closes - opens)
        bounds = np.concatenate([[opens], opens + t[:-1], [closes]])
        counts = (_tally(moments, bounds) for moments in times)
        windows.append(Window(term.releases[0], t, next(counts), next(counts), term.releases[1:]))
    kept_times = times if len(times[0]) <= _MOST_FAULT_TIMES else None
    clock_start = datetime.fromtimestamp(start, UTC)
    return [
        ProjectSeries(
            "chain", tuple(windows), kept_times, shares_rates=True, clock_start=clock_start
        )
    ]


def _table_chain(job: Job, windows: Sequence[Window]) -> list[ProjectSeries]:
    """A count table's latest releases, which start with the backlog of those that are left out."""
    if not (kept := _latest(job, windows)):
        return []
    ((backlog,),) = job.connection.execute(
        "SELECT coalesce(open_faults - detected + corrected, 0) FROM weekly_counts "
        "WHERE project = ? AND version = ? ORDER BY t LIMIT 1",
        [job.project.name, kept[0].version],
    ).fetchall()
    return [ProjectSeries("chain", tuple(kept), backlog=float(backlog))]


def _latest(job: Job, windows: Sequence[_T]) -> Sequence[_T]:
    """Those that the chain takes: none, or at least two."""
    most = job.project.fit.chain_releases
    return windows[-most:] if min(len(windows), most) > 1 else []


def _on_clock(faults: Floats, start: float, weeks: float) -> tuple[Floats, Floats]:
    """In weeks from `start`, as known `weeks` later, less those detected before it."""
    detected, corrected = (faults - start) / WEEK_SECONDS
    kept = (detected >= 0) & (detected < weeks)
    return detected[kept], np.where(corrected < weeks, corrected, np.nan)[kept]


def _tally(moments: Floats, bounds: Floats) -> Floats:
    """How many moments fall in each interval, which includes its start but not its end."""
    return np.diff(np.searchsorted(np.sort(moments), bounds)).astype(float)
