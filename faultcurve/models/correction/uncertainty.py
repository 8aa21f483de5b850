"""The points that the data allows, from a sandwich estimate of the covariance.

Corrections are the detected faults over again, so the two series are not independent, and neither
method's own curvature would give its variance.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtr

from faultcurve.models.correction.fault_likelihood import Factor, Waits
from faultcurve.models.correction.problem import FOUND, RATE, Problem, dispersion
from faultcurve.models.correction.shared_rates import SharedRates
from faultcurve.models.series import Floats, Ints

_SEED = 2016
_SIMULATED_FAULTS = 20_000
# Added to the information, so that what the data says nothing about gets a wide range, not none.
_IGNORANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Estimate:
    problem: Problem
    point: Floats
    factors: list[Factor] | None  # where each fault's own delay was used
    shared: SharedRates | None = None

    def draws(self, count: int) -> Floats:
        normal = _antithetic_normals(count, self.point.size)
        points = self.point + (normal @ self._covariance_root.T).reshape(-1, *self.point.shape)
        if self.shared:
            levels = ndtr(normal.reshape(points.shape)[..., RATE])
            points[..., RATE] = np.arcsinh(self.shared.quantiles(levels))
        return np.clip(points, *self.problem.bounds)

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
        # A last interval of no influence stands for "outside the observation".
        influence = np.pad(influence, ((0, 0), (0, 0), (0, 1)))
        detected, corrected = self._simulated_intervals(means[0])
        each = influence[:, 0].take(detected, axis=1) + influence[:, 1].take(corrected, axis=1)
        faults = problem.backlog + means[0].sum()
        excess = max(map(dispersion, problem.counts, means))
        flat = weighted.reshape(len(weighted), -1)
        return flat @ flat.T, excess * faults * (each @ each.T) / _SIMULATED_FAULTS

    def _simulated_intervals(self, detections: Floats) -> tuple[Ints, Ints]:
        """The intervals in which faults that follow the fitted model are detected and corrected."""
        problem, layout = self.problem, self.problem.layout
        random = np.random.default_rng(_SEED)
        weights = np.append(detections, problem.backlog)
        ends = np.rint(weights.cumsum() * (_SIMULATED_FAULTS / weights.sum())).astype(int)
        detected = np.repeat(np.arange(len(weights)), np.diff(ends, prepend=0))
        corrected = np.full(_SIMULATED_FAULTS, len(detections))
        waiting = detected == len(detections)
        first = 0
        for row, window in zip(self.point, problem.windows, strict=True):
            edges = np.append(0, window.t) / window.span
            own = (first <= detected) & (detected < first + len(window.t))
            within = detected[own] - first
            done = np.full(_SIMULATED_FAULTS, np.inf)
            found = edges[within] + np.diff(edges)[within] * random.random(len(within))
            done[own] = found + layout.delay.sample(random, row[layout.own], len(within))
            if not layout.all_fixed:
                done[random.random(_SIMULATED_FAULTS) > row[layout.share]] = np.inf
            if layout.carries_backlog:
                done[waiting] = layout.delay.sample(random, row[layout.carried], waiting.sum())
            corrected[done <= 1] = first + np.searchsorted(edges[1:], done[done <= 1])
            waiting = (waiting | own) & (done > 1)
            first += len(window.t)
        return detected, corrected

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
            block = np.ix_(where, where)
            bounds = problem.bounds[:, factor.columns]
            scores, curvature[block] = _derivatives(factor, self.point.ravel()[where], bounds)
            if isinstance(factor, Waits):
                # The larger of the two: a few faults' scores often understate their own spread.
                gap = _power(scores @ scores.T - curvature[block], 1)
                variance[block] = (scores @ scores.T + curvature[block] + gap) / 2
            else:
                variance[block] = excess * curvature[block]
        return curvature, variance


@lru_cache(16)
def _antithetic_normals(count: int, size: int) -> Floats:
    normal = np.random.default_rng(_SEED).standard_normal((-(-count // 2), size))
    return np.concatenate([normal, -normal])[:count]


def _derivatives(factor: Factor, at: Floats, bounds: Floats) -> tuple[Floats, Floats]:
    """Each observation's score, and the observed information."""
    step = 1e-4
    nudges = step * np.eye(len(at))
    at = np.clip(at, bounds[0] + 3 * step, bounds[1] - 3 * step)

    def scores(x: Floats) -> Floats:
        return np.array([factor.terms(x + h) - factor.terms(x - h) for h in nudges]) / (2 * step)

    changes = [scores(at - h).sum(axis=1) - scores(at + h).sum(axis=1) for h in nudges]
    return scores(at), np.array(changes) / (2 * step)


def _power(matrix: Floats, power: float) -> Floats:
    values, vectors = np.linalg.eigh(np.nan_to_num(matrix, posinf=0, neginf=0))
    return np.asarray(vectors * (np.abs(values) + _IGNORANCE) ** power @ vectors.T)
