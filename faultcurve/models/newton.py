"""Least squares within bounds, for many problems at once.

On a few hundred numbers NumPy's cost is per call, so each step makes two calls: one for all the
finite differences, and one for every length of step worth trying.
"""

from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from faultcurve.models.objectives import Objective
from faultcurve.models.series import Floats

# Each trial is a multiple of Newton's step, cut to a radius along each axis of curvature.
# The long one crosses plateaus; the short ones follow bent valleys.
_ROUGH_TRIALS = np.array([(1, 1.5), (1, 0.4), (0.5, 0.08), (2, 4)]).T[:, :, None]
_EXACT_TRIALS = np.array(
    [(1, 2), (1, 0.5), (1, 0.12), (1, 0.02), (2.5, 6), (0.4, 0.25), (0.1, 0.003)]
).T[:, :, None]


def squares(residuals: Floats) -> Floats:
    """Sums of squares, infinite where a point is impossible."""
    return np.asarray(np.fmin(np.vecdot(residuals, residuals), np.inf))


def minimise(
    objective: Objective,
    starts: Floats,
    bounds: tuple[Floats, Floats],
    *,
    steps: int,
    tolerance: float,
    exact: bool,
) -> tuple[Floats, Floats]:
    """The point reached from each start, and its sum of squares.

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
        trial_sums = squares(objective(trials))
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
    return squares(here), pull @ slopes.T, hessian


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
