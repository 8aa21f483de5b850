"""When to release: the cheapest time that meets every target, for one release or along a chain."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field

import numpy as np

from faultcurve.errors import ModelInputError
from faultcurve.models.backlog import WithBacklog, WithUnfixed
from faultcurve.models.correction.curves import ReleaseCurves, given_release, numbered
from faultcurve.models.estimation import Fit
from faultcurve.models.growth import GrowthCurve
from faultcurve.models.result import MOST_PER_FAULT_SEEN
from faultcurve.models.series import Flags, Floats, Ints
from faultcurve.models.uncertainty import draw_curves

# Times are in any unit, so grids are even in the logarithm.
_ANY_TIME = np.append(0, np.geomspace(1e-6, 1e9, 151))
_SHARES = np.append(0, np.geomspace(1e-8, 1, 400))
_AFTER_DEADLINE = np.linspace(0, 8, 17)  # the penalty levels off within a few units of time
_ZOOM = np.linspace(0, 1, 201)
_CURVE_POINTS = 101
_RANGE = (0.05, 0.95)

PlannedCurve = GrowthCurve | ReleaseCurves | WithBacklog | WithUnfixed


@dataclass(frozen=True, kw_only=True)
class Policy:
    """The terms of Chen and Huang 2023, eq. 40, and of Yang 2016, eq. 17. Unused ones are 0."""

    test_cost: float = 0.0  # for each unit of time
    field_fault_cost: float = 0.0  # for each fault not corrected at the release
    detection_cost: float = 0.0
    correction_cost: float = 0.0
    early_benefit: float = 0.0  # for each unit of time before the deadline
    late_penalty: float = 0.0  # the most that lateness can cost
    deadline: float | None = None
    min_removed: float | None = None
    max_remaining: float | None = None
    max_rate: float | None = None  # detections in a unit of time

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            # A deadline may have passed before the clock started.
            if value is not None and not (
                math.isfinite(value) and (value >= 0 or name == "deadline")
            ):
                raise ModelInputError(f"{name} must be a finite number from 0 up, not {value:g}.")
        if self.min_removed is not None and self.min_removed >= 1:
            raise ModelInputError(
                f"min_removed is a share below 1, such as 0.95, not {self.min_removed:g}."
            )
        if 0 in (self.max_remaining, self.max_rate):
            raise ModelInputError("No curve ever reaches a target of 0. Give one above 0.")
        if self.deadline is None and (self.early_benefit or self.late_penalty):
            raise ModelInputError("early_benefit and late_penalty need a deadline.")
        if not self.test_cost and (self.field_fault_cost or not self.has_target):
            raise ModelInputError(
                "Give a test_cost above 0 and a field_fault_cost, or only a target: "
                "min_removed, max_remaining or max_rate."
            )
        if not (self.field_fault_cost or self.has_target):
            raise ModelInputError(
                "With no field_fault_cost and no target, nothing is gained by testing. Give one."
            )

    @property
    def has_target(self) -> bool:
        return (self.min_removed, self.max_remaining, self.max_rate) != (None, None, None)

    @property
    def needs_total(self) -> bool:
        return bool(self.field_fault_cost) or (self.min_removed, self.max_remaining) != (None, None)

    def cost(self, curve: PlannedCurve, t: Floats) -> Floats:
        """The expected cost of releasing at `t`."""
        cost = self.test_cost * t
        if self.detection_cost:
            cost = cost + self.detection_cost * curve.mean(t)
        if self.correction_cost:
            cost = cost + self.correction_cost * _corrected(curve, t)
        if self.field_fault_cost:
            cost = cost + self.field_fault_cost * _remaining(curve, t)
        if self.deadline is not None:
            late = t - self.deadline
            cost = cost + self.early_benefit * np.minimum(late, 0)
            cost = cost - self.late_penalty * np.expm1(-np.maximum(late, 0))
        return cost

    def targets(self, curve: PlannedCurve) -> dict[str, Callable[[Floats], Flags]]:
        """For each target that is set, whether it is met at given times."""
        least, most, fastest = self.min_removed, self.max_remaining, self.max_rate
        tests: dict[str, Callable[[Floats], Flags]] = {}
        if least is not None:
            tests["min_removed"] = lambda t: _removed_share(curve, t) >= least
        if most is not None:
            tests["max_remaining"] = lambda t: _remaining(curve, t) <= most
        if fastest is not None:
            tests["max_rate"] = lambda t: curve.mean(t + 1) - curve.mean(t) <= fastest
        return tests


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
    curve: PlannedCurve = field(repr=False)

    def cost_curve(self, until: float = math.inf) -> tuple[Floats, Floats, Flags]:
        """Times that include the best one, their costs, and whether each meets the targets."""
        deadline = max(self.policy.deadline or 0.0, 0.0)
        end = max(2 * self.release_time, 1.25 * deadline) or 1.0
        t = np.union1d(
            np.linspace(0, min(end, until), _CURVE_POINTS), [self.release_time, deadline]
        )
        t = t[t <= until]
        with np.errstate(all="ignore"):
            earliest, _ = _earliest(self.curve, self.policy)
            return t, self.policy.cost(self.curve, t), t >= earliest


@dataclass(frozen=True)
class PlannedRelease:
    plan: Plan  # on the release's own clock
    ends_at: float  # on the chain's
    chain_cost: float | None  # if the chain ends with this release: Yang 2016, eq. 18


def plan_release(curve: PlannedCurve, policy: Policy) -> Plan:
    with np.errstate(all="ignore"):
        if policy.needs_total and not np.isfinite(_remaining(curve, np.zeros(1))).all():
            raise ModelInputError(
                "This curve has no total of faults, so of the costs and targets it can only be "
                "planned by max_rate. Choose another model."
            )
        time, binding = _best_time(curve, policy)
        at = np.array([time])
        cost = float(policy.cost(curve, at)[0]) if policy.test_cost else None
        share, remaining = _removed_share(curve, at)[0], _remaining(curve, at)[0]
    return Plan(time, cost, binding, float(share), float(remaining), policy, curve)


def plan_chain(params: Mapping[str, float], policy: Policy) -> list[PlannedRelease]:
    """Plan the releases that `params` describes, under the names of a `multi-release` fit.

    `a_2` is all the faults of release 2. With `new_2` in its place, those that the plan leaves
    undetected in release 1 are added.
    """
    planned: list[PlannedRelease] = []
    backlog, undetected, clock, spent = None, 0.0, 0.0, 0.0
    for index, own in enumerate(_by_release(params)):
        if "new" in own and "a" not in own and own["new"] >= 0:
            own["a"] = own.pop("new") + undetected
        curves = given_release(own, backlog, suffix=numbered("", index))
        plan = plan_release(curves, policy)
        clock += plan.release_time
        chain_cost = None if plan.cost is None else spent + plan.cost
        planned.append(PlannedRelease(plan, clock, chain_cost))
        # What is left passes to the next release, so only the last one pays for it.
        spent = (chain_cost or 0.0) - policy.field_fault_cost * plan.remaining
        backlog = curves.backlog_at(plan.release_time)
        undetected = own["a"] - float(curves.mean(plan.release_time))
    return planned


def plausible_curves(fit: Fit, count: int) -> list[GrowthCurve | None]:
    """Curves that the counts could as well have led to; None for one with no growth."""
    most, end = MOST_PER_FAULT_SEEN * sum(fit.counts), fit.t[-1]
    # A curve with no such thing as a total is still planned by its rate.
    return [None if most < c.content(end) < np.inf else c for c in draw_curves(fit, count)]


def release_range(plausible: Iterable[PlannedCurve | None], policy: Policy) -> tuple[float, float]:
    """Where the best time falls for 90% of the curves that the data allows.

    None stands for a curve with no growth, by which the time to release never comes.
    """

    def best_time(curve: PlannedCurve | None) -> float:
        try:
            return math.inf if curve is None else _best_time(curve, policy)[0]
        except TargetNeverMet:
            return math.inf

    with np.errstate(all="ignore"):
        times = [best_time(curve) for curve in plausible]
    lower, upper = np.quantile(times, _RANGE, method="inverted_cdf")
    return float(lower), float(upper)


def _corrected(curve: PlannedCurve, t: Floats) -> Floats:
    """Where a model has no delay, a fault is corrected as it is detected."""
    return curve.mean(t) if isinstance(curve, GrowthCurve) else curve.corrected(t)


def _remaining(curve: PlannedCurve, t: Floats) -> Floats:
    """a(t) − m(t) for a single curve, and m_c(∞) − m_c(t) for Yang's."""
    if isinstance(curve, WithBacklog | WithUnfixed):
        return curve.remaining(t)
    faults = curve.content(t) if isinstance(curve, GrowthCurve) else curve.correctable
    return np.maximum(faults - _corrected(curve, t), 0.0)


