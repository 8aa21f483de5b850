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
from faultcurve.models.curves import CURVES
from faultcurve.models.growth import GrowthCurve
from faultcurve.models.result import MOST_PER_FAULT_SEEN, Range
from faultcurve.models.search import Search
from faultcurve.models.series import Floats

if TYPE_CHECKING:
    from faultcurve.models.estimation import Fit

_REPLICATES = 400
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
    curves = draw_curves(fit, _REPLICATES, seed)
    times = np.atleast_1d(np.asarray(fit.t if t is None else t, dtype=float))
    most = MOST_PER_FAULT_SEEN * sum(fit.counts)

    def span(values: Sequence[float]) -> Range:
        low, high = np.quantile(values, tails, method="nearest")
        return float(low), float(high)

    def faults_span(values: Sequence[float]) -> Range:
        low, high = span(values)
        return low, high if high < most else np.inf

    drawn = [curve.params for curve in curves] if fit.status == "ok" else []
    params = {
        name: (faults_span if parameter.faults > 0 and not parameter.axis else span)(
            [values[name] for values in drawn]
        )
        for name, parameter in CURVES[fit.model].parameters.items()
        if drawn and parameter.estimated
    }
    end = fit.t[-1]
    total = remaining = None
    if fit.total is not None:
        found = sum(fit.counts)
        total = faults_span([found + max(curve.total - curve.mean(end), 0.0) for curve in curves])
    if fit.remaining is not None:
        remaining = faults_span([curve.remaining(end) for curve in curves])
    band = np.quantile([curve.mean(times) for curve in curves], tails, axis=0, method="nearest")
    lower, upper = (tuple(edge) for edge in band.tolist())
    ratio, _ = _dispersion(fit)
    return Intervals(
        level, max(ratio, 1.0), params, total, remaining, tuple(times.tolist()), lower, upper
    )


def tails_of(level: float) -> list[float]:
    """The quantiles at the ends of an interval."""
    if not 0 < level < 1:
        raise ModelInputError(f"The level is {level:g}. It must lie between 0 and 1, as 0.95 does.")
    return [(1 - level) / 2, (1 + level) / 2]


def draw_curves(fit: Fit, count: int = 200, seed: int = 0) -> list[GrowthCurve]:
    """Curves that the counts could as well have led to. The same seed gives the same curves."""
    if fit.model not in CURVES:
        raise ModelInputError(f"A {fit.model} fit has ranges of its own: see its methods.")
    if fit.curve is None:
        raise ModelInputError(f"The {fit.model} fit has no curve. {fit.reason}")
    random = np.random.default_rng(seed)
    counts, t = np.array(fit.counts), np.array(fit.t)
    replicates = _simulate(fit, count, random)
    with np.errstate(all="ignore"):
        search = Search(CURVES[fit.model], fit.method, counts, t)
        return search.refit(np.array(fit.point), replicates)


def _simulate(fit: Fit, count: int, random: np.random.Generator) -> Floats:
    """Negative binomial series around the curve, each with at least one fault."""
    expected = np.diff(fit.mean(fit.t), prepend=0.0)
    ratio, freedom = _dispersion(fit)
    # The dispersion is itself an estimate: drawing it widens the intervals as Student's t would.
    ratios = ratio * freedom / random.chisquare(freedom, (count, 1))
    excess = np.clip(ratios - 1, 1e-6, max(expected.sum(), 1.0))
    series = random.poisson(random.gamma(expected / excess, excess)).astype(float)
    empty = ~series.any(axis=1)
    series[empty] = random.multinomial(1, expected / expected.sum(), empty.sum())
    return series


def _dispersion(fit: Fit) -> tuple[float, int]:
    """Pearson's estimate, and its degrees of freedom.

    Intervals are pooled into groups of about equal expectation. That keeps one stray fault in a
    flat tail from swamping it, and takes in some of the likeness of neighbouring weeks.
    """
    found = fit.mean(fit.t)
    size = max(found[-1] / _MOST_GROUPS, _LEAST_PER_GROUP)
    edges = [0]
    for row, level in enumerate(found):
        start = found[edges[-1] - 1] if edges[-1] else 0.0
        if min(level - start, found[-1] - level) >= size:
            edges.append(row + 1)
    freedom = len(edges) - fit.free_parameters
    if freedom < 2:
        return _USUAL_DISPERSION, _MOST_GROUPS
    seen = np.add.reduceat(fit.counts, edges)
    expected = np.add.reduceat(np.diff(found, prepend=0.0), edges)
    return float((np.square(seen - expected) / expected).sum() / freedom), freedom
