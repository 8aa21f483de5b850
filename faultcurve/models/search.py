"""The global search: many generic starts, thinned out in rounds, then one exact descent.

The unit of time is that of the median fault. Starts are thinned out on a sketch of the series, and
the descent takes Newton steps on all of it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter

import numpy as np

from faultcurve.models.curve import Curve, space_of
from faultcurve.models.descent import MOST_STEPS, End, gauss_newton, newton, trust_region
from faultcurve.models.growth import CurveStack, GrowthCurve
from faultcurve.models.objectives import TARGETS, Objective, Target
from faultcurve.models.series import Floats, Ints, Method

_SKETCH_ROWS = 40
_SKETCH_SHARES = np.arange(1, _SKETCH_ROWS // 3 + 1) / (_SKETCH_ROWS // 3)
# Where a curve is held at the limit of rounding, narrower finite differences are mostly noise.
_WIDE_DIFFERENCES = 1e-2
_RIVAL_STARTS = 5
_REFIT_STEPS = 15
_MISFIT = attrgetter("misfit")


@dataclass(frozen=True)
class _Effort:
    starts: int
    rounds: tuple[tuple[int, int], ...]  # (starts kept, steps) on a sketch of the series
    finalists: int = 1  # each gets a few exact steps on the whole series
    first_look: int = 0  # starts for one descent that ends the search, unless it is in doubt
    # Its first round is spread over the space, and it is made again around the best point.
    is_wide: bool = False


# By the number of searched parameters, with a half for a multimodal curve. Each was raised until
# it seldom or never missed an optimum on real series: see benchmarks/optimality.py.
_EFFORTS = {
    1: _Effort(24, ()),
    2: _Effort(128, ((8, 2),), first_look=40),
    2.5: _Effort(200, ((12, 3),), finalists=2),
    3: _Effort(600, ((56, 5), (12, 12)), finalists=3),
    4: _Effort(900, ((80, 6), (18, 13)), finalists=3),
    5: _Effort(1500, ((81, 7), (24, 13)), finalists=3, is_wide=True),
    math.inf: _Effort(3000, ((162, 7), (36, 15)), finalists=4, is_wide=True),
}


class Sample:
    """A series as one method sees it, whatever the curve: on the search's clock, and sketched."""

    def __init__(self, method: Method, counts: Floats, t: Floats) -> None:
        # A table's column is copied, since a dot product rounds differently over its strides.
        self.method, self.counts, self._cumulative = method, counts.copy(), counts.cumsum()
        shares = _without_last_digits(t / t[-1])
        median = _median_time(self._cumulative, shares)
        self.unit, self.t = median * float(t[-1]), shares / median
        self.whole = self._at(TARGETS[method].telling_rows(counts))

    @cached_property
    def sketch(self) -> Target:
        is_short = len(self.whole.rows) <= _SKETCH_ROWS
        return self.whole if is_short else self._at(_outline(self._cumulative))

    def _at(self, rows: Ints) -> Target:
        return TARGETS[self.method](self._cumulative[rows], self.t[rows], rows)