def _removed_share(curve: PlannedCurve, t: Floats) -> Floats:
    corrected = _corrected(curve, t)
    return corrected / (corrected + _remaining(curve, t))


def _best_time(curve: PlannedCurve, policy: Policy) -> tuple[float, str]:
    earliest, binding = _earliest(curve, policy)
    if not policy.field_fault_cost:
        return earliest, binding

    def cost(t: Floats) -> Floats:
        return np.asarray(np.nan_to_num(policy.cost(curve, t), nan=np.inf, posinf=np.inf))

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


def _bottoms(cost: Callable[[Floats], Floats], t: Floats, dips: Ints) -> Floats:
    """Close in on every dip of the grid at once."""
    rows = np.arange(len(dips))
    grid = np.tile(t, (len(dips), 1))
    for _ in range(3):
        left = grid[rows, np.maximum(dips - 1, 0), None]
        right = grid[rows, np.minimum(dips + 1, grid.shape[1] - 1), None]
        grid = left + (right - left) * _ZOOM
        dips = cost(grid.ravel()).reshape(grid.shape).argmin(axis=1)
    return grid[rows, dips]


def _earliest(curve: PlannedCurve, policy: Policy) -> tuple[float, str]:
    """The time from which all targets stay met, and the last of them to be reached."""
    times = {name: _met_from(name, met) for name, met in policy.targets(curve).items()}
    times = {"start": 0.0} | times
    binding = max(times, key=times.__getitem__)
    return times[binding], binding


def _met_from(name: str, met: Callable[[Floats], Flags]) -> float:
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


def _by_release(params: Mapping[str, float]) -> list[dict[str, float]]:
    releases: defaultdict[int, dict[str, float]] = defaultdict(dict)
    for name, value in params.items():
        if not (match := re.fullmatch(r"(.+)_([1-9]\d{0,5})", name)):
            raise ModelInputError(
                f"The parameter {name!r} must end in its release's number, as a_1 and gamma_2 do."
            )
        releases[int(match[2])][match[1]] = value
    return [releases[number] for number in range(1, max(len(releases), 1) + 1)]
