"""What each method minimises, as residuals, with the curve's scale solved in closed form."""

from abc import ABC, abstractmethod
from copy import copy
from typing import Self

import numpy as np
from scipy.special import gammaln, xlogy

from faultcurve.models.curve import Formula, Space
from faultcurve.models.series import Flags, Floats, Ints, Method

# The share of m(t) below which an increment is rounding, and must not earn any likelihood.
ROUNDING = 1e-13

# Further down, the scale overflows and the curve's own digits run out.
_SMALLEST_LEVEL = 1e-280


def poisson_loglik(counts: Floats, expected: Floats) -> float:
    """The log-likelihood of counts by interval, with the ln n! term."""
    return float((xlogy(counts, expected) - expected - gammaln(counts + 1)).sum())


class Objective(ABC):
    """The misfit of a curve to one series, or to a stack of series, at some of its rows.

    `cumulative` has time on its last axis. A stack has the shape (series, 1, times).
    """

    def __init__(
        self, space: Space, growth: Formula, cumulative: Floats, t: Floats, rows: Ints
    ) -> None:
        self._growth, self._rows = growth, rows
        self._space = space
        self._t = t[rows]
        self._cumulative = cumulative[..., rows]
        self._prepare()

    def __call__(self, points: Floats) -> Floats:
        return self._residuals(self._shares(points)[0])

    def misfit(self, points: Floats) -> Floats:
        """The sum of the squared residuals, infinite where a point is impossible."""
        return np.asarray(np.fmin(self._sum_of_squares(self._shares(points)[0]), np.inf))

    def only(self, problems: Flags) -> Self:
        """The objective for some of a stack's series. A lone series serves every problem."""
        if self._cumulative.ndim == 1:
            return self
        fewer = copy(self)
        fewer._cumulative = self._cumulative[problems]
        fewer._prepare()
        return fewer

    def scales(self, points: Floats) -> Floats:
        """The best multiple of the curve at each point."""
        shares, level = self._shares(points)
        return (self._height(shares) / level)[..., 0]

    def _shares(self, points: Floats) -> tuple[Floats, Floats]:
        """The curve as a share of its last value, and that value."""
        found = self._curve(self._space.arguments(points))
        level = np.where(found[..., -1:] > _SMALLEST_LEVEL, found[..., -1:], np.nan)
        return found / level, level

    def _curve(self, arguments: list[Floats]) -> Floats:
        return self._growth(self._t, *arguments)

    @staticmethod
    @abstractmethod
    def telling_rows(counts: Floats) -> Ints:
        """The rows without which the objective would change."""

    @abstractmethod
    def _prepare(self) -> None: ...

    @abstractmethod
    def _height(self, shares: Floats) -> Floats:
        """The best value for the curve at the last row."""

    @abstractmethod
    def _residuals(self, shares: Floats) -> Floats: ...

    def _sum_of_squares(self, shares: Floats) -> Floats:
        residuals = self._residuals(shares)
        return np.asarray(np.vecdot(residuals, residuals))


class Deviance(Objective):
    """Poisson deviance residuals of the counts between rows: their squares sum to −2 ln L + c."""

    @staticmethod
    def telling_rows(counts: Floats) -> Ints:
        # A run of empty intervals has the likelihood of one long empty interval.
        telling = counts > 0
        telling[:-1] |= counts[1:] > 0
        telling[-1] = True
        return telling.nonzero()[0]

    def _prepare(self) -> None:
        counts = self._cumulative.copy()
        counts[..., 1:] -= self._cumulative[..., :-1]
        self._seen = np.minimum(counts, 1.0)
        self._unseen = 1 - self._seen
        self._weight = 2 * np.maximum(counts, 1.0)
        self._per_count = 2 * self._cumulative[..., -1:] / self._weight

    def _height(self, shares: Floats) -> Floats:
        return self._cumulative[..., -1:]

    def _residuals(self, shares: Floats) -> Floats:
        excess, deviance = self._deviances(shares)
        return np.asarray(np.copysign(np.sqrt(np.abs(self._weight * deviance)), excess))

    def _sum_of_squares(self, shares: Floats) -> Floats:
        return np.asarray(np.vecdot(self._deviances(shares)[1], self._weight))

    def _deviances(self, shares: Floats) -> tuple[Floats, Floats]:
        """For each fault seen in a row: how many more are expected, and half the deviance."""
        ratio = shares * (1 - ROUNDING)
        ratio[..., 1:] -= shares[..., :-1]
        np.maximum(ratio, 0.0, out=ratio)
        ratio *= self._per_count
        excess = ratio - self._seen
        return excess, excess - self._seen * np.log(ratio + self._unseen)


class SquaredError(Objective):
    """Errors of the cumulative counts. A row also stands for the rows left out around it."""

    @staticmethod
    def telling_rows(counts: Floats) -> Ints:
        return np.arange(len(counts))

    def _prepare(self) -> None:
        rows = self._rows
        edges = np.concatenate([[-0.5], (rows[1:] + rows[:-1]) / 2, [rows[-1] + 0.5]])
        self._root_weight = np.sqrt(np.diff(edges))
        self._target = self._cumulative * self._root_weight

    def _curve(self, arguments: list[Floats]) -> Floats:
        at_zero = self._space.curve.at_zero
        growth = super()._curve(arguments)
        return growth + at_zero(*arguments) if at_zero else growth

    def _height(self, shares: Floats) -> Floats:
        weighted = shares * self._root_weight
        return np.asarray(np.vecdot(weighted, self._target) / np.vecdot(weighted, weighted))[
            ..., None
        ]

    def _residuals(self, shares: Floats) -> Floats:
        return self._height(shares) * self._root_weight * shares - self._target


OBJECTIVES: dict[Method, type[Objective]] = {"mle": Deviance, "lse": SquaredError}
