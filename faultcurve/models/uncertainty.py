"""How far a fit could be out, by a parametric bootstrap that allows for overdispersion.

Refitting simulated series treats both methods alike (errors of cumulative counts are far from
independent), and lets an interval run to infinity when the counts cannot bound the total.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.errors import ModelInputError
from faultcurve.models.curve import Curve
from faultcurve.models.curves import CURVES
from faultcurve.models.growth import CurveStack, GrowthCurve
from faultcurve.models.result import MOST_PER_FAULT_SEEN, FitResult, Range
from faultcurve.models.search import Sample, Search
from faultcurve.models.series import Floats, Ints

if TYPE_CHECKING:
    from faultcurve.models.estimation import Fit

REPLICATES = 400
_MOST_GROUPS = 30
_LEAST_PER_GROUP = 2
# The median over the classic data sets, for series too short to show their own.
_USUAL_DISPERSION = 2.0


@dataclass(frozen=True)
class Intervals:
    """Confidence intervals. An upper end is infinite where the counts set no limit.

    `lower` and `upper` bound m at each of `t`. `total` takes the faults found so far as known.
    `params` is empty, and `total` and `remaining` are None, where the fit has no estimate.
    """

    level: float
    dispersion: float  # the counts' variance over their mean
    params: dict[str, Range]
    total: Range | None
    remaining: Range | None
    t: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]


def intervals(
    fit: Fit, t: ArrayLike | None = None, level: float = 0.95, seed: int = 0
) -> Intervals:
    """Intervals for the parameters, the curve at `t` (by default the fit's own) and the faults."""
    tails = tails_of(level)
    curves = refitted(fit, seed=seed)
    times = np.atleast_1d(fit.times(fit.t if t is None else t))
    found, end = sum(fit.counts), np.array(fit.t[-1:])
    drawn = curves.params if fit.status == "ok" else {}
    params = {
        name: range_of(drawn[name], tails, found if p.faults > 0 and not p.axis else np.inf)
        for name, p in CURVES[fit.model].parameters.items()
        if drawn and p.estimated
    }
    total = remaining = None
    with np.errstate(invalid="ignore"):
        by_end = curves.mean(end)[:, 0]
        if fit.total is not None:
            total = range_of(found + np.maximum(curves.totals - by_end, 0.0), tails, found)
        if fit.remaining is not None:
            remaining = range_of(np.maximum(curves.content(end)[:, 0] - by_end, 0.0), tails, found)
    band = _nearest_quantiles(curves.mean(times), tails)
    lower, upper = (tuple(edge) for edge in band.tolist())
    ratio, _ = _dispersion(fit)
    return Intervals(
        level, max(ratio, 1.0), params, total, remaining, tuple(times.tolist()), lower, upper
    )


def range_of(values: ArrayLike, tails: Sequence[float], found: float = np.inf) -> Range:
    """The interval of drawn values. For faults, an end far above those `found` is no limit."""
    low, high = _nearest_quantiles(np.asarray(values), tails).tolist()
    return low, high if high < MOST_PER_FAULT_SEEN * found else np.inf


def _nearest_quantiles(draws: Floats, tails: Sequence[float]) -> Floats:
    """As `np.quantile` along the first axis, which takes several times as long as this sort."""
    ordered = np.sort(draws.T)
    ends = ordered[..., [round(tail * (len(draws) - 1)) for tail in tails]]
    return np.where(np.isnan(ordered[..., -1:]), np.nan, ends).T


def tails_of(level: float) -> list[float]:
    """The quantiles at the ends of an interval."""
    if not 0 < level < 1:
        raise ModelInputError(f"The level is {level:g}. It must lie between 0 and 1, as 0.95 does.")
    return [(1 - level) / 2, (1 + level) / 2]


def draw_curves(fit: Fit, count: int = 200, seed: int = 0) -> list[GrowthCurve]:
    """Curves that the counts could as well have led to. The same seed gives the same curves."""
    return list(refitted(fit, count, seed))


def refitted(fit: Fit, count: int = REPLICATES, seed: int = 0) -> CurveStack:
    """`draw_curves` as one stack."""
    if fit.model not in CURVES:
        raise ModelInputError(f"A {fit.model} fit has ranges of its own: see its methods.")
    if fit.curve is None:
        raise ModelInputError(f"The {fit.model} fit has no curve. {fit.reason}")
    return bootstrap(fit, CURVES[fit.model], count, seed)


def bootstrap(fit: Fit, curve: Curve, count: int, seed: int) -> CurveStack:
    """The curve refitted to each of `count` series, simulated around the fit."""
    sample = Sample(fit.method, np.array(fit.counts), np.array(fit.t))
    replicates = _simulate(fit, sample.sketch.rows, count, np.random.default_rng(seed))
    with np.errstate(all="ignore"):
        return Search(curve, sample).refit(np.array(fit.point), replicates)


def _simulate(fit: Fit, rows: Ints, count: int, random: np.random.Generator) -> Floats:
    """Negative binomial series around the curve, each with at least one fault.

    A sum of such counts is one too, so those up to each of the `rows` are drawn as one.
    """
    expected = np.diff(fit.fitted_mean[rows], prepend=0.0)
    excess = draw_excess(fit, count, random)
    series = random.poisson(random.gamma(expected / excess, excess)).astype(float)
    empty = ~series.any(axis=1)
    series[empty] = random.multinomial(1, expected / expected.sum(), empty.sum())
    return series


def draw_excess(fit: FitResult, count: int, random: np.random.Generator) -> Floats:
    """A column of values by which the counts' variance over their mean may exceed 1."""
    ratio, freedom = _dispersion(fit)
    # The dispersion is itself an estimate: drawing it widens the intervals as Student's t would.
    ratios = ratio * freedom / random.chisquare(freedom, (count, 1))
    return np.clip(ratios - 1, 1e-6, max(fit.fitted_mean[-1], 1.0))


def _dispersion(fit: FitResult) -> tuple[float, int]:
    """Pearson's estimate, and its degrees of freedom.

    Intervals are pooled into groups of about equal expectation. That keeps one stray fault in a
    flat tail from swamping it, and takes in some of the likeness of neighbouring weeks.
    """
    found = fit.fitted_mean.tolist()
    size = max(found[-1] / _MOST_GROUPS, _LEAST_PER_GROUP)
    edges, start = [0], 0.0
    for row, level in enumerate(found):
        if level - start >= size and found[-1] - level >= size:
            edges.append(row + 1)
            start = level
    freedom = len(edges) - fit.detection_parameters
    if freedom < 2:
        return _USUAL_DISPERSION, _MOST_GROUPS
    seen = np.add.reduceat(fit.counts, edges)
    expected = np.add.reduceat(np.diff(fit.fitted_mean, prepend=0.0), edges)
    return float((np.square(seen - expected) / expected).sum() / freedom), freedom
