"""Local descents within bounds, by finite differences.

On a few hundred numbers NumPy's cost is per call, so both are arranged to make few calls.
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
_ROUGH_WIDTH = 1e-6  # of the finite differences


class End(NamedTuple):
    point: Floats
    misfit: float
    is_sure: bool = False  # it converged in a bowl, and did not just stall


def gauss_newton(
    objective: Objective, starts: Floats, bounds: tuple[Floats, Floats], steps: int
) -> tuple[Floats, Floats]:
    """Rough descents side by side: where each ends, and its misfit there.

    A step makes two calls: one for the finite differences, and one for every length worth trying.
    """
    low, high = bounds
    offsets = _ROUGH_WIDTH * np.eye(len(low) + 1)[:, 1:]
    ends, end_sums = starts.copy(), np.full(len(starts), np.inf)
    points, moving = starts, np.arange(len(starts))
    for _ in range(steps):
        around = objective(points[:, None] + offsets)
        here = around[:, 0]
        jacobian = _known((around[:, 1:] - around[:, :1]) / _ROUGH_WIDTH)
        gradient = _known(np.vecdot(jacobian, here[:, None]))
        sums = np.fmin(np.vecdot(here, here), np.inf)
        free = ~np.where(gradient > 0, points <= low, points >= high)
        jacobian *= free[:, :, None]
        curvature, axes = np.linalg.eigh(jacobian @ jacobian.mT)
        step = -((gradient * free)[:, None] @ axes) / (np.abs(curvature[:, None]) + 1e-10)
        trials = _trials(points[:, None], step, axes, _ROUGH_TRIALS, bounds)
        trial_sums = objective.misfit(trials)
        best = np.arange(len(points)), trial_sums.argmin(axis=1)
        gain = sums - trial_sums[best]
        ends[moving] = points = np.where(gain[:, None] > 0, trials[best], points)
        end_sums[moving] = sums = np.minimum(sums, trial_sums[best])
        gaining = gain > 1e-4 * (1 + sums)
        if not gaining.any():
            break
        if not gaining.all():
            objective, points, moving = objective.only(gaining), points[gaining], moving[gaining]
    return ends, end_sums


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
    low, high = bounds
    size, lows, highs = len(point), low.tolist(), high.tolist()
    offsets, weights = _stencil(size, width)
    around = misfit_at(point + offsets)
    for _ in range(steps):
        misfit = float(around[0])
        least_gain = 1e-8 * (1 + abs(misfit)) if misfit < math.inf else 0.0
        derivatives = weights @ (around - misfit)
        if not math.isfinite(derivatives[0]):
            derivatives = weights @ _known(around - misfit)
        gradient, hessian = derivatives[:size], derivatives[size:].reshape(size, size)
        places = enumerate(point.tolist())
        held = [n for n, at in places if (at <= lows[n] if gradient[n] > 0 else at >= highs[n])]
        if held:
            gradient[held] = hessian[held] = hessian[:, held] = 0.0
            hessian[held, held] = 1.0
        curvature, axes, _ = dsyev(hessian)
        step = gradient @ axes / (-1e-10 - np.abs(curvature))
        length = math.hypot(*step.tolist()) if curvature[0] > 0 else math.inf
        if length < _TRUSTED_STEP:
            ahead = np.minimum(np.maximum(point + axes @ step, low), high)
            if length < _LAST_STEP and (gain := curvature @ (step * step) / 2) < _LAST_GAIN:
                return End(ahead, misfit - gain, is_sure=True)
            there = misfit_at(ahead + offsets)
            if there[0] < misfit - least_gain:
                point, around = ahead, there
                continue
        trials = _trials(point, step, axes, _EXACT_TRIALS, bounds)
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
    """Where each of the lengths leads, for a step that is given along the axes of curvature."""
    (multiples, radii), (low, high) = lengths, bounds
    moves = np.minimum(np.maximum(multiples * step, -radii), radii) @ axes.mT
    return np.asarray(np.minimum(np.maximum(point + moves, low), high))


def _known(changes: Floats) -> Floats:
    """A neighbour that is impossible tells nothing about the slope."""
    changes[~np.isfinite(changes)] = 0.0
    return changes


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
