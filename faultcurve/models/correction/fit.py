"""Fitting Yang's models: the counts that go in, and the releases that come out."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.errors import ModelInputError
from faultcurve.models.correction import fault_likelihood
from faultcurve.models.correction.curves import DELAYS, FIXED_SHARE, ReleaseCurves, numbered
from faultcurve.models.correction.problem import RATE, Layout, Problem, best_point, shows_growth
from faultcurve.models.correction.shared_rates import SharedRates
from faultcurve.models.correction.uncertainty import Estimate
from faultcurve.models.dates import Moment
from faultcurve.models.goodness import (
    Counted,
    correlations,
    criteria,
    holdout,
    scored_later,
    sensitivity,
)
from faultcurve.models.result import (
    NO_SLOWDOWN,
    NO_START,
    OPTIMUM,
    FitResult,
    Range,
    Record,
    Status,
)
from faultcurve.models.series import Floats, Series, Window, checked_method, checked_window, floats
from faultcurve.models.trend import slows
from faultcurve.models.uncertainty import REPLICATES, range_of, tails_of

SINGLE, CHAIN = "detection-correction", "multi-release"
_DRAWS = 4000
_BOTH: tuple[Counted, ...] = ("detected", "corrected")
_NO_TOTAL = "Detections are not slowing down, so there is no estimate of the total."
_BORROWED = (
    "Its own reports say little of how fast they slow, so its total rests mostly on its neighbours."
)
_ALL_BORROWED = (
    "No release's reports say much of how fast they slow, so its total rests mostly on its "
    "neighbours and on the rate that is usual in other projects."
)


@dataclass(frozen=True)
class ReleaseCounts:
    """Faults detected and corrected in each interval of one release's window.

    `t` holds the intervals' ends on the release's own clock, and defaults to 1, 2, 3, ...
    Corrections count in the window in which they happen, whichever release the fault came from.
    """

    version: str
    detected: ArrayLike
    corrected: ArrayLike
    t: ArrayLike | None = None


@dataclass(frozen=True)
class FaultTimes:
    """When each fault was detected and corrected, from the first window's start, in t's unit.

    `corrected_at` is NaN for every fault without a fix, whether it is open or was dismissed: both
    are known not to have been corrected by the end of observation. Faults already waiting when
    the first window starts have a negative `detected_at`.
    """

    detected_at: ArrayLike
    corrected_at: ArrayLike


@dataclass(frozen=True, kw_only=True)
class ReleaseFit(ReleaseCurves):
    """One release of a fit. A number of faults that the data cannot support is None."""

    version: str
    start: float  # on the chain's clock
    span: float
    status: Status
    reason: str
    total_faults: float | None
    new_faults: float | None
    inherited_faults: float | None  # left undetected by the release before
    warns_no_slowdown: bool = field(default=False, repr=False)
    rests_on_neighbours: bool = False  # only where the releases share their rates


@dataclass(frozen=True, kw_only=True, repr=False)
class CorrectionFit(FitResult):
    """A fit of `detection-correction` (one release) or `multi-release`.

    Its curves run on one clock through all the releases, and past the end of the last. In a
    chain, each parameter's name ends in its release's number: a_1, gamma_1, ...
    """

    delay: str
    releases: tuple[ReleaseFit, ...] = ()
    estimate: Estimate | None = field(default=None, compare=False)
    # Fits other windows in the same way.
    fitter: Callable[[Sequence[Window]], "CorrectionFit"] | None = field(
        default=None, compare=False
    )
    windows: tuple[Window, ...] = field(default=(), compare=False)

    @property
    def free_parameters(self) -> int:
        return len(self.params)

    @property
    def variant(self) -> Record:
        return {"delay": self.delay}

    def _mean(self, t: Floats) -> Floats:
        return self._along_chain(ReleaseFit.mean, t)

    def corrected(self, t: ArrayLike) -> Floats:
        """Expected faults corrected by `t`; NaN if there is no curve."""
        return self._along_chain(ReleaseFit.corrected, t)

    def intervals(self, level: float = 0.95) -> dict[str, Range]:
        """For the parameters of each release that is `ok`, allowing for overdispersion.

        A total's upper end is infinite where the counts set no limit.
        """
        tails = tails_of(level)
        if self.estimate is None:
            return {}
        points, ranges = self.estimate.draws(_DRAWS), {}
        for index, release in enumerate(self.releases):
            drawn = self.estimate.problem.parameters(points, index)
            drawn["a"] = np.where(shows_growth(points[:, index, RATE]), drawn["a"], np.inf)
            if self.estimate.shared:  # it holds at least the faults that were seen
                drawn["a"] = np.maximum(drawn["a"], self.windows[index].detected.sum())
            for name, values in drawn.items() if release.status == "ok" else ():
                ranges[_name(self.model, name, index)] = range_of(values, tails)
        return ranges

    def fitted_values(self) -> dict[str, Floats]:
        fixes = {"corrected": np.cumsum(self.corrections), "mean_corrected": self.corrected(self.t)}
        return super().fitted_values() | fixes

    def _ranges(self, level: float) -> dict[str, Range]:
        ranges, tails = self.intervals(level), tails_of(level)
        if self.estimate is None or self.total is None:
            return ranges
        points, found = self.estimate.draws(_DRAWS), sum(self.counts)
        last = self.estimate.problem.parameters(points, len(self.releases) - 1)
        left = last["a"] * np.exp(-last["gamma"] * self.releases[-1].span)
        left = np.where(shows_growth(points[:, -1, RATE]), left, np.inf)
        return ranges | {"total": range_of(found + left, tails), "remaining": range_of(left, tails)}

    def plausible_means(self, t: Floats) -> Floats:
        assert self.estimate is not None
        points, means = self.estimate.draws(REPLICATES), np.zeros((REPLICATES, len(t)))
        for index, release in enumerate(self.releases):
            drawn = self.estimate.problem.parameters(points[:, None], index)
            span = np.inf if release is self.releases[-1] else release.span
            own = ReleaseCurves(self.delay, drawn)  # type: ignore[arg-type]  # they broadcast
            means += own.mean(np.minimum(t - release.start, span))
        return means

    @property
    def detection_parameters(self) -> int:
        return 2 * len(self.releases)

    @property
    def most_held_out(self) -> int:
        return len(self.windows[-1].t) // 2

    def without_last(self, intervals: int) -> "CorrectionFit":
        *earlier, last = self.windows
        assert self.fitter is not None
        kept = slice(len(last.t) - intervals)
        cut = {name: getattr(last, name)[kept] for name in ("t", "detected", "corrected")}
        return self.fitter([*earlier, replace(last, **cut)])

    def with_param(self, name: str, value: float) -> Self | None:
        if value <= 0 or (name.startswith(FIXED_SHARE) and value > 1):
            return None
        params, releases = self.params | {name: value}, []
        backlog = self.releases[0].backlog
        for index, release in enumerate(self.releases):
            own = {key: params[_name(self.model, key, index)] for key in release.params}
            releases.append(replace(release, params=own, backlog=backlog))
            backlog = releases[-1].backlog_at(release.span)
        return replace(self, releases=tuple(releases))

    def scores(self) -> Record:
        """Those of Yang 2016, table 1, whose "R²" and "adj-R²" are these correlations."""
        both = {of: vars(criteria(self, of=of)) | correlations(self, of) for of in _BOTH}
        names = ("mse", "r2", "adjusted_r2", "correlation", "adjusted_correlation")
        return {f"{name}_{of}": both[of][name] for name in names for of in _BOTH}

    def holdout_scores(self) -> Record:
        held = holdout(self)
        both = {of: scored_later(held.fit, self, len(held.fit.t), of) for of in _BOTH}
        names = ("mse", "bias")
        scores = {f"{name}_{of}": getattr(both[of], name) for name in names for of in _BOTH}
        return {"status": held.fit.status, "points": held.points, **scores}

    def sensitivity_rows(self) -> list[Record]:
        return [asdict(row) for row in sensitivity(self)]

    def by_release(self) -> list[Record]:
        return [vars(release) | {"params": dict(release.params)} for release in self.releases]

    def draw_curves(self, release: int, count: int = 200) -> list[ReleaseCurves | None]:
        """Curves of one release that the data could as well have led to; None for no growth."""
        if self.estimate is None:
            raise ModelInputError(f"The {self.model} fit has no curve. {self.reason}")
        points, backlog = self.estimate.draws(count), self.releases[release].backlog
        drawn = self.estimate.problem.parameters(points, release)
        return [
            ReleaseCurves(self.delay, {name: v[row] for name, v in drawn.items()}, backlog)
            if shows_growth(point[release, RATE])
            else None
            for row, point in enumerate(points)
        ]

    def _along_chain(self, curve: Callable[[ReleaseFit, Floats], Floats], t: ArrayLike) -> Floats:
        times = self.times(t)
        if not self.releases:
            return np.full(times.shape, np.nan)[()]
        *earlier, last = self.releases
        parts = [curve(r, np.minimum(times - r.start, r.span)) for r in earlier]
        return np.asarray(sum(parts) + curve(last, times - last.start))[()]


def fit_correction(
    detected: ArrayLike,
    corrected: ArrayLike,
    t: ArrayLike | None = None,
    *,
    delay: str = "exponential",
    method: str = "lse",
    faults: FaultTimes | None = None,
    all_fixed: bool = True,
    start: Moment | None = None,
) -> CorrectionFit:
    """Fit `detection-correction` to one release's counts by interval.

    A fault that was dismissed counts as detected and never as corrected. Yang has every fault
    fixed in the end; on a real tracker pass `all_fixed=False`, which estimates the share that is.
    With `faults`, `mle` uses each fault's own delay. `t` and `start` are as in `faultcurve.fit`.
    """
    window = _window(ReleaseCounts("", detected, corrected, t), start)
    return _fit(SINGLE, [window], 0.0, delay, method, faults, all_fixed)


def fit_chain(
    releases: Sequence[ReleaseCounts],
    *,
    delay: str = "exponential",
    method: str = "lse",
    backlog: float = 0.0,
    faults: FaultTimes | None = None,
    all_fixed: bool = True,
    share_rates: bool = False,
) -> CorrectionFit:
    """Fit `multi-release` to windows that follow each other, oldest first.

    `backlog` is the number of faults waiting when the first window starts. With `share_rates`
    the releases learn their detection rates from each other, as in a run on a tracker. The other
    options are those of `fit_correction`.
    """
    if not releases:
        raise ModelInputError("A chain needs at least one release.")
    if not 0 <= backlog < np.inf:
        raise ModelInputError(f"The backlog is a number of faults, which {backlog} is not.")
    windows = [*map(_window, releases)]
    return _fit(CHAIN, windows, float(backlog), delay, method, faults, all_fixed, share_rates)


def fit_windows(series: Series, method: str, delay: str, all_fixed: bool) -> CorrectionFit:
    """Yang's model for a series with corrections: that of a chain, or that of its one release."""
    model = CHAIN if series.scope == "chain" else SINGLE
    windows = [
        replace(
            checked_window(
                w.detected, w.corrected, w.t, version=w.version if model == CHAIN else ""
            ),
            calendar=w.calendar,
        )
        for w in series.windows
        if w.corrected is not None
    ]
    faults = series.fault_times and FaultTimes(*series.fault_times)
    return _fit(
        model, windows, series.backlog, delay, method, faults, all_fixed, series.shares_rates
    )


