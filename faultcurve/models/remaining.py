"""How many more faults will be reported, across the curves that the counts allow.

Time is measured in spans of the series, so one table of curves serves every series, and weighing
them all is a product of a matrix and a vector.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from faultcurve.models.series import Floats, Ints

_LEVEL = 0.95
_EDGES = np.linspace(0, 1, 25)
# The scale of the logarithm of the time to detection: 1 for goel-okumoto, less for an S shape.
_SPREADS = np.geomspace(0.15, 1, 8)
_LEFT_STEPS = 32
_MOST_LEFT = 4.0  # for each fault found
# A range that reaches this far is set by where the table ends, and not by the counts.
_MOST_BELIEVED = 3.0
_LEAST_SHARE = 1e-9
_LEVELS_OF_MEAN = 48


class Remaining(NamedTuple):
    lower: int
    median: int
    upper: int

    def at_least(self, other: "Remaining") -> "Remaining":
        return Remaining(*map(max, self, other))


@dataclass(frozen=True)
class Predictor:
    """The defaults are those that `python -m benchmarks.remaining` chooses."""

    recency: float = 2  # an interval weighs as this power of its time, since the tail matters
    most_evidence: float = 30  # in faults: no curve has the true shape, however many there are
    least_left: float = 1e-5  # for each fault found: old versions still get a stray report

    def __call__(self, counts: Floats, t: Floats) -> Remaining | None:
        """The median and 95% range of the count; None if the counts do not bound it."""
        found = np.interp(_EDGES * t[-1], np.append(0, t), np.append(0, counts.cumsum()))
        weighted = np.diff(found) * self._weights
        seen = weighted.sum()
        evidence = seen / (1 + seen / self.most_evidence)
        log_shares, level_of_curve, levels = self._curves
        loglik = log_shares @ weighted * (evidence / seen)
        chances = np.bincount(level_of_curve, special.softmax(loglik), len(levels))
        # A curve's scale is known as well as `evidence` faults tell it, and so each curve's count
        # is negative binomial.
        success = evidence / (evidence + seen * levels)

        def at_most(count: int) -> float:
            return float(chances @ special.betainc(evidence, count + 1, success))

        counts_believed = range(math.ceil(_MOST_BELIEVED * found[-1]))
        lower = bisect_left(counts_believed, (1 - _LEVEL) / 2, key=at_most)
        # No count lies below 0, so there the upper end may leave out the whole 5%.
        below = at_most(lower - 1) if lower else 0.0
        median, upper = (
            bisect_left(counts_believed, p, key=at_most) for p in (0.5, _LEVEL + below)
        )
        return Remaining(lower, median, upper) if upper in counts_believed else None

    @cached_property
    def _weights(self) -> Floats:
        return np.asarray(((_EDGES[1:] + _EDGES[:-1]) / 2) ** self.recency)

    @cached_property
    @np.errstate(divide="ignore", over="ignore")
    def _curves(self) -> tuple[Floats, Ints, Floats]:
        """Each curve's log-share of the weighted faults by interval, and which of some levels is
        nearest to the faults that it leaves for each of those; then the levels."""
        left = np.geomspace(self.least_left, _MOST_LEFT, _LEFT_STEPS)[:, None, None]
        unfound, clock = left / (1 + left), np.log(_EDGES) / _SPREADS[:, None]
        survival = np.stack(
            [
                unfound ** np.exp(clock),  # weibull: a short tail
                special.ndtr(special.ndtri(unfound) - clock),  # log-normal: a long one
                special.expit(special.logit(unfound) - clock),  # log-logistic: longer still
            ]
        )
        shares = np.maximum(-np.diff(survival) * (1 + left), _LEAST_SHARE)
        exposure = shares @ self._weights
        log_left = np.log(left[..., 0] / exposure).ravel()
        levels, step = np.linspace(log_left.min(), log_left.max(), _LEVELS_OF_MEAN, retstep=True)
        nearest = np.rint((log_left - levels[0]) / step).astype(int)
        log_shares = np.log(shares / exposure[..., None]).reshape(len(nearest), -1)
        return log_shares, nearest, np.exp(levels)


predict_remaining = Predictor()


def beside_forecast(
    remaining: Remaining | None, forecast: Remaining | None, *, is_window: bool
) -> Remaining | None:
    """No fewer faults remain in all than are forecast for the coming weeks.

    A window's forecast is of the whole project's inflow, of which the next release will take an
    unknown part. So there a larger forecast withholds the figure, and does not raise it.
    """
    if remaining is None or forecast is None:
        return remaining
    return (
        None if is_window and forecast.median > remaining.median else remaining.at_least(forecast)
    )
