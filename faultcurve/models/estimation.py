"""One growth curve fitted to one series, and whether the best curve found is an estimate.

A total rests on the curve's shape alone when the Laplace factor from the curve's peak on is not
below -1.96. Every `loglik` of counts can be recomputed from `np.diff(fit.mean([0, *t]))`. For that,
an interval with a fault must expect at least `objectives.ROUNDING` of m(t), so a stray fault far
into a flat tail holds a short-tailed curve at that limit, away from its true maximum.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from faultcurve.errors import ModelInputError
from faultcurve.models.curve import initial_faults
from faultcurve.models.curves import CURVES, curve_named
from faultcurve.models.goodness import criteria, holdout, relative_errors, sensitivity
from faultcurve.models.growth import GrowthCurve, given_curve
from faultcurve.models.objectives import ROUNDING, poisson_loglik
from faultcurve.models.result import (
    MOST_PER_FAULT_SEEN,
    NO_FAULTS,
    NO_SLOWDOWN,
    NO_START,
    OPTIMUM,
    FitResult,
    Range,
    Record,
    Status,
    finite,
)
from faultcurve.models.search import Sample, Search
from faultcurve.models.series import Floats, Method, checked_method, checked_series
from faultcurve.models.trend import slows_after_peak
from faultcurve.models.uncertainty import Intervals, intervals, refitted

_INSTANT = 1e-5  # as a share of the time at which it ends

# With a standard error above this, the logarithm of the total lies on a level ridge.
_LEVEL_RIDGE = 100

_FEW_POINTS = (
    "There are fewer points ({}) than {} has parameters ({}). Give more intervals, or choose a "
    "simpler curve."
)
_NO_TOTAL = (
    "The counts do not level off enough to set a total: a far larger one fits as well or better. "
    "The curve describes the past only."
)
_NO_ORIGIN = (
    "The fit keeps improving as a and m(0) grow without limit, and the curve turns into "
    "goel-okumoto. Use that curve."
)
_NO_BEND = "The fit keeps improving as {} runs to a limit, so this curve does not suit the counts."
_STEP = (
    "The faults fall in so few intervals that the fit keeps improving as the curve steepens into "
    "a step, which says nothing of the faults to come."
)
_HELD = (
    "Some faults came long after this curve had flattened out, so it is held where their "
    "likelihood stays above rounding error. Prefer a curve with a longer tail."
)
_SIMPLER = "The optimum is a simpler, limiting form of the curve: trust m(t), not each parameter."
_ENDLESS = (
    "New faults keep coming under this curve, so it has no total, and `remaining` is only those "
    "present now."
)
_FROM_ZERO = (
    "A likelihood says nothing of faults before t = 0, so the curve is the formula less its m(0) "
    "of {:.6g}."
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Fit(FitResult):
    """A fit of the detections alone.

    loglik: Poisson, of the counts by interval. None if the curve rules out a fault that was seen.
        With `exact_times`, it is the density of the failure times.
    sse: of the cumulative counts.
    """

    curve: GrowthCurve | None = None
    exact_times: bool = False
    point: tuple[float, ...] = ()  # where the search ended

    @property
    def free_parameters(self) -> int:
        return CURVES[self.model].free_parameters

    def _mean(self, t: Floats) -> Floats:
        assert self.curve is not None
        return self.curve.mean(t)

    def refit(self, counts: ArrayLike, t: ArrayLike) -> "Fit":
        """The same model, fitted in the same way to other counts."""
        return fit_curve(counts, t, self.model, self.method, exact_times=self.exact_times)

    @cached_property
    def _bootstrap(self) -> Intervals:
        return intervals(self)

    def without_last(self, intervals: int) -> "Fit":
        kept = len(self.t) - intervals
        return replace(self.refit(self.counts[:kept], self.t[:kept]), calendar=self.calendar)

    def with_param(self, name: str, value: float) -> Self | None:
        if self.curve is None or not CURVES[self.model].parameters[name].estimated:
            return None
        try:
            moved = given_curve(self.model, self.params | {name: value})
        except ModelInputError:
            return None
        return replace(self, curve=replace(moved, from_zero=self.curve.from_zero))

    def intervals(self) -> dict[str, Range]:
        return {} if self.curve is None else _by_name(self._bootstrap)

    def _ranges(self, level: float) -> dict[str, Range]:
        return {} if self.curve is None else _by_name(intervals(self, level=level))

    def plausible_means(self, t: Floats) -> Floats:
        return refitted(self).mean(t)

    def mean_band(self) -> tuple[Floats, Floats] | None:
        if self.curve is None:
            return None
        return np.array(self._bootstrap.lower), np.array(self._bootstrap.upper)

    def fitted_values(self) -> dict[str, Floats]:
        return super().fitted_values() | {"relative_error": relative_errors(self)}

    def scores(self) -> Record:
        return dict(vars(criteria(self)))

    def holdout_scores(self) -> Record:
        scores = dict(vars(holdout(self)))
        return {"status": scores.pop("fit").status, **scores}

    def sensitivity_rows(self) -> list[Record]:
        return [dict(vars(row)) for row in sensitivity(self)]


def _by_name(found: Intervals) -> dict[str, Range]:
    faults = {"total": found.total, "remaining": found.remaining}
    return found.params | {name: ends for name, ends in faults.items() if ends}


def fit_curve(
    counts: ArrayLike,
    t: ArrayLike | None,
    model: str,
    method: str,
    *,
    exact_times: bool = False,
    point: Sequence[float] | None = None,
) -> Fit:
    """Fit a curve of the catalogue. The `point` of an earlier fit rebuilds it with no search."""
    return Observed(*checked_series(counts, t), exact_times).fit(model, method, point)


class Observed:
    """A series that has been checked, with all that its fits have in common."""

    def __init__(self, counts: Floats, t: Floats, exact_times: bool) -> None:
        self.counts, self.t, self.exact_times = counts, t, exact_times
        self._result = partial(
            Fit, counts=tuple(counts.tolist()), t=tuple(t.tolist()), exact_times=exact_times
        )
        self._edges, self._cumulative = np.concatenate([[0.0], t]), counts.cumsum()
        self._samples: dict[Method, Sample] = {}

    def sample(self, method: Method) -> Sample:
        if method not in self._samples:
            series = self.counts, self.t
            is_exact = self.exact_times and method == "mle"
            self._samples[method] = Sample(method, *with_instants(*series) if is_exact else series)
        return self._samples[method]

    @np.errstate(all="ignore")
    def fit(self, model: str, method: str, point: Sequence[float] | None = None) -> Fit:
        curve, how, faults, ends = curve_named(model), checked_method(method), self.counts, self.t
        result = partial(self._result, model=model, method=how)
        if len(faults) < curve.free_parameters:
            reason = _FEW_POINTS.format(len(faults), model, curve.free_parameters)
            return result(status="too_few_data", reason=reason)
        if not (seen := float(self._cumulative[-1])):
            return result(status="too_few_data", reason=NO_FAULTS)
        search = Search(curve, self.sample(how))
        optimum = np.array(point) if point else search.best_point()
        if optimum is None:
            return result(status="failed", reason=f"{NO_START} Try a curve with a longer tail.")
        best = search.curve_at(optimum)
        found = best.mean(self._edges)
        status, notes = _diagnose(search, optimum, best, faults, ends, found)
        if self.exact_times:
            loglik = failure_time_loglik(best.mean, faults, ends)
        else:
            loglik = poisson_loglik(faults, found[1:] - found[:-1])
        errors, by_end = found[1:] - self._cumulative, float(found[-1])
        total = remaining = None
        if status == "ok":
            total = finite(seen + max(best.total - by_end, 0.0))
            present = best.total if curve.content is initial_faults else best.content(ends[-1])
            remaining = finite(max(present - by_end, 0.0))
        return result(
            status=status,
            reason=" ".join(notes) or OPTIMUM,
            warns_no_slowdown=NO_SLOWDOWN in notes,
            params=best.params,
            loglik=finite(loglik),
            sse=finite(errors @ errors),
            total=total,
            remaining=remaining,
            curve=best,
            point=tuple(optimum.tolist()),
        )


def with_instants(counts: Floats, t: Floats) -> tuple[Floats, Floats]:
    """Each interval split into an empty one and a last instant that holds its faults."""
    instants = np.minimum(_INSTANT * t, np.diff(t, prepend=0.0) / 2)
    return np.column_stack([0 * counts, counts]).ravel(), np.column_stack([t - instants, t]).ravel()


def failure_time_loglik(mean: Callable[..., Floats], counts: Floats, t: Floats) -> float:
    """Σ ln m′(t) over the failures, less the number expected."""
    _, edges = with_instants(counts, t)
    found = mean(edges)
    intensity = np.diff(found)[::2] / np.diff(edges)[::2]
    return float(xlogy(counts, intensity).sum() - found[-1] + mean(0.0))


def _diagnose(
    search: Search, point: Floats, curve: GrowthCurve, counts: Floats, t: Floats, found: Floats
) -> tuple[Status, list[str]]:
    """The status, and notes on it. `found` is the curve at 0 and at the end of each interval."""
    expected, faults = found[1:] - found[:-1], counts.sum()
    limits = _parameters_at_limits(search, point)
    if _is_step(counts, expected, len(point)):
        return "unbounded", [_STEP]
    if search.space.curve.content is None:
        if limits:
            return "unbounded", [_NO_BEND.format(limits[0])]
    elif _runs_off(search, point, curve, faults, t[-1]):
        is_behind = curve.left_out and curve.total < 100 * faults
        return "unbounded", [_NO_ORIGIN if is_behind else _NO_TOTAL]
    notes = []
    if math.isinf(curve.total):
        notes += [_ENDLESS] if search.space.curve.content else []
    elif not slows_after_peak(counts, t, expected):
        notes.append(NO_SLOWDOWN)
    if curve.from_zero and counts @ (expected < 100 * ROUNDING * found[1:]):
        notes.append(_HELD)
    elif limits:
        notes.append(_SIMPLER)
    if curve.left_out:
        notes.append(_FROM_ZERO.format(curve.left_out))
    return "ok", notes


def _runs_off(search: Search, point: Floats, curve: GrowthCurve, faults: float, end: float) -> bool:
    """Whether the fault content has no estimate."""
    extent = _extent(curve, end)
    if not extent < MOST_PER_FAULT_SEEN * faults:
        return True

    def log_growth(other: Floats) -> float:
        return float(np.log(_extent(search.curve_at(other), end) / extent))

    # Some totals diverge so slowly that they are still modest at the bound that stands for zero.
    held = [at <= low > 0 for at, low in zip(point.tolist(), search.space.limits[0], strict=True)]
    if any(held) and log_growth(np.where(held, point / 10, point)) > 1e-3:
        return True
    doubtful = len(point) > 1 and (extent > 2 * faults or math.isinf(curve.total))
    return doubtful and search.standard_error(point, log_growth) > _LEVEL_RIDGE


def _extent(curve: GrowthCurve, end: float) -> float:
    """All the faults that the curve supposes, from before t = 0 on; if endless, up to `end`."""
    return curve.left_out + (curve.total if math.isfinite(curve.total) else curve.content(end))


def _parameters_at_limits(search: Search, point: Floats) -> list[str]:
    """Those at an end of their range, other than a zero that the curve allows."""
    ranges = zip(search.space.names, point.tolist(), *search.space.limits, strict=True)
    return [name for name, at, low, high in ranges if (at <= low and low) or at >= high - 1]


def _is_step(counts: Floats, expected: Floats, shape_parameters: int) -> bool:
    if (busy := np.count_nonzero(counts)) > min(shape_parameters, 2) or busy == len(counts):
        return False
    return bool(expected[counts == 0].sum() < 0.02 * counts.sum())
