"""A Goel-Okumoto curve fitted afresh on each Monday, to the recent weeks above all."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from faultcurve.models.forecasting.ledger import Ints
from faultcurve.models.series import Floats

_LAGS = np.arange(78)
_HALF_LIFE = 20
_GROWTH_PRIOR = 0.03**-2  # a normal prior about no growth, in units of log-likelihood
_GROWTH_RANGE = (-0.2, 0.01)  # a week; no rise goes on for long


@dataclass(frozen=True, eq=False)
class LocalCurve:
    """The rate k weeks after the last whole one is rate · exp(growth · k)."""

    rate: Floats
    growth: Floats

    @classmethod
    def fit(cls, weekly: Floats, mondays: Ints) -> Self:
        """By weighted Poisson likelihood. `weekly[t]` is the week that ends on Monday t."""
        weeks = mondays[:, None] - _LAGS
        weights = (weeks > 0) * 0.5 ** (_LAGS / _HALF_LIFE)
        counts = weights * weekly[weeks.clip(0)]
        total, growth = counts.sum(axis=1), np.zeros(len(mondays))
        for _ in range(5):
            shape = weights * np.exp(-growth[:, None] * _LAGS)
            mean, square = (shape @ _LAGS**power / shape.sum(axis=1) for power in (1, 2))
            score = total * mean - counts @ _LAGS - _GROWTH_PRIOR * growth
            step = score / (total * (square - mean**2) + _GROWTH_PRIOR)
            growth = np.clip(growth + step, *_GROWTH_RANGE)
        return cls(total / (weights * np.exp(-growth[:, None] * _LAGS)).sum(axis=1), growth)

    def coming_count(self, weeks: int) -> Floats:
        ahead = np.exp(self.growth[:, None] * np.arange(1, weeks + 1))
        return np.asarray(self.rate * ahead.sum(axis=1))
