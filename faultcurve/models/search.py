"""The global search: many generic starts, thinned out in rounds, then one exact descent."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from faultcurve.models.curve import Curve, Formula, space_of
from faultcurve.models.growth import GrowthCurve
from faultcurve.models.objectives import OBJECTIVES, Objective
from faultcurve.models.series import Floats, Ints, Method

_SKETCH_ROWS = 40

# Each trial is a multiple of Newton's step, cut to a radius along each axis of curvature.
# The long one crosses plateaus; the short ones follow bent valleys.
_ROUGH_TRIALS = np.array([(1, 1.5), (1, 0.4), (0.5, 0.08), (2, 4)]).T[:, :, None]
_EXACT_TRIALS = np.array(
    [(1, 2), (1, 0.5), (1, 0.12), (1, 0.02), (2.5, 6), (0.4, 0.25), (0.1, 0.003)]
).T[:, :, None]


@dataclass(frozen=True)
class _Effort:
    starts: int
    rounds: tuple[tuple[int, int], ...]  # (starts kept, steps) on a sketch of the series
    finals: tuple[tuple[int, int], ...]  # the same, on the whole series


# By the number of searched parameters; more than these get the last.
_EFFORTS = (
    _Effort(24, (), ((1, 40),)),
    _Effort(128, ((8, 2),), ((1, 60),)),
    _Effort(600, ((56, 5), (12, 12)), ((3, 4), (1, 60))),
    _Effort(900, ((80, 6), (18, 13)), ((3, 3), (1, 40))),
)


class Search:
    """The search for one curve's best parameters on one series, by one method."""

    def __init__(self, curve: Curve, method: Method, counts: Floats, t: Floats) -> None:
        self.space = space_of(curve)
        self._method = method
        self._cumulative = np.cumsum(counts)
        shares = _without_last_digits(t / t[-1])
        median = _median_time(self._cumulative, shares)
        self._unit, self._t = median * float(t[-1]), shares / median
        rows = OBJECTIVES[method].telling_rows(counts)
        self._whole = OBJECTIVES[method](self.space, curve.growth, self._cumulative, self._t, rows)
        self._sketch_rows = _outline(counts, self._cumulative) if len(rows) > _SKETCH_ROWS else rows

    def best_point(self) -> Floats | None:
        """The best point found, or None if the curve is impossible at every start."""
        curve = self.space.curve
        point = self._best_by(self._sketch(curve.rough or curve.growth, self._cumulative))
        # A sketch pools a stray fault with the silence around it, and so can lead every start to
        # a curve that leaves no room for it.
        return self._best_by(self._whole) if point is None else point

    def _best_by(self, sketch: Objective) -> Floats | None:
        size = len(self.space.names) + self.space.curve.multimodal
        effort = _EFFORTS[min(size, len(_EFFORTS)) - 1]
        bounds = self.space.bounds
        points = self.space.starts(effort.starts)
        sums = _squares(sketch(points))
        for kept, steps in effort.rounds:
            starts = _best_distinct(points, sums, kept)
            points, sums = _minimise(
                sketch, starts, bounds, steps=steps, tolerance=1e-4, exact=False
            )
        sums = _squares(self._whole(points))
        for kept, steps in effort.finals:
            starts = _best_distinct(points, sums, kept)
            points, sums = _minimise(
                self._whole, starts, bounds, steps=steps, tolerance=1e-8, exact=True
            )
        return points[sums.argmin()] if np.isfinite(sums.min()) else None

    def curve_at(self, point: Floats) -> GrowthCurve:
        return self._curve(point, float(self._whole.scales(point)))

    def standard_error(self, point: Floats, change: Callable[[Floats], float]) -> float:
        """A rough one, by linearising, for a quantity whose `change` is 0 at an optimum."""
        low, high = self.space.bounds
        nudge = 1e-6
        nudged = point + nudge * np.eye(len(point))[(low < point) & (point < high)]
        residuals = self._whole(point)
        jacobian = np.nan_to_num(self._whole(nudged) - residuals, posinf=0, neginf=0) / nudge
        slopes = np.array([change(other) for other in nudged]) / nudge
        curvature, axes = np.linalg.eigh(jacobian @ jacobian.T)
        noise = max(float(np.mean(residuals**2)), 1.0)
        return float(np.sqrt(noise * np.sum((slopes @ axes) ** 2 / (np.abs(curvature) + 1e-10))))

    def refit(self, point: Floats, replicates: Floats) -> list[GrowthCurve]:
        """The best curve near a point for each row of other counts at the same times."""
        sketch = self._sketch(self.space.curve.growth, np.cumsum(replicates, axis=1)[:, None])
        starts = np.tile(point, (len(replicates), 1))
        points, _ = _minimise(
            sketch, starts, self.space.bounds, steps=12, tolerance=1e-4, exact=False
        )
        scales = sketch.scales(points[:, None])[:, 0]
        return [self._curve(*found) for found in zip(points, scales, strict=True)]

    def _sketch(self, growth: Formula, cumulative: Floats) -> Objective:
        return OBJECTIVES[self._method](self.space, growth, cumulative, self._t, self._sketch_rows)

    def _curve(self, point: Floats, scale: float) -> GrowthCurve:
        # A likelihood sees only increments, so it says nothing of faults before t = 0.
        values = self.space.values(point, scale)
        return GrowthCurve(self.space.curve.name, values, self._unit, self._method == "mle")


