"""What each method minimises, with the curve's scale solved in closed form."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from scipy.special import gammaln, xlogy

from faultcurve.models.curve import Formula, Space
from faultcurve.models.series import Flags, Floats, Ints, Method

# The share of m(t) below which an increment is rounding, and must not earn any likelihood.
ROUNDING = 1e-13

# Further down, the scale overflows and the curve's own digits run out.
_SMALLEST_LEVEL = 1e-280
_NUDGE = 1e-6  # of the finite differences
# Fisher's information weighs a row by the faults expected. Some weight for those seen keeps a
# descent from leaping where it expects almost none of them.
_WEIGHT_OF_SEEN = 0.25


def poisson_loglik(counts: Floats, expected: Floats) -> float:
    """The log-likelihood of counts by interval, with the ln n! term."""
    return float((xlogy(counts, expected) - expected - gammaln(counts + 1)).sum())


class Target(ABC):
    """The counts to follow, at some rows of one series or of a stack of series.

    `cumulative` and `t` hold those rows alone. A stack has the shape (series, 1, rows). Methods
    take a curve as `shares` of its last value.
    """

    sees_start: bool  # whether m(0) matters

    def __init__(self, cumulative: Floats, t: Floats, rows: Ints) -> None:
        self.cumulative, self.t, self.rows = cumulative, t, rows

    def only(self, problems: Flags) -> Self:
        """The target for some of a stack's series."""
        return type(self)(self.cumulative[problems], self.t, self.rows)

    @staticmethod
    @abstractmethod
    def telling_rows(counts: Floats) -> Ints:
        """The rows without which the misfit would change."""

    @abstractmethod
    def height(self, shares: Floats) -> Floats:
        """The best value for the curve at the last row."""

    @abstractmethod
    def misfit(self, shares: Floats) -> Floats: ...

    @abstractmethod
    def linearised(self, shares: Floats) -> tuple[Floats, Floats]:
        """Of the first of each point's curves: the misfit, and residuals with the same gradient.

        The rows after those residuals hold their changes at the point's other curves.
        """


class Deviance(Target):
    """The Poisson deviance of the counts between rows, which is −2 ln L + c."""

    sees_start = False

    def __init__(self, cumulative: Floats, t: Floats, rows: Ints) -> None:
        super().__init__(cumulative, t, rows)
        self._counts, self._faults = _rises(cumulative), cumulative[..., -1:]
        self._seen = np.minimum(self._counts, 1.0)
        self._unseen = 1 - self._seen
        self._weight = 2 * (self._counts + self._unseen)
        self._per_count = 2 * self._faults / self._weight

    @staticmethod
    def telling_rows(counts: Floats) -> Ints:
        # A run of empty intervals has the likelihood of one long empty interval.
        telling = counts > 0
        telling[:-1] |= counts[1:] > 0
        telling[-1] = True
        return telling.nonzero()[0]

    def height(self, shares: Floats) -> Floats:
        return self._faults

    def misfit(self, shares: Floats) -> Floats:
        return self._deviance(_rises_above_rounding(shares))

    def linearised(self, shares: Floats) -> tuple[Floats, Floats]:
        rises = _rises_above_rounding(shares[:, :1])
        expected = rises * self._faults
        excess = expected - self._counts
        root = np.sqrt(expected - _WEIGHT_OF_SEEN * excess) + _SMALLEST_LEVEL
        changes = _rises(shares - shares[:, :1]) * (root / np.where(rises > 0, rises, np.inf))
        np.divide(excess, root, out=changes[:, :1])
        return self._deviance(rises), changes

    def _deviance(self, rises: Floats) -> Floats:
        ratio = rises * self._per_count  # the faults expected for each one seen
        halves = ratio - self._seen
        halves -= self._seen * np.log(ratio + self._unseen)
        return np.asarray(np.vecdot(halves, self._weight))


def _rises(levels: Floats) -> Floats:
    rises = levels.copy()
    rises[..., 1:] -= levels[..., :-1]
    return rises


