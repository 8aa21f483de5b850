"""The best point of a chain, from its counts."""

from itertools import product

import numpy as np

from faultcurve.models.correction.problem import FOUND, RATE, Problem
from faultcurve.models.descent import MOST_STEPS, newton
from faultcurve.models.series import Floats

# Of both rates' coordinates. It stops short of the plateau where either is instant.
_GRID = np.array([0.03, 0.4, 0.8, 1.2, 1.6, 2.0, 2.5, 3.0, 3.5, 4.0, 4.6, 5.3, 6.0])
_RATE_STARTS = (0.3, 1.5, 3.0, 4.5)
_DAMPINGS = np.array([0.03, 1.0, 30.0])
_LONGEST_STEP = 2.0
_MOST_STEPS = 200
_PATIENCE = 30
_TOLERANCES = 1e-4, 1e-9  # for each release alone, and for all together
# Where only delays are left to fit. On real chains these halve the time, and add 0.4% or less to
# nine in ten of the sums of squares.
_TOLERANCES_OF_DELAYS = 1e-2, 1e-5


def best_point(problem: Problem) -> Floats:
    """Fit each release alone from many starts, then all together from the best of those."""
    has_two_rates = problem.layout.carried.stop - RATE == 2
    if has_two_rates and problem.method == "lse" and problem.rates is None:
        return _by_projection(problem)
    rough, fine = _TOLERANCES if problem.rates is None else _TOLERANCES_OF_DELAYS
    rows = []
    several = len(problem.windows) > 1
    for release in map(problem.alone, range(len(problem.windows))) if several else [problem]:
        points, losses = _descend(release, _starts(release), rough)
        rows.append(points[losses.argmin()])
    points, _ = _descend(problem, np.concatenate(rows)[None], fine)
    return np.asarray(points[0])


def _by_projection(release: Problem) -> Floats:
    """Least squares for one release with no backlog, over the rates of detection and correction.

    The running totals are linear in the faults and in those ever fixed, so both have closed forms.
    """
    layout, (window,), (low, high) = release.layout, release.windows, release.bounds
    t, (detected, corrected) = window.t / window.span, release.counts.cumsum(axis=1)

    def solved(*coordinates: Floats) -> tuple[Floats, Floats, Floats]:
        """The least sum of squares, the total of faults and the share of them that is fixed."""
        rate, delay = (np.sinh(each)[..., None] for each in coordinates)
        finds, fixes = -np.expm1(-rate * t), layout.delay.corrected(t, rate, delay)
        finds_norm, finds_fit = np.vecdot(finds, finds), finds @ detected
        fixes_norm, fixes_fit = np.vecdot(fixes, fixes), fixes @ corrected
        share = np.ones(1)
        if not layout.all_fixed:
            share = np.fmin(np.fmax(fixes_fit * finds_norm / (fixes_norm * finds_fit), low[-1]), 1)
        total = (finds_fit + share * fixes_fit) / (finds_norm + share * share * fixes_norm)
        missed = total[..., None] * finds - detected
        unfixed = (total * share)[..., None] * fixes - corrected
        return np.vecdot(missed, missed) + np.vecdot(unfixed, unfixed), total, share

    sums, rates = solved(_GRID[:, None], _GRID)[0], slice(RATE, layout.own.stop)
    start = _GRID[[*divmod(sums.argmin(), len(_GRID))]]
    end = newton(lambda points: solved(*points.T)[0], start, (low[rates], high[rates]), MOST_STEPS)
    _, total, share = solved(*end.point[:, None])
    point = np.empty((1, len(low)))
    point[:, FOUND] = np.arcsinh(total * -np.expm1(-np.sinh(end.point[0])))
    point[:, rates], point[:, layout.share] = end.point, share
    return np.asarray(point.clip(low, high))


def _starts(release: Problem) -> Floats:
    """Each start of each delay, with the grid's best values for the other coordinates."""
    layout = release.layout
    delays = layout.delay.starts
    carried = delays if layout.carries_backlog else [()]
    share = () if layout.all_fixed else (0.8,)
    found = np.arcsinh(release.counts[0].sum())
    rows = product(_RATE_STARTS, delays, carried)
    grid = np.array([[(found, rate, *own, *other, *share)] for rate, own, other in rows])
    grid = np.clip(grid, *release.limits)
    losses = release.loss(grid).reshape(len(_RATE_STARTS), len(delays), len(carried))
    chosen = losses == losses.min(axis=(0, 2), keepdims=True)
    if release.backlog:
        chosen |= losses == losses.min(axis=(0, 1), keepdims=True)
    _, distinct = np.unique(losses[chosen], return_index=True)
    return np.asarray(grid[chosen.ravel()][distinct])


def _descend(problem: Problem, points: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Levenberg–Marquardt steps within the bounds, for all points at once.

    The descent of single curves differences every coordinate, and so would cost the square of a
    chain's length. This one asks the problem for its own derivatives.
    """
    points, losses = points.copy(), problem.loss(points)
    damping = np.full(len(points), 1e-2)
    moving = np.arange(len(points))
    for _ in range(_MOST_STEPS):
        trials = _trials(problem, points[moving], damping[moving, None] * _DAMPINGS)
        trial_losses = np.fmin(problem.loss(trials), np.inf)
        best = trial_losses.argmin(axis=1)
        gain = losses[moving] - trial_losses.min(axis=1)
        better = gain > 0
        points[moving[better]] = trials[better, best[better]]
        losses[moving[better]] -= gain[better]
        damping[moving] *= np.where(better, _DAMPINGS[best] / 3, _DAMPINGS[-1] ** 2)
        damping = np.maximum(damping, 1e-9)
        # A point stops when it has settled, or is too slow to catch up with the best.
        needed = tolerance * (1 + losses[moving]) + (losses[moving] - losses.min()) / _PATIENCE
        moving = moving[np.where(better, gain > needed, damping[moving] < 1e6)]
        if not len(moving):
            break
    return points, losses


def _trials(problem: Problem, points: Floats, dampings: Floats) -> Floats:
    """For each point, where each of its dampings leads."""
    lower, upper = problem.limits
    gradient, curvature = problem.linearised(points)
    if not np.isfinite(gradient.sum() + curvature.sum()):
        gradient, curvature = np.nan_to_num(gradient), np.nan_to_num(curvature)
    downhill = -gradient.reshape(points.shape)
    held = ((points <= lower) & (downhill <= 0)) | ((points >= upper) & (downhill >= 0))
    # The floor keeps a coordinate that has next to no effect from leaping.
    scale = ~held.reshape(gradient.shape) / np.sqrt(curvature.diagonal(axis1=1, axis2=2) + 0.1)
    scaled = curvature * scale[:, :, None] * scale[:, None, :]
    damped = scaled[:, None] + dampings[..., None, None] * np.eye(scale.shape[1])
    steps = np.linalg.solve(damped, (gradient * scale)[:, None, :, None])[..., 0] * scale[:, None]
    steps = np.minimum(np.maximum(steps, -_LONGEST_STEP), _LONGEST_STEP)
    trials = points[:, None] - steps.reshape(*dampings.shape, *lower.shape)
    return np.asarray(np.minimum(np.maximum(trials, lower), upper))
