"""Detection rates that the releases of a chain learn from each other.

A window whose reports hardly slow leaves its own total almost free. So the rates are taken as
drawn from one log-normal distribution, and no release as holding fewer faults than it inherits
(Yang 2016, eq. 11). A rate is per span of its window: reports fade as the next release nears.
Every unknown is one number, so the posterior is summed over grids.

A rate is its posterior median, allowing for overdispersion, so `mle` and `lse` differ only in the
delays. A total rests on its neighbours if its own reports set no upper limit, or do not halve the
variance of the rate's logarithm.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from faultcurve.models.correction.problem import dispersion, log_shares
from faultcurve.models.series import Flags, Floats, Window
from faultcurve.models.trend import SIGNIFICANT

# The likeliest of a coarse grid, for the chains of the public projects that name a fault's version.
_USUAL_RATE = 0.5
_BETWEEN_PROJECTS = 0.8  # standard deviations of the rate's logarithm
_BETWEEN_RELEASES = 0.75

_LOG_RATES = np.linspace(np.log(0.005), np.log(500), 240)
_RATES = np.exp(_LOG_RATES)
_CENTRES = _LOG_RATES[::6]
# Not zero, so that counts which clearly deny the inheritance prevail.
_CHANCE_OF_FEWER = 1e-4
_TINY = 1e-100


@dataclass(frozen=True, eq=False)
class SharedRates:
    posterior: Floats  # a row for each release
    is_borrowed: Flags  # whether a release's total rests mostly on the others

    @classmethod
    def estimate(cls, windows: Sequence[Window]) -> Self:
        logliks = np.array([_loglik(window) for window in windows])
        spread = _normal(_LOG_RATES, _CENTRES[:, None], _BETWEEN_RELEASES)
        own = spread * (np.exp(logliks[:, None]) + _TINY)  # [release, centre, rate]
        totals = np.outer([w.detected.sum() for w in windows], -1 / np.expm1(-_RATES))
        left = totals * np.exp(-_RATES)  # both fall as the rate rises
        # The forward-backward algorithm, for every centre at once.
        earlier = [_normal(_CENTRES, np.log(_USUAL_RATE), _BETWEEN_PROJECTS)[:, None]]
        later = [np.ones(1)]
        for step in range(len(windows) - 1):
            forward = (earlier[-1] * own[step])[:, ::-1]
            earlier.append(_allowed(forward, left[step, ::-1], totals[step + 1]))
            later.insert(
                0, _allowed(later[0] * own[-1 - step], -totals[-1 - step], -left[-2 - step])
            )
        others = np.array([(spread * a * b).sum(0) for a, b in zip(earlier, later, strict=True)])
        posterior = others * (np.exp(logliks) + _TINY)
        has_no_bound = logliks[:, 0] > -(SIGNIFICANT**2) / 2
        return cls(posterior, has_no_bound | (_variance(posterior) > _variance(others) / 2))

    def quantiles(self, levels: Floats) -> Floats:
        """The rates at these levels, whose last axis has an entry for each release."""
        below = (self.posterior.cumsum(axis=1) - self.posterior / 2) / self.posterior.sum(1)[
            :, None
        ]
        each = [np.interp(levels[..., n], row, _LOG_RATES) for n, row in enumerate(below)]
        return np.exp(np.stack(each, axis=-1))


def _loglik(window: Window) -> Floats:
    """Of each rate, less its maximum, and divided by the counts' overdispersion."""
    shares = log_shares(window, _RATES[:, None])
    loglik = shares @ window.detected
    means = window.detected.sum() * np.exp(shares[loglik.argmax()])
    return np.asarray((loglik - loglik.max()) / dispersion(window.detected, means))


def _normal(x: Floats, mean: Floats, deviation: float) -> Floats:
    density = np.exp(-(((x - mean) / deviation) ** 2) / 2)
    return np.asarray(density / density.sum(axis=-1, keepdims=True))


def _allowed(weights: Floats, rising: Floats, limits: Floats) -> Floats:
    """For each limit, the sum of the weights, of which those above it count for little. Scaled."""
    below = np.zeros((len(weights), len(rising) + 1))
    weights.cumsum(axis=1, out=below[:, 1:])
    within = below[:, rising.searchsorted(limits, "right")]
    sums = within + _CHANCE_OF_FEWER * (below[:, -1:] - within)
    return np.asarray(sums / sums.max())


def _variance(weights: Floats) -> Floats:
    weights = weights / weights.sum(axis=1, keepdims=True)
    return np.asarray(weights @ _LOG_RATES**2 - (weights @ _LOG_RATES) ** 2)