def _rises_above_rounding(shares: Floats) -> Floats:
    rises = shares * (1 - ROUNDING)
    rises[..., 1:] -= shares[..., :-1]
    return np.maximum(rises, 0.0, out=rises)


class SquaredError(Target):
    """That of the cumulative counts. A row also stands for the rows left out around it."""

    sees_start = True

    def __init__(self, cumulative: Floats, t: Floats, rows: Ints) -> None:
        super().__init__(cumulative, t, rows)
        edges = np.concatenate([[-0.5], (rows[1:] + rows[:-1]) / 2, [rows[-1] + 0.5]])
        self._root_weight = np.sqrt(edges[1:] - edges[:-1])
        self._weighted = cumulative * self._root_weight

    @staticmethod
    def telling_rows(counts: Floats) -> Ints:
        return np.arange(len(counts))

    def height(self, shares: Floats) -> Floats:
        return self._height(shares * self._root_weight)

    def misfit(self, shares: Floats) -> Floats:
        residuals = self._residuals(shares)
        return np.asarray(np.vecdot(residuals, residuals))

    def linearised(self, shares: Floats) -> tuple[Floats, Floats]:
        residuals = self._residuals(shares)
        own = residuals[:, :1].copy()
        residuals[:, 1:] -= own
        return np.vecdot(own, own), residuals

    def _height(self, weighted: Floats) -> Floats:
        height: Floats = np.vecdot(weighted, self._weighted) / np.vecdot(weighted, weighted)
        return height[..., None]

    def _residuals(self, shares: Floats) -> Floats:
        weighted = shares * self._root_weight
        return np.asarray(self._height(weighted) * weighted - self._weighted)


TARGETS: dict[Method, type[Target]] = {"mle": Deviance, "lse": SquaredError}


@dataclass(slots=True)
class Objective:
    """The misfit of a curve to a target, at points of its space."""

    space: Space
    growth: Formula
    target: Target

    def misfit(self, points: Floats) -> Floats:
        """It is infinite where a point is impossible."""
        shares, _ = self._shares(self.space.arguments(points))
        return np.fmin(self.target.misfit(shares), np.inf)

    def linearised(self, points: Floats) -> tuple[Floats, Floats]:
        """Each point's misfit, and a matrix whose first column is half of its gradient.

        The other columns are half of its expected curvature.
        """
        offsets, units = _nudges(points.shape[1])
        shares, _ = self._shares(self.space.arguments(points[:, None] + offsets))
        misfits, changes = self.target.linearised(shares)
        derivatives = changes[:, 1:] @ changes.mT * units
        # A neighbour that is impossible tells nothing about the slope.
        derivatives[~np.isfinite(derivatives)] = 0.0
        return np.fmin(misfits[:, 0], np.inf), derivatives

    def only(self, problems: Flags) -> "Objective":
        return Objective(self.space, self.growth, self.target.only(problems))

    def values(self, points: Floats) -> Floats:
        """The formula's arguments at each point, for the best multiple of its curve."""
        arguments = self.space.arguments(points)
        shares, level = self._shares(arguments)
        return self.space.scaled(arguments, self.target.height(shares) / level)

    def _shares(self, arguments: list[Floats]) -> tuple[Floats, Floats]:
        """The curve as a share of its last value, and that value."""
        found = self.growth(self.target.t, *arguments)
        if self.target.sees_start and (at_zero := self.space.curve.at_zero):
            found = found + at_zero(*arguments)
        last = found[..., -1:]
        level = np.where(last > _SMALLEST_LEVEL, last, np.nan)
        return found / level, level


@cache
def _nudges(size: int) -> tuple[Floats, Floats]:
    """A point and its neighbours, and what turns the products of changes there into slopes'."""
    return _NUDGE * np.eye(size + 1)[:, 1:], np.append(1, [1 / _NUDGE] * size) / _NUDGE
