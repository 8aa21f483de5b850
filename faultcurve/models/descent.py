"""Local descents within bounds, by finite differences.

On a few hundred numbers NumPy's cost is per call, so all are arranged to make few calls.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dsyev

from faultcurve.models.objectives import Objective
from faultcurve.models.series import Floats

MOST_STEPS = 60  # of a descent that is meant to converge

# Each trial is a multiple of Newton's step, cut to a radius along each axis of curvature.
# The long one crosses plateaus; the short ones follow bent valleys.
_ROUGH_TRIALS = np.array([(1, 1.5), (1, 0.4), (0.5, 0.08), (2, 4)]).T[:, :, None]
_EXACT_TRIALS = np.array(
    [(1, 2), (1, 0.5), (1, 0.12), (1, 0.02), (2.5, 6), (0.4, 0.25), (0.1, 0.003)]
).T[:, :, None]
# In a bowl, a step shorter than this is tried alone.
_TRUSTED_STEP = 0.6
# One this short, that gains this little, is the last. It leaves an error of about its square.
_LAST_STEP, _LAST_GAIN = 1e-3, 1e-4
# A trust region doubles after a gain, and else shrinks to a quarter of the step.
_FIRST_RADIUS, _WIDEST_RADIUS = 1.5, 4.0
_ROUGH_GAIN = 1e-4  # as a share of the misfit: the least that is worth another step
_LEAST_CURVATURE = 1e-10
_FEW_POINTS = 12  # for no more, eigenvectors are quicker than elimination


class End(NamedTuple):
    point: Floats
    misfit: float
    is_sure: bool = False  # it converged in a bowl, and did not just stall


def gauss_newton(
    objective: Objective, starts: Floats, bounds: tuple[Floats, Floats], steps: int
) -> tuple[Floats, Floats]:
    """Rough descents side by side from far away: where each ends, and its misfit there.

    A step makes two calls: one for the finite differences, and one for every length worth trying.
    """
    ends, end_misfits = starts.copy(), np.full(len(starts), np.inf)
    points, moving = starts, np.arange(len(starts))
    for _ in range(steps):
        misfits, derivatives = objective.linearised(points)
        axes, step, _ = _conjugate_steps(points, derivatives, bounds)
        trials = _trials(points[:, None], step[:, None], axes, _ROUGH_TRIALS, bounds)
        tried = objective.misfit(trials)
        best = np.arange(len(points)), tried.argmin(axis=1)
        gain = misfits - tried[best]
        ends[moving] = points = np.where(gain[:, None] > 0, trials[best], points)
        end_misfits[moving] = misfits = np.minimum(misfits, tried[best])
        gaining = gain > _ROUGH_GAIN * (1 + misfits)
        points, moving = points[gaining], moving[gaining]
        if not len(moving):
            break
    return ends, end_misfits


def trust_region(
    objective: Objective, start: Floats, bounds: tuple[Floats, Floats], steps: int
) -> Floats:
    """Where a rough descent from nearby ends, for each of a stack's series.

    A step makes one call, which both tests it and gives the finite differences for the next.
    """
    misfits, derivatives = objective.linearised(start[None])
    ends, moving = np.tile(start, (len(misfits), 1)), np.arange(len(misfits))
    radii = np.full((len(misfits), 1), _FIRST_RADIUS)
    for _ in range(steps):
        axes, whole, curvatures = _conjugate_steps(ends[moving], derivatives, bounds)
        step = _within((-radii, radii), whole)
        trials = _within(bounds, ends[moving] + (step[:, None] @ axes)[:, 0])
        lengths = np.abs(step).max(axis=1, keepdims=True)
        goes_on = np.vecdot(curvatures * step, 2 * whole - step) > _ROUGH_GAIN * (1 + misfits)
        is_last = ~goes_on & (lengths[:, 0] < _TRUSTED_STEP / 2)
        ends[moving[is_last]] = trials[is_last]
        if not goes_on.any():
            break
        objective, moving, trials = objective.only(goes_on), moving[goes_on], trials[goes_on]
        tried, there = objective.linearised(trials)
        gained = tried < misfits[goes_on]
        ends[moving[gained]], misfits = trials[gained], np.minimum(tried, misfits[goes_on])
        derivatives = np.where(gained[:, None, None], there, derivatives[goes_on])
        wider = np.minimum(2 * radii[goes_on], _WIDEST_RADIUS)
        radii = np.where(gained[:, None], wider, lengths[goes_on] / 4)
    return ends


def _conjugate_steps(
    points: Floats, derivatives: Floats, bounds: tuple[Floats, Floats]
) -> tuple[Floats, Floats, Floats]:
    """Unit axes whose steps do not affect each other, and the step and curvature along each."""
    free = np.where(derivatives[..., 0] > 0, points > bounds[0], points < bounds[1])
    derivatives = derivatives * free[..., None]
    derivatives[..., 1:] *= free[:, None]
    if len(points) <= _FEW_POINTS:
        curvatures, columns = np.linalg.eigh(derivatives[..., 1:])
        axes, curvatures = columns.mT, np.abs(curvatures) + _LEAST_CURVATURE
    else:
        axes, curvatures = _by_elimination(derivatives[..., 1:])
    return axes, (axes @ derivatives[..., :1])[..., 0] / -curvatures, curvatures


def _by_elimination(hessians: Floats) -> tuple[Floats, Floats]:
    """Conjugate unit axes and their curvatures, in a fraction of the time of many eigenvectors."""
    count, size, _ = hessians.shape
    rows = np.empty((size, 2 * size, count))  # the points come last, to make the loops long
    rows[:, :size], rows[:, size:] = hessians.transpose(1, 2, 0), np.eye(size)[..., None]
    for n in range(size - 1):
        column = rows[n:, n, None]
        rows[n + 1 :] -= column[1:] / (np.abs(column[0]) + _LEAST_CURVATURE) * rows[n]
    squares = np.square(rows[:, size:]).sum(axis=1)
    axes = rows[:, size:] / np.sqrt(squares)[:, None]
    return axes.transpose(2, 0, 1).copy(), (np.abs(rows.diagonal()) + _LEAST_CURVATURE) / squares.T


def newton(
    misfit_at: Callable[[Floats], Floats],
    point: Floats,
    bounds: tuple[Floats, Floats],
    steps: int,
    width: float = 1e-4,
) -> End:
    """One exact descent, with finite differences of this `width`.

    Unlike Gauss-Newton it converges fast when the residuals are large. Near the optimum a step
    takes one call, which both tests it and gives the finite differences for the next.
    """
    size, lows, highs = len(point), bounds[0].tolist(), bounds[1].tolist()
    offsets, weights = _stencil(size, width)
    around = misfit_at(point + offsets)
    for _ in range(steps):
        misfit = float(around[0])
        least_gain = 1e-8 * (1 + abs(misfit)) if misfit < math.inf else 0.0
        derivatives = weights @ (around - misfit)
        if not math.isfinite(derivatives[0]):
            # A neighbour that is impossible tells nothing about the slope.
            derivatives = weights @ np.where(np.isfinite(around - misfit), around - misfit, 0.0)
        gradient, hessian = derivatives[:size], derivatives[size:].reshape(size, size)
        places = enumerate(point.tolist())
        held = [n for n, at in places if (at <= lows[n] if gradient[n] > 0 else at >= highs[n])]
        if held:
            gradient[held] = hessian[held] = hessian[:, held] = 0.0
            hessian[held, held] = 1.0
        curvature, axes, _ = dsyev(hessian)
        step = gradient @ axes / (-_LEAST_CURVATURE - np.abs(curvature))
        length = math.hypot(*step.tolist()) if curvature[0] > 0 else math.inf
        if length < _TRUSTED_STEP:
            ahead = _within(bounds, point + axes @ step)
            if length < _LAST_STEP and (gain := curvature @ (step * step) / 2) < _LAST_GAIN:
                return End(ahead, misfit - gain, is_sure=True)
            there = misfit_at(ahead + offsets)
            if there[0] < misfit - least_gain:
                point, around = ahead, there
                continue
        trials = _trials(point, step, axes.T, _EXACT_TRIALS, bounds)
        sums = misfit_at(trials)
        best = sums.argmin()
        if not sums[best] < misfit - least_gain:
            return (
                End(trials[best], float(sums[best])) if sums[best] < misfit else End(point, misfit)
            )
        point = trials[best]
        around = misfit_at(point + offsets)
    return End(point, float(around[0]))


def _trials(
    point: Floats, step: Floats, axes: Floats, lengths: Floats, bounds: tuple[Floats, Floats]
) -> Floats:
    """Where each of the lengths leads, for a step that is given along the axes in these rows."""
    multiples, radii = lengths
    return _within(bounds, point + _within((-radii, radii), multiples * step) @ axes)


def _within(bounds: tuple[Floats, Floats], values: Floats) -> Floats:
    """As `np.clip`, which takes twice as long over a few numbers."""
    return np.asarray(np.minimum(np.maximum(values, bounds[0]), bounds[1]))


@cache
def _stencil(size: int, width: float) -> tuple[Floats, Floats]:
    """Offsets, and the weights that turn changes there into first and then second derivatives.

    Every offset points upwards, since a formula may mean nothing below its lower bound.
    """
    units = np.eye(size + 1)[:, 1:]
    offsets = np.array([u + v for u, v in combinations_with_replacement(units, 2)])
    products = (offsets[:, :, None] * offsets[:, None, :]).reshape(len(offsets), -1)
    weights = np.linalg.pinv(np.hstack([offsets, products / 2])) / width
    weights[size:] /= width
    return width * offsets, weights