def _fit(
    model: str,
    windows: Sequence[Window],
    backlog: float,
    delay: str,
    method: str,
    faults: FaultTimes | None,
    all_fixed: bool,
    share_rates: bool = False,
) -> CorrectionFit:
    if delay not in DELAYS:
        raise ModelInputError(f"There is no delay {delay!r}. Use {' or '.join(DELAYS)}.")
    chain = Series("chain", tuple(windows))
    if not chain.is_one_clock:
        raise ModelInputError(
            "By their dates, each release must start where the one before ends, with intervals "
            "of the same length. Cut them so, or give t as numbers."
        )
    layout = Layout(DELAYS[delay], len(windows) > 1 or backlog > 0, all_fixed)
    shared = SharedRates.estimate(windows) if share_rates else None
    rates = shared.quantiles(np.full(len(windows), 0.5)) if shared else None
    problem = Problem(windows, backlog, layout, checked_method(method), rates)
    detected, corrected = problem.counts
    result = partial(
        CorrectionFit,
        model=model,
        method=problem.method,
        delay=delay,
        counts=tuple(detected.tolist()),
        corrections=tuple(corrected.tolist()),
        t=tuple(chain.t.tolist()),
        calendar=windows[0].calendar,
        windows=chain.windows,
        fitter=partial(
            _fit,
            model,
            backlog=backlog,
            delay=delay,
            method=method,
            faults=faults,
            all_fixed=all_fixed,
            share_rates=share_rates,
        ),
    )
    shortages = [_shortage(window, layout) or "" for window in windows]
    if all(shortages):
        return result(status="too_few_data", reason=shortages[-1])

    with np.errstate(all="ignore"):
        if faults is not None and problem.method == "mle":
            factors = fault_likelihood.factors(problem, *_times(faults))
            point, loglik = fault_likelihood.likeliest_point(problem, factors)
        else:
            factors, point = None, best_point(problem)
            loglik = problem.loglik(problem.means(point))
        sse = float(problem.sse(problem.means(point)))
        fitted = _release_fits(problem, point, delay, shared)
    if not np.isfinite([loglik, sse]).all():
        return result(status="failed", reason=NO_START)
    status, reason = _overall_status(fitted)
    last, remaining = fitted[-1], None
    if status == "ok" and last.total_faults is not None:
        remaining = max(last.total_faults - float(last.mean(last.span)), 0.0)
    return result(
        status=status,
        reason=reason,
        params={
            _name(model, name, index): value
            for index, release in enumerate(fitted)
            for name, value in release.params.items()
        },
        loglik=loglik,
        sse=sse,
        total=None if remaining is None else float(detected.sum()) + remaining,
        remaining=remaining,
        warns_no_slowdown=any(release.warns_no_slowdown for release in fitted),
        releases=fitted,
        estimate=Estimate(problem, point, factors, shared),
    )


