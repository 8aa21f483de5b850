"""The points that the data allows, from a sandwich estimate of the covariance.

Corrections are the detected faults over again, so the two series are not independent, and neither
method's own curvature would give its variance.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy.special import ndtr

from faultcurve.models.correction.fault_likelihood import Factor, Waits
from faultcurve.models.correction.problem import FOUND, RATE, Problem, dispersion
from faultcurve.models.correction.shared_rates import SharedRates
from faultcurve.models.series import Floats

_SEED = 2016
_STEP = 1e-4
_INTERVALS_AT_ONCE = 64  # against all later ones, which would otherwise fill a square
# Added to the information, so that what the data says nothing about gets a wide range, not none.
_IGNORANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Estimate:
    problem: Problem
    point: Floats
    factors: list[Factor] | None  # where each fault's own delay was used
    shared: SharedRates | None = None

    def draws(self, count: int) -> Floats:
        # The draws come last in memory, since each coordinate's are used together.
        normal, shape = _antithetic_normals(count, self.point.size), (*self.point.shape, count)
        points = (self._covariance_root @ normal).reshape(shape)
        points += self.point[..., None]
        if self.shared:
            levels = ndtr(normal.reshape(shape)[:, RATE])
            points[:, RATE] = np.arcsinh(self.shared.quantiles(levels.T).T)
        return points.clip(*self.problem.bounds[..., None], out=points).transpose(2, 0, 1)

    @cached_property
    def _covariance_root(self) -> Floats:
        with np.errstate(all="ignore"):
            curvature, variance = (
                self._from_faults(self.factors) if self.factors else self._from_counts()
            )
        return _power(curvature, -1) @ _power(variance, 0.5)

    def _from_counts(self) -> tuple[Floats, Floats]:
        """The loss's curvature, and the variance of its gradient: a sum over independent faults."""
        problem = self.problem
        (means,), (slopes,) = problem.slopes(self.point[None])
        weighted = problem.weighted(slopes, means)
        if problem.method == "lse":
            influence = np.cumsum(weighted[..., ::-1], axis=-1)[..., ::-1]
        else:
            influence = slopes / means
        found, fixed = influence[:, 0], influence[:, 1]
        both = self._paired(found, fixed, means[0])
        variance = found * means[0] @ found.T + fixed * means[1] @ fixed.T + both + both.T
        flat = weighted.reshape(len(weighted), -1)
        return flat @ flat.T, max(map(dispersion, problem.counts, means)) * variance

    def _paired(self, found: Floats, fixed: Floats, detections: Floats) -> Floats:
        """The expected sum, over faults, of a detection's influence times its correction's."""
        layout, delay = self.problem.layout, self.problem.layout.delay
        later = np.zeros((len(fixed), 1))  # what a fault that is carried on can expect
        expected, end = np.empty_like(fixed), fixed.shape[1]
        for row, window in zip(self.point[::-1], self.problem.windows[::-1], strict=True):
            edges, start = np.append(0, window.t) / window.span, end - len(window.t)
            rate, own = np.sinh(row[RATE]), delay.parameters(list(row[layout.own]))
            total = np.sinh(row[FOUND]) / -np.expm1(-rate) * row[layout.share].prod()
            gains = fixed[:, start:end] - later
            # Detection has no memory, so faults found after an edge are fixed as those after 0 are.
            after = np.zeros((len(fixed), len(edges)))
            for first in range(0, len(window.t), _INTERVALS_AT_ONCE):
                some = slice(first, first + _INTERVALS_AT_ONCE)
                shares = delay.corrected(
                    np.maximum(edges[first:, None] - edges[some], 0), rate, *own
                )
                after[:, some] = gains[:, first:] @ (shares[1:] - shares[:-1])
            after *= total * np.exp(-rate * edges)
            expected[:, start:end] = after[:, :-1] - after[:, 1:] + later * detections[start:end]
            if layout.carries_backlog:
                cleared = delay.below(edges, *delay.parameters(list(row[layout.carried])))
                later = later + gains @ np.diff(cleared)[:, None]
            end = start
        return found @ expected.T

    def _from_faults(self, factors: list[Factor]) -> tuple[Floats, Floats]:
        problem = self.problem
        curvature, variance = np.zeros((2, self.point.size, self.point.size))
        index = np.arange(self.point.size).reshape(self.point.shape)
        excess = dispersion(problem.counts[0], problem.means(self.point)[0])
        for row, window in zip(index, problem.windows, strict=True):
            found = max(window.detected.sum(), 1)
            curvature[row[FOUND], row[FOUND]] = (1 + found**2) / found
        variance += excess * curvature
        for factor in factors:
            where = index[factor.release, factor.columns]
            block = where[:, None], where
            bounds = problem.bounds[:, factor.columns]
            at = self.point.ravel()[where].clip(bounds[0] + 3 * _STEP, bounds[1] - 3 * _STEP)
            curvature[block] = -_slopes(partial(_slopes, factor.loglik), at[None])[0]
            if isinstance(factor, Waits):
                scores = _slopes(factor.terms, at[None])[0]
                # The larger of the two: a few faults' scores often understate their own spread.
                gap = _power(scores @ scores.T - curvature[block], 1)
                variance[block] = (scores @ scores.T + curvature[block] + gap) / 2
            else:
                variance[block] = excess * curvature[block]
        return curvature, variance


@lru_cache(16)
def _antithetic_normals(count: int, size: int) -> Floats:
    normal = np.random.default_rng(_SEED).standard_normal((-(-count // 2), size))
    return np.concatenate([normal, -normal])[:count].T.copy()


def _slopes(function: Callable[[Floats], Floats], points: Floats) -> Floats:
    """By central differences, in one call: for each point, a row for each coordinate."""
    count, size = points.shape
    nudges = _STEP * np.eye(size)
    values = function((points[:, None] + np.concatenate([nudges, -nudges])).reshape(-1, size))
    values = values.reshape(count, 2, size, *values.shape[1:])
    return np.asarray((values[:, 0] - values[:, 1]) / (2 * _STEP))


def _power(matrix: Floats, power: float) -> Floats:
    values, vectors = np.linalg.eigh(np.where(np.isfinite(matrix), matrix, 0.0))
    return np.asarray(vectors * (np.abs(values) + _IGNORANCE) ** power @ vectors.T)
