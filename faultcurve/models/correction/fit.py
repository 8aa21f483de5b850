"""Fitting Yang's models: the counts that go in, and the releases that come out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.errors import ModelInputError
from faultcurve.models.correction import fault_likelihood
from faultcurve.models.correction.curves import DELAYS
from faultcurve.models.correction.problem import RATE, Layout, Problem, shows_growth
from faultcurve.models.correction.result import (
    CHAIN,
    SINGLE,
    CorrectionFit,
    ReleaseFit,
    parameter_name,
)
from faultcurve.models.correction.search import best_point
from faultcurve.models.correction.shared_rates import SharedRates
from faultcurve.models.correction.uncertainty import Estimate
from faultcurve.models.dates import Moment
from faultcurve.models.result import (
    NO_SLOWDOWN,
    NO_START,
    OPTIMUM,
    Status,
)
from faultcurve.models.series import Floats, Series, Window, checked_method, checked_window, floats
from faultcurve.models.trend import slows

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
            point, of_delays = fault_likelihood.likeliest_point(problem, factors)
        else:
            factors, point, of_delays = None, best_point(problem), 0.0
        means = problem.means(point)
        sse = float(problem.sse(means))
        loglik = of_delays + problem.loglik(means, slice(1)) if factors else problem.loglik(means)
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
            parameter_name(model, name, index): value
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