def _best_distinct(points: Floats, sums: Floats, count: int) -> Floats:
    """The lowest points, passing over those that have met a lower one at the same optimum."""
    order = sums.argsort(kind="stable")
    lowest = sums[order]
    distinct = np.concatenate([[True], lowest[1:] > lowest[:-1] * (1 + 1e-4)])
    return np.asarray(points[order[distinct][:count]])


def _without_last_digits(values: Floats) -> Floats:
    """Those depend on the unit of time, and could tip a search towards another optimum."""
    mantissas, exponents = np.frexp(values)
    return np.asarray(np.ldexp(np.rint(mantissas * 2**40), exponents - 40))


def _median_time(cumulative: Floats, t: Floats) -> float:
    """When half of the faults had been found, spreading each count over its interval."""
    half = cumulative[-1] / 2
    row = int(cumulative.searchsorted(half))
    start, before = (t[row - 1], cumulative[row - 1]) if row else (0.0, 0.0)
    return float(start + (t[row] - start) * (half - before) / (cumulative[row] - before))


def _outline(counts: Floats, cumulative: Floats) -> Ints:
    """A few rows that keep the series' shape: even in time, even in faults, and at both ends."""
    shares = np.arange(1, _SKETCH_ROWS // 3 + 1) / (_SKETCH_ROWS // 3)
    by_time = (shares * (len(counts) - 1)).astype(np.intp)
    by_faults = cumulative.searchsorted(np.append(0.5, shares * cumulative[-1]))
    return np.unique(np.concatenate([by_time, by_faults, np.maximum(by_faults - 1, 0)]))


def _squares(residuals: Floats) -> Floats:
    """Sums of squares, infinite where a point is impossible."""
    return np.asarray(np.fmin(np.vecdot(residuals, residuals), np.inf))


def _minimise(
    objective: Objective,
    starts: Floats,
    bounds: tuple[Floats, Floats],
    *,
    steps: int,
    tolerance: float,
    exact: bool,
) -> tuple[Floats, Floats]:
    """Least squares within bounds: the point reached from each start, and its sum of squares.

    On a few hundred numbers NumPy's cost is per call, so each step makes two calls: one for all
    the finite differences, and one for every length of step worth trying.

    `exact` takes Newton steps; otherwise they are Gauss-Newton steps, which cost less but
    converge slowly when the residuals are large. A problem ends when its sum falls by less than
    `tolerance`, relative to the sum plus 1.
    """
    low, high = bounds
    multiples, radii = _EXACT_TRIALS if exact else _ROUGH_TRIALS
    ends, end_sums = starts.copy(), np.full(len(starts), np.inf)
    points, moving = starts, np.arange(len(starts))
    for _ in range(steps):
        sums, gradient, hessian = _quadratic_model(objective, points, exact)
        free = ~np.where(gradient > 0, points <= low, points >= high)
        curvature, axes = np.linalg.eigh(hessian * (free[:, :, None] & free[:, None, :]))
        step = -((gradient * free)[:, None] @ axes) / (np.abs(curvature[:, None]) + 1e-10)
        moves = np.minimum(np.maximum(multiples * step, -radii), radii) @ axes.mT
        trials = np.minimum(np.maximum(points[:, None] + moves, low), high)
        trial_sums = _squares(objective(trials))
        best = np.arange(len(points)), trial_sums.argmin(axis=1)
        gain = sums - trial_sums[best]
        ends[moving] = points = np.where(gain[:, None] > 0, trials[best], points)
        end_sums[moving] = sums = np.minimum(sums, trial_sums[best])
        gaining = gain > tolerance * (1 + sums)
        if not gaining.any():
            break
        if not gaining.all():
            objective, points, moving = objective.only(gaining), points[gaining], moving[gaining]
    return ends, end_sums


def _quadratic_model(
    objective: Objective, points: Floats, exact: bool
) -> tuple[Floats, Floats, Floats]:
    """The sum of squares at each point, with half its gradient and Hessian."""
    size = points.shape[1]
    offsets, slopes, bends = _stencil(size, exact)
    around = objective(points[:, None] + offsets)
    here = around[:, 0]
    changes = around - around[:, :1]
    # A neighbour that is impossible tells nothing about the slope.
    changes[~np.isfinite(changes)] = 0.0
    jacobian = slopes @ changes
    pull = np.vecdot(changes, here[:, None])
    pull[~np.isfinite(pull)] = 0.0
    hessian = jacobian @ jacobian.mT
    if exact:
        hessian += (pull @ bends).reshape(-1, size, size)
    return _squares(here), pull @ slopes.T, hessian


@cache
def _stencil(size: int, exact: bool) -> tuple[Floats, Floats, Floats]:
    """Offsets, and the weights that turn values there into first and second derivatives.

    Every offset points upwards, since a formula may mean nothing below its lower bound.
    """
    units = np.eye(size + 1)[:, 1:]
    if not exact:
        width = 1e-6
        return width * units, units.T / width, np.empty(0)
    width = 1e-4
    offsets = np.array([u + v for u, v in combinations_with_replacement(units, 2)])
    products = (offsets[:, :, None] * offsets[:, None, :]).reshape(len(offsets), -1)
    weights = np.linalg.pinv(np.hstack([offsets, products / 2]))
    return width * offsets, weights[:size] / width, weights[size:].T / width**2
