"""The cheapest time to release that meets every target."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from faultcurve.models.errors import ModelInputError
from faultcurve.models.planning.policy import Policy, Process
from faultcurve.models.series import Floats

# Times are in any unit, so grids are even in the logarithm.
_ANY_TIME = np.append(0, np.geomspace(1e-6, 1e9, 151))
_SHARES = np.append(0, np.geomspace(1e-8, 1, 400))
_AFTER_DEADLINE = np.linspace(0, 8, 17)  # the penalty levels off within a few units of time
_ZOOM = np.linspace(0, 1, 201)
_CURVE_POINTS = 101
_RANGE = (0.05, 0.95)


class TargetNeverMet(ModelInputError):
    """The curve does not reach a target, however long testing goes on."""


@dataclass(frozen=True)
class Plan:
    release_time: float
    cost: float | None  # None for a policy of targets alone
    binding: str  # a target's name, "deadline", "start" or "none"
    removed_share: float
    remaining: float
    policy: Policy = field(repr=False)
    process: Process = field(repr=False)

    def cost_curve(self) -> tuple[Floats, Floats, NDArray[np.bool_]]:
        """Times that include the best one, their costs, and whether each meets the targets."""
        deadline = max(self.policy.deadline or 0.0, 0.0)
        end = max(2 * self.release_time, 1.25 * deadline) or 1.0
        t = np.union1d(np.linspace(0, end, _CURVE_POINTS), [self.release_time, deadline])
        with np.errstate(all="ignore"):
            earliest, _ = _earliest(self.process, self.policy)
            return t, self.policy.cost(self.process, t), t >= earliest


def plan_release(process: Process, policy: Policy) -> Plan:
    with np.errstate(all="ignore"):
        if policy.needs_total and not np.isfinite(process.remaining(np.zeros(1))).all():
            raise ModelInputError(
                "This curve has no total of faults, so of the costs and targets it can only be "
                "planned by max_rate. Choose another model."
            )
        time, binding = _best_time(process, policy)
        at = np.array([time])
        cost = float(policy.cost(process, at)[0]) if policy.test_cost else None
        share, remaining = process.removed_share(at)[0], process.remaining(at)[0]
    return Plan(time, cost, binding, float(share), float(remaining), policy, process)


def release_range(plausible: Iterable[Process | None], policy: Policy) -> tuple[float, float]:
    """Where the best time falls for 90% of the curves that the data allows.

    None stands for a curve with no growth, by which the time to release never comes.
    """

    def best_time(process: Process | None) -> float:
        try:
            return math.inf if process is None else _best_time(process, policy)[0]
        except TargetNeverMet:
            return math.inf

    with np.errstate(all="ignore"):
        times = [best_time(process) for process in plausible]
    lower, upper = np.quantile(times, _RANGE, method="inverted_cdf")
    return float(lower), float(upper)


def _best_time(process: Process, policy: Policy) -> tuple[float, str]:
    earliest, binding = _earliest(process, policy)
    if not policy.field_fault_cost:
        return earliest, binding

    def cost(t: Floats) -> Floats:
        return np.asarray(np.nan_to_num(policy.cost(process, t), nan=np.inf, posinf=np.inf))

    # Past the deadline no term is negative, so testing alone outspends this plan by `latest`.
    due = max(earliest, policy.deadline or 0.0)
    latest = max(due, cost(np.array([due]))[0] / policy.test_cost)
    if not math.isfinite(latest):
        raise ModelInputError("The costs are too far apart to compare. Check their units.")
    t = np.union1d(earliest + (latest - earliest) * _SHARES, due + _AFTER_DEADLINE)
    costs = np.pad(cost(t), 1, constant_values=np.inf)
    dips = np.flatnonzero((costs[1:-1] < costs[:-2]) & (costs[1:-1] <= costs[2:]))
    candidates = np.append([earliest, due], _bottoms(cost, t, dips))
    costs = cost(candidates)
    # A bottom that only rounding puts below a constraint is that constraint.
    best = int(np.argmax(costs <= costs.min() + 1e-12 * abs(costs.min())))
    return float(candidates[best]), (binding, "deadline", "none")[min(best, 2)]


def _bottoms(cost: Callable[[Floats], Floats], t: Floats, dips: NDArray[np.intp]) -> Floats:
    """Close in on every dip of the grid at once."""
    rows = np.arange(len(dips))
    grid = np.tile(t, (len(dips), 1))
    for _ in range(3):
        left = grid[rows, np.maximum(dips - 1, 0), None]
        right = grid[rows, np.minimum(dips + 1, grid.shape[1] - 1), None]
        grid = left + (right - left) * _ZOOM
        dips = cost(grid.ravel()).reshape(grid.shape).argmin(axis=1)
    return grid[rows, dips]


def _earliest(process: Process, policy: Policy) -> tuple[float, str]:
    """The time from which all targets stay met, and the last of them to be reached."""
    times = {name: _met_from(name, met) for name, met in policy.targets(process).items()}
    times = {"start": 0.0} | times
    binding = max(times, key=times.__getitem__)
    return times[binding], binding


def _met_from(name: str, met: Callable[[Floats], NDArray[np.bool_]]) -> float:
    """The end of the last stretch that misses the target: an S-shaped curve also starts slowly."""
    t = _ANY_TIME
    for _ in range(5):
        missed = np.flatnonzero(~met(t))
        if not len(missed):
            return float(t[0])
        if missed[-1] == len(t) - 1:
            raise TargetNeverMet(
                f"The curve never meets {name}. Ask for less, or try another model."
            )
        before, after = t[missed[-1]], t[missed[-1] + 1]
        t = np.linspace(before, after, len(_ZOOM))
    return float(after)