def _name(model: str, parameter: str, release: int) -> str:
    return parameter if model == SINGLE else numbered(parameter, release)


def _window(release: ReleaseCounts, start: Moment | None = None) -> Window:
    if release.corrected is None:
        raise ModelInputError("Give the faults corrected in each interval too.")
    return checked_window(
        release.detected, release.corrected, release.t, start, version=release.version
    )


def _times(faults: FaultTimes) -> tuple[Floats, Floats]:
    detected_at = floats(faults.detected_at, "time of a fault")
    corrected_at = floats(faults.corrected_at, "time of a fault")
    if detected_at.ndim != 1 or detected_at.shape != corrected_at.shape:
        raise ModelInputError("Give one detection time and one correction time for each fault.")
    if not np.isfinite(detected_at).all():
        raise ModelInputError(
            f"Fault {np.isfinite(detected_at).argmin() + 1} has no detection time."
        )
    # Imported issues can carry a fix that is dated before their report.
    return detected_at, np.where(np.isnan(corrected_at), np.inf, corrected_at.clip(detected_at))


def _shortage(window: Window, layout: Layout) -> str | None:
    """Why a release's own parameters cannot be estimated, if they cannot."""
    if not window.detected.any():
        return "All the counts of detections are zero, so there is nothing to fit."
    needed = layout.own.stop
    if min(len(window.t), window.detected.sum()) < needed:
        return f"There are fewer points or faults than the model has parameters ({needed})."
    return None


