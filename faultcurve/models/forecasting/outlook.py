"""Whether a release is better or worse than usual, by the faults of its early days."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Literal

import numpy as np

from faultcurve.models.forecasting.backlog import Hazards, still_upheld
from faultcurve.models.forecasting.forecast import Pooled, median_and_interval, paths_of
from faultcurve.models.forecasting.ledger import (
    Comparables,
    Ledger,
    Lineage,
    OutcomeCode,
    Panel,
    Tally,
)
from faultcurve.models.series import Floats, Ints
from faultcurve.plurals import counted

Rating = Literal["better than usual", "as usual", "worse than usual", "too early to say", "unrated"]

LEAST_COMPARABLES = 3
_CONFIDENCE = 0.75
# These are judgements of what a team would act on or want to be told, and were not fitted.
_LEAST_DIFFERENCE = 3  # faults
_LEAST_DIFFERENCE_SHARE = 0.25  # of usual
_LEAST_DEVIATIONS = 1.5  # of a Poisson count, so that luck alone is seldom given a rating
_QUICK_SUCCESSOR_DAYS = 30
_QUIET_SHARE = 0.5  # of the faults that the rest of the project usually has
_NOTICEABLE = 20  # so many faults do not fail to come by chance


@dataclass(frozen=True)
class Outlook:
    version: str
    age_days: int
    faults_so_far: int
    median: int | None
    lower: int | None
    upper: int | None
    usual: float | None
    chance_worse: float | None
    rating: Rating
    reason: str


class EarlyDays:
    """The facts about a ledger's releases. `today` is 0 for the day that begins at its origin, or
    −1 if the ledger holds the reports of a day that is still running."""

    def __init__(self, ledger: Ledger, today: int = 0) -> None:
        self.ledger, self.today, self.span = ledger, today, ledger.early_days
        self.by_window = ledger.split == "window"
        self.lineage = Lineage.of(ledger.names)
        self.comparables = Comparables(ledger, self.lineage)
        self.faults = Tally(ledger, ledger.faults_of(None))
        self.is_named = np.bincount(ledger.version + 1, minlength=len(ledger.names) + 1)[1:] > 0

    def by_day(self, versions: Ints) -> Floats:
        """[version, day]: the early faults in so many days."""
        start = self.ledger.release_day[versions, None]
        whose = None if self.by_window else versions[:, None]
        return self.faults.between(whose, start, start + np.arange(self.span + 1))


class Evidence:
    """What is known of one release, and of those that it is compared with."""

    def __init__(self, days: EarlyDays, name: str) -> None:
        self.days, self.name, self.index = days, name, days.ledger.names.index(name)
        self.day = int(days.ledger.release_day[self.index])
        self.age = days.today - self.day
        self.is_final = self.age >= days.span
        found = days.comparables.of(np.array([self.index]), days.today)[0]
        self.comparables: Ints = found[found >= 0]
        self.theirs = days.by_day(self.comparables)
        self.own = days.by_day(np.array([self.index]))[0].astype(int)
        self.has_no_window = days.by_window and name in days.ledger.backports
        self.own *= not self.has_no_window
        self.so_far = int(self.own[-1])

    @cached_property
    def recent_median(self) -> float | None:
        is_enough = len(self.comparables) >= LEAST_COMPARABLES and not self.has_no_window
        return float(np.median(self.theirs[:, -1])) if is_enough else None

    @property
    def reported_today(self) -> int:
        return int(self.own[-1] - self.own[self.age]) if 0 <= self.age < self.days.span else 0

    @property
    def is_on_record(self) -> bool:
        return bool(self.days.comparables.is_on_record[self.index])

    def why_fewer(self) -> str | None:
        """What else than its quality would explain a low count."""
        days, ledger = self.days, self.days.ledger
        if days.by_window:
            return None
        is_higher = days.lineage.higher[self.index] & days.comparables.is_release
        is_higher &= ~days.lineage.is_prerelease & (ledger.release_day <= days.today)
        later = ledger.release_day - self.day
        if np.any(is_higher & ~days.lineage.same_line[self.index] & (later <= 0)):
            return "it is a backport to an older line"
        if len(soon := np.flatnonzero(is_higher & (later >= 0) & (later <= _QUICK_SUCCESSOR_DAYS))):
            first = soon[later[soon].argmin()]
            after = f"after {counted(int(later[first]), 'day')}" if later[first] else "that day"
            return f"{ledger.names[first]} followed {after}"
        past = int(np.clip(-self.day, 0, days.span))
        starts = np.append(ledger.release_day[self.comparables], self.day)
        *before, now = days.faults.between(None, starts, starts + past) - np.append(
            self.theirs[:, past], self.own[past]
        )
        if (usual := np.median(before)) >= _NOTICEABLE and now < _QUIET_SHARE * usual:
            return (
                f"the rest of the project is quiet too, with {counted(int(now), 'fault')} "
                f"in those days against a usual {_number(usual)}"
            )
        return None


def early_paths(
    ledger: Ledger, pooled: Pooled, names: Sequence[str], reported_today: Sequence[int]
) -> list[Ints]:
    """On each path, the early faults in the end of releases whose early days have not ended."""
    by_window, versions = ledger.split == "window", [ledger.names.index(name) for name in names]
    kind: Literal["early days", "early days of a window"]
    kind = "early days of a window" if by_window else "early days"
    coming = paths_of(Panel(ledger), pooled.inflow, kind, versions)[:, 0]
    hazards = cache(partial(Hazards.estimate, ledger, np.array(pooled.hazards)))
    effects = pooled.project_effects if by_window else pooled.version_effects
    # The bias is that of whole backlogs, whose old faults are rejected less than hazards say.
    effects = replace(effects, rejection=replace(effects.rejection, bias=0))
    paths = []
    for name, version, more, today in zip(names, versions, coming, reported_today, strict=True):
        so_far = ledger.faults_of(None if by_window else name)
        so_far &= ledger.day >= ledger.release_day[version]
        ages = -ledger.reported[so_far & (ledger.outcome == OutcomeCode.OPEN)]
        paths.append(so_far.sum() - len(ages) + np.maximum(more, today))
        if len(ages):
            prospects = hazards(whole_project=by_window).of_open(ages)
            paths[-1] += still_upheld(len(ages), prospects, effects)
    return paths


def judge(
    evidence: Evidence,
    paths: Ints | None,
    *,
    on_release_day: int | None = None,
    doubt: str | None = None,
    due: str | None = None,
) -> Outlook:
    """`paths` is None if there is nothing to forecast, or nothing to forecast from.

    `on_release_day` is the median that was forecast then, `doubt` says why few reports may not mean
    few faults, and `due` says when a release that has not shipped is expected.
    """
    if evidence.has_no_window:
        reason = "A backport has no faults of its own when reports are counted by their date."
        return _without_forecast(evidence, reason)
    if evidence.day < 0 and not evidence.is_on_record:
        return _without_forecast(evidence, "It was released before the tracker's first report.")
    if evidence.is_final:
        paths = np.array([evidence.so_far])
    if paths is None:
        return _without_forecast(evidence, "The project has no earlier reports to go by.")
    median, lower, upper = median_and_interval(paths)
    usual = evidence.recent_median
    if usual is not None and evidence.days.by_window:
        usual = median if on_release_day is None and evidence.age <= 0 else on_release_day
    rating, remark = _rating(evidence, paths, median, usual, doubt)
    reason = _figures(evidence, median, usual, due) + (f"; {remark}." if remark else ".")
    chance = None if usual is None else round(float(np.mean(paths > usual)), 3)
    return Outlook(
        evidence.name,
        evidence.age,
        evidence.so_far,
        median,
        lower,
        upper,
        usual,
        chance,
        rating,
        reason,
    )


def _without_forecast(evidence: Evidence, reason: str) -> Outlook:
    return Outlook(
        evidence.name,
        evidence.age,
        evidence.so_far,
        None,
        None,
        None,
        None,
        None,
        "unrated",
        reason,
    )


def _rating(
    evidence: Evidence, paths: Ints, median: int, usual: float | None, doubt: str | None
) -> tuple[Rating, str | None]:
    """And whatever has to be said beside the figures."""
    days = evidence.days
    if usual is None:
        found = len(evidence.comparables)
        if found >= LEAST_COMPARABLES:
            return "unrated", "the project had too few reports then to say what is usual"
        return "unrated", f"a rating takes three earlier releases of its kind, and it has {found}"
    is_unnamed = not (days.by_window or days.is_named[evidence.index])
    if is_unnamed and not days.is_named[evidence.comparables].any():
        return "unrated", "no report names it, or the releases that it would be compared with"
    if days.by_window and evidence.age <= 0 and not evidence.so_far:
        return "too early to say", None
    margin = max(_LEAST_DIFFERENCE, _LEAST_DIFFERENCE_SHARE * usual, _LEAST_DEVIATIONS * usual**0.5)
    if np.mean(paths > usual) >= _CONFIDENCE and median >= usual + margin:
        return "worse than usual", None
    if np.mean(paths < usual) >= _CONFIDENCE and median <= usual - margin:
        if is_unnamed and usual >= _NOTICEABLE:
            if evidence.age < 7:
                return "too early to say", "no report names it yet"
            return "unrated", "no report names it, so the tracker may know it by another name"
        return ("unrated", doubt) if doubt else ("better than usual", evidence.why_fewer())
    is_near = np.mean(np.abs(paths - usual) < margin) >= 0.5
    return "as usual" if is_near else "too early to say", doubt


def _figures(evidence: Evidence, median: int, usual: float | None, due: str | None) -> str:
    span, by_window = evidence.days.span, evidence.days.by_window
    so_far = counted(evidence.so_far, "fault") + (" in the project" if by_window else "")
    if evidence.is_final:
        said = f"{so_far} in its first {span} days"
    elif evidence.age > 0 or evidence.so_far:
        since = f"in the {counted(evidence.age, 'day')} since its release"
        since = since if evidence.age else "on its release day"
        said = f"{so_far} {since}, and about {median:,} expected by day {span}"
        said += " once some are rejected" if median < evidence.so_far else ""
    else:
        when = due or ("Just released" if evidence.age == 0 else "Released after the data ends")
        expected = counted(median, "fault") + (" in the project" if by_window else "")
        said = f"{when}, with about {expected} expected in its first {span} days"
    if usual is None or (by_window and evidence.age <= 0 and not evidence.so_far):
        return said
    if by_window:
        return f"{said}, against {_number(usual)} forecast on its release day"
    return f"{said}, against a usual {_number(usual)}"


def _number(median: float) -> str:
    """The median of four counts may end in a half."""
    return f"{median:,.1f}".removesuffix(".0")