class Search:
    """The search for one curve's best parameters on one sample."""

    def __init__(self, curve: Curve, sample: Sample) -> None:
        self.space, self._sample = space_of(curve), sample
        self._whole = Objective(self.space, curve.growth, sample.whole)
        # With fewer, a curve can pass through some exactly, and each way is an optimum.
        self._has_many_rows = len(sample.whole.rows) > 2 * len(self.space.names)

    def best_point(self) -> Floats | None:
        """The best point found, or None if the curve is impossible at every start."""
        curve, whole, sample = self.space.curve, self._whole, self._sample
        if curve.guess and sample.method == "mle" and self._has_many_rows:
            start = self.space.point(curve.guess(sample.counts, sample.t))
            if (end := newton(whole.misfit, start, self.space.bounds, MOST_STEPS)).is_sure:
                return end.point
        if sample.sketch is sample.whole and not curve.rough:
            return self._best_by(whole)
        point = self._best_by(Objective(self.space, curve.rough or curve.growth, sample.sketch))
        # A sketch pools a stray fault with the silence around it, and so can lead every start to
        # a curve that leaves no room for it.
        return self._best_by(whole) if point is None else point

    def _best_by(self, sketch: Objective) -> Floats | None:
        size = len(self.space.names) + self.space.curve.multimodal / 2
        effort, ends = next(effort for most, effort in _EFFORTS.items() if size <= most), []
        if effort.first_look and self._has_many_rows:
            end, is_alone = self._first_look(sketch, effort.first_look)
            if end.is_sure and is_alone:
                return end.point
            ends.append(end)
        ends.append(self._thorough(sketch, effort, self.space.starts(effort.starts)))
        end = min(ends, key=_MISFIT)
        if effort.is_wide:
            again = self._thorough(sketch, effort, self.space.crossed(end.point, effort.starts))
            end = min(end, again, key=_MISFIT)
        if not end.is_sure and math.isfinite(end.misfit):
            again = newton(
                self._whole.misfit, end.point, self.space.bounds, MOST_STEPS, _WIDE_DIFFERENCES
            )
            end = again if again.misfit < end.misfit else end
        return end.point if math.isfinite(end.misfit) else None

    def _first_look(self, sketch: Objective, starts: int) -> tuple[End, bool]:
        """The descent from the best start, and whether no hill lies halfway from the next best."""
        points = self.space.starts(starts)
        sums = sketch.misfit(points)
        best = sums.argsort(kind="stable")[:_RIVAL_STARTS]
        end = newton(self._whole.misfit, points[best[0]], self.space.bounds, MOST_STEPS)
        halfway = sketch.misfit((np.concatenate([points[best], end.point[None]]) + end.point) / 2)
        return end, not np.count_nonzero(halfway[:-1] > np.maximum(sums[best], halfway[-1]))

    def _thorough(self, sketch: Objective, effort: _Effort, points: Floats) -> End:
        bounds = self.space.bounds
        if effort.rounds:
            sums, choose = sketch.misfit(points), _best_spread if effort.is_wide else _best_distinct
            for kept, steps in effort.rounds:
                points, sums = gauss_newton(sketch, choose(points, sums, kept), bounds, steps)
                choose = _best_distinct
        sums = self._whole.misfit(points)
        best = points[sums.argmin()]
        count = effort.finalists
        if count > 1 and len(finalists := _best_distinct(points, sums, count)) > 1:
            heats = [newton(self._whole.misfit, point, bounds, steps=4) for point in finalists]
            best = min(heats, key=_MISFIT).point
        return newton(self._whole.misfit, best, bounds, MOST_STEPS)

    def curve_at(self, point: Floats) -> GrowthCurve:
        values = self._whole.values(point)
        return GrowthCurve(self.space.curve.name, tuple(values.tolist()), *self._clock)

    def standard_error(self, point: Floats, change: Callable[[Floats], float]) -> float:
        """A rough one, by linearising, for a quantity whose `change` is 0 at an optimum."""
        low, high = self.space.bounds
        nudge, free = 1e-6, ((low < point) & (point < high)).nonzero()[0]
        (misfit,), (derivatives,) = self._whole.linearised(point[None])
        slopes = np.array([change(other) for other in point + nudge * np.eye(len(point))[free]])
        curvature, axes = np.linalg.eigh(derivatives[free[:, None], free + 1])
        noise = max(misfit / len(self._sample.whole.rows), 1.0)
        return math.sqrt(noise * ((slopes / nudge @ axes) ** 2 / (np.abs(curvature) + 1e-10)).sum())

    def refit(self, point: Floats, replicates: Floats) -> CurveStack:
        """The best curve near a point for each row of other counts between the sketch's rows."""
        own = self._sample.sketch
        stack = type(own)(replicates.cumsum(axis=1)[:, None], own.t, own.rows)
        objective = Objective(self.space, self.space.curve.growth, stack)
        points = trust_region(objective, point, self.space.bounds, _REFIT_STEPS)
        values = objective.values(points[:, None])[:, 0]
        return CurveStack(self.space.curve.name, values, *self._clock)

    @property
    def _clock(self) -> tuple[float, bool]:
        # A likelihood sees only increments, so it says nothing of faults before t = 0.
        return self._sample.unit, not self._sample.whole.sees_start


def _best_distinct(points: Floats, sums: Floats, count: int) -> Floats:
    """The lowest points, passing over those that have met a lower one at the same optimum."""
    order = sums.argsort(kind="stable")
    lowest = sums[order]
    distinct = np.concatenate([[True], lowest[1:] > lowest[:-1] * (1 + 1e-4)])
    return np.asarray(points[order[distinct][:count]])


def _best_spread(points: Floats, sums: Floats, count: int) -> Floats:
    """The lowest in each cell of a grid, then the next lowest: the lowest of all share a basin."""
    axes = points[:, 1:]  # every optimum has about the same overall rate, which comes first
    lower, upper = np.sort(axes.T)[:, [(len(axes) - 1) // 3, 2 * (len(axes) - 1) // 3]].T
    thirds = np.add(axes > lower, axes > upper, dtype=int)
    cells = thirds @ 3 ** np.arange(axes.shape[1])
    order = np.lexsort((sums, cells))
    place_in_cell = np.arange(len(order)) - cells[order].searchsorted(cells[order])
    return np.asarray(points[order[np.lexsort((sums[order], place_in_cell))[:count]]])


def _without_last_digits(values: Floats) -> Floats:
    """Those depend on the unit of time, and could tip a search towards another optimum."""
    scaled = values * (2.0**13 + 1)  # Veltkamp's split, which keeps 40 bits
    return scaled - (scaled - values)


def _median_time(cumulative: Floats, t: Floats) -> float:
    """When half of the faults had been found, spreading each count over its interval."""
    half = cumulative[-1] / 2
    row = int(cumulative.searchsorted(half))
    start, before = (t[row - 1], cumulative[row - 1]) if row else (0.0, 0.0)
    return float(start + (t[row] - start) * (half - before) / (cumulative[row] - before))


def _outline(cumulative: Floats) -> Ints:
    """A few rows that keep the series' shape: even in time, even in faults, and at both ends."""
    is_kept = np.zeros(len(cumulative), bool)
    by_faults = cumulative.searchsorted(np.concatenate([[0.5], _SKETCH_SHARES * cumulative[-1]]))
    is_kept[by_faults] = is_kept[by_faults - 1] = True  # before the first is the last, kept anyway
    is_kept[(_SKETCH_SHARES * (len(cumulative) - 1)).astype(np.intp)] = True
    return is_kept.nonzero()[0]