def _release_fits(
    problem: Problem, point: Floats, delay: str, shared: SharedRates | None
) -> tuple[ReleaseFit, ...]:
    releases = []
    start, backlog = 0.0, problem.backlog
    left: float | None = 0.0
    for index, window in enumerate(problem.windows):
        params = {name: float(v) for name, v in problem.parameters(point, index).items()}
        status, notes = _status(window, problem.layout, point[index], backlog)
        total = params["a"] if status == "ok" else None
        new = inherited = None
        if total is not None and left is not None:
            inherited = min(left, total)
            new = total - inherited
            if left > total:
                notes = [f"It holds fewer faults than the {left:.0f} left by the release before."]
        warns_no_slowdown = NO_SLOWDOWN in notes
        if is_borrowed := bool(shared and total is not None and shared.is_borrowed[index]):
            borrowed = _ALL_BORROWED if shared and shared.is_borrowed.all() else _BORROWED
            notes = [borrowed, *(note for note in notes if note is not NO_SLOWDOWN)]
        release = ReleaseFit(
            delay,
            params,
            backlog,
            version=window.version or "",
            start=start,
            span=window.span,
            status=status,
            reason=" ".join(notes) or OPTIMUM,
            warns_no_slowdown=warns_no_slowdown,
            rests_on_neighbours=is_borrowed,
            total_faults=total,
            new_faults=new,
            inherited_faults=inherited,
        )
        releases.append(release)
        start, backlog = start + window.span, release.backlog_at(window.span)
        left = None if total is None else total - float(release.mean(window.span))
    return tuple(releases)


def _overall_status(releases: Sequence[ReleaseFit]) -> tuple[Status, str]:
    """The status and reason of the whole. One release without growth makes a chain unbounded."""
    if len(releases) == 1:
        return releases[0].status, releases[0].reason
    versions: dict[str, list[str]] = {}
    # What sets the status is told first.
    for release in sorted(releases, key=lambda release: release.status != "unbounded"):
        if release.reason != OPTIMUM:
            versions.setdefault(release.reason, []).append(release.version)
    reason = " ".join(f"{', '.join(names)}: {why}" for why, names in versions.items())
    is_unbounded = any(release.status == "unbounded" for release in releases)
    return "unbounded" if is_unbounded else "ok", reason or OPTIMUM


def _status(
    window: Window, layout: Layout, row: Floats, backlog: float
) -> tuple[Status, list[str]]:
    if reason := _shortage(window, layout):
        return "too_few_data", [reason]
    if not shows_growth(row[RATE]):
        return "unbounded", [_NO_TOTAL]
    low, high = layout.bounds
    at_limit = (row <= low) | (row >= high)
    notes = [] if slows(window.detected, window.t) else [NO_SLOWDOWN]
    corrected = np.asarray(window.corrected).sum()
    if not corrected:
        notes.append("No fault has been corrected, so there is no estimate of the delay.")
    elif corrected > window.detected.sum() and not layout.carries_backlog:
        notes.append(
            "More faults were corrected than detected, which only an inherited backlog explains. "
            f"Use {CHAIN}."
        )
    elif at_limit[layout.own].any() or (backlog >= 1 and at_limit[layout.carried].any()):
        notes.append("A delay runs to a limit, such as instant or never: its rate is no estimate.")
    return "ok", notes
