"""The best point of a problem, from starts that know nothing of the data but its size.

The descent is not that of single curves, which differences every coordinate and so would cost the
square of a chain's length: it asks the problem for its own derivatives.
"""

from itertools import product

import numpy as np

from faultcurve.models.correction.problem import Problem
from faultcurve.models.series import Floats

_RATE_STARTS = (0.3, 1.5, 3.0, 4.5)
_DAMPINGS = np.array([0.03, 1.0, 30.0])
_LONGEST_STEP = 2.0
_ROUGH, _FINE = 1e-4, 1e-9
_MOST_STEPS = 200
_PATIENCE = 30


def best_point(problem: Problem) -> Floats:
    """Fit each release alone from many starts, then all together from the best of those."""
    rows = [_best_alone(problem.part(i, i + 1)) for i in range(len(problem.windows))]
    points, _ = _descend(problem, np.concatenate(rows)[None], _FINE)
    return np.asarray(points[0])


def _best_alone(release: Problem) -> Floats:
    points, losses = _descend(release, _starts(release), _ROUGH)
    return np.asarray(points[losses.argmin()])


def _starts(release: Problem) -> Floats:
    """Each start of each delay, with the grid's best values for the other coordinates."""
    layout = release.layout
    delays = layout.delay.starts
    carried = delays if layout.carries_backlog else [()]
    share = () if layout.all_fixed else (0.8,)
    found = np.arcsinh(release.counts[0].sum())
    rows = product(_RATE_STARTS, delays, carried)
    grid = np.array([[(found, rate, *own, *other, *share)] for rate, own, other in rows])
    grid = np.clip(grid, *release.bounds)
    losses = release.loss(grid).reshape(len(_RATE_STARTS), len(delays), len(carried))
    chosen = losses == losses.min(axis=(0, 2), keepdims=True)
    if release.backlog:
        chosen |= losses == losses.min(axis=(0, 1), keepdims=True)
    _, distinct = np.unique(losses[chosen], return_index=True)
    return np.asarray(grid[chosen.ravel()][distinct])


def _descend(problem: Problem, points: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Levenberg–Marquardt steps within the bounds, for all points at once."""
    points, losses = points.copy(), problem.loss(points)
    damping = np.full(len(points), 1e-2)
    live = np.arange(len(points))
    for _ in range(_MOST_STEPS):
        trials = _trials(problem, points[live], damping[live, None] * _DAMPINGS)
        trial_losses = np.nan_to_num(problem.loss(trials), nan=np.inf)
        best = trial_losses.argmin(axis=1)
        gain = losses[live] - trial_losses.min(axis=1)
        better = gain > 0
        points[live[better]] = trials[better, best[better]]
        losses[live[better]] -= gain[better]
        damping[live] *= np.where(better, _DAMPINGS[best] / 3, _DAMPINGS[-1] ** 2)
        damping = np.maximum(damping, 1e-9)
        # A point stops when it has settled, or is too slow to catch up with the best.
        needed = tolerance * (1 + losses[live]) + (losses[live] - losses.min()) / _PATIENCE
        live = live[np.where(better, gain > needed, damping[live] < 1e6)]
        if not len(live):
            break
    return points, losses


def _trials(problem: Problem, points: Floats, dampings: Floats) -> Floats:
    """For each point, where each of its dampings leads."""
    lower, upper = problem.bounds
    gradient, curvature = map(np.nan_to_num, problem.linearised(points))
    downhill = -gradient.reshape(points.shape)
    held = ((points <= lower) & (downhill < 0)) | ((points >= upper) & (downhill > 0))
    # The floor keeps a coordinate that has next to no effect from leaping.
    scale = ~held.reshape(gradient.shape) / np.sqrt(curvature.diagonal(axis1=1, axis2=2) + 0.1)
    scaled = curvature * scale[:, :, None] * scale[:, None, :]
    damped = scaled[:, None] + dampings[..., None, None] * np.eye(scale.shape[1])
    steps = np.linalg.solve(damped, (gradient * scale)[:, None, :, None])[..., 0] * scale[:, None]
    steps = np.clip(steps, -_LONGEST_STEP, _LONGEST_STEP).reshape(*dampings.shape, -1, len(lower))
    return np.asarray(np.clip(points[:, None] - steps, lower, upper))
