"""Plans as rows, from a stored fit or from parameters that the user gives."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from faultcurve.config.settings import Costs
from faultcurve.errors import ModelInputError
from faultcurve.models.backlog import with_backlog
from faultcurve.models.correction.curves import ReleaseCurves, given_release, numbered
from faultcurve.models.correction.fit import fit_windows
from faultcurve.models.correction.result import CHAIN, SINGLE
from faultcurve.models.estimation import fit_curve
from faultcurve.models.growth import GrowthCurve, given_curve
from faultcurve.models.planning import (
    Plan,
    Policy,
    plan_chain,
    plan_release,
    plausible_curves,
    release_range,
)
from faultcurve.models.series import Series, Window
from faultcurve.pipeline.plan.choosing import check_plannable
from faultcurve.pipeline.plan.standing import Standing
from faultcurve.warehouse.rows import Row

_Fitted = GrowthCurve | ReleaseCurves

_DRAWS = 200
# How far past the present a plan may name a time. The faults said to remain have been checked over
# two years, and a short series says little of a time far longer than itself.
_MOST_WEEKS_AHEAD = 104
_MOST_SPANS_AHEAD = 2
_REASONS = {
    "none": "From here on, testing costs more than it saves.",
    "start": "Testing never saves as much as it costs, and no target asks for any.",
    "deadline": "Until the deadline testing pays, and past it the penalty outweighs the gain.",
    "min_removed": "This is when the required share of the faults has been removed.",
    "max_remaining": "This is when the faults that remain fall to the target.",
    "max_rate": "From here on, faults are found no faster than the target.",
}


@dataclass(frozen=True)
class Clock:
    """Weeks from `start`, or where that is None, any unit from any start."""

    start: date | None

    def day(self, t: float | None) -> date | None:
        if self.start is None or t is None or t >= (date.max - self.start).days / 7:
            return None
        # Rounded first, so that a deadline's own time gives its day back.
        return self.start + timedelta(days=int(round(7 * t, 6)))

    def policy(self, costs: Costs) -> Policy:
        """The costs, with a deadline that is a date put on this clock."""
        values = costs.model_dump(exclude={"model"}, exclude_none=True)
        if isinstance(costs.deadline, date):
            if self.start is None:
                raise ModelInputError(
                    "The deadline is a date, but the model's time has none. "
                    "Give the deadline as a time, or the day on which t is 0 with --start."
                )
            values["deadline"] = (costs.deadline - self.start).days / 7
        return Policy(**values)


def given_plans(model: str, params: Mapping[str, float], costs: Costs, clock: Clock) -> list[Row]:
    """One plan, or for a chain one for each release."""
    check_plannable(model)
    if model == CHAIN:
        return _chain_plans(params, costs, clock)
    curve = given_release(params) if model == SINGLE else given_curve(model, params)
    plan = plan_release(curve, clock.policy(costs))
    return [{"model": model, **_row(plan, clock)}]


def _chain_plans(params: Mapping[str, float], costs: Costs, clock: Clock) -> list[Row]:
    if not isinstance(costs.deadline, float | None):
        raise ModelInputError("Give a chain's deadline as a time from each release's own start.")
    plans = []
    opens = clock
    for number, release in enumerate(plan_chain(params, clock.policy(costs)), 1):
        row = {"model": CHAIN, "release": number, **_row(release.plan, opens)}
        opens = Clock(clock.day(release.ends_at))
        plans.append(row | {"release_date": opens.start, "chain_cost": release.chain_cost})
    return plans


def stored_plan(fit: Row, standing: Standing, costs: Costs) -> Row:
    """The plan that a chosen fit gives, with the range that its uncertainty allows."""
    release = fit["releases"][fit["release"]] if fit["releases"] else None
    opens, span = (release["start"], release["span"]) if release else (0.0, fit["t"][-1])
    clock = Clock(fit["clock_start"] and (fit["clock_start"] + timedelta(weeks=opens)).date())
    policy = clock.policy(costs)
    now, backlog = standing.now(clock.start, span), standing.backlog(clock.start)
    curve, plausible = _release_curves(fit, opens) if release else _growth_curves(fit)
    plan = plan_release(with_backlog(curve, backlog), policy)
    lower, upper = release_range((c and with_backlog(c, backlog) for c in plausible), policy)
    reach = now + min(_MOST_SPANS_AHEAD * span, _MOST_WEEKS_AHEAD if clock.start else math.inf)
    row = _row(plan, clock, (min(lower, reach), upper), reach)
    if not fit["has_total"]:
        row |= {"removed_share": None, "remaining": None}
    if plan.release_time > reach:
        soonest = row["release_date_lower"] or f"t = {row['release_time_lower']:,.1f}"
        row |= dict.fromkeys(("release_time", "release_date", "cost", "removed_share", "remaining"))
        row["reason"] = f"The best time is no sooner than {soonest}, and beyond the data's reach."
    elif plan.release_time < now:
        row["reason"] += " That time has already passed."
    if fit["corrected"] is None and policy.needs_total:
        row["reason"] += " The source has no fix times, so a fault counts as removed once found."
    row["reason"] += fit["caution"]
    return {name: fit[name] for name in ("model", "method", "delay")} | row


def _growth_curves(fit: Row) -> tuple[_Fitted, Sequence[_Fitted | None]]:
    # A fit stored with no point is searched for again, which is deterministic.
    rebuilt = fit_curve(fit["detected"], fit["t"], fit["model"], fit["method"], point=fit["point"])
    assert rebuilt.curve is not None
    return rebuilt.curve, plausible_curves(rebuilt, _DRAWS)


def _release_curves(fit: Row, opens: float) -> tuple[_Fitted, Sequence[_Fitted | None]]:
    """The stored curves. Those beside them come from the counts, as fault times are not stored."""
    suffix = numbered("", fit["release"]) if fit["model"] == CHAIN else ""
    params = {
        p["name"].removesuffix(suffix): p["value"]
        for p in fit["parameters"]
        if p["name"].endswith(suffix)
    }
    waiting = np.subtract(fit["fitted"], fit["fitted_corrected"])
    backlog = max(fit["backlog"] + float(np.interp(opens, [0, *fit["t"]], [0, *waiting])), 0.0)
    of_counts = fit_windows(_series(fit), fit["method"], fit["delay"], fit["clock_start"] is None)
    plausible = of_counts.draw_curves(fit["release"], _DRAWS)
    return ReleaseCurves(fit["delay"], params, backlog), plausible


def _series(fit: Row) -> Series:
    counts = np.array([fit["t"], fit["detected"], fit["corrected"]], dtype=float)
    starts = [release["start"] for release in fit["releases"]]
    parts = np.split(counts, np.searchsorted(counts[0], np.add(starts[1:], 1e-9)), axis=1)
    windows = (
        Window(None, t - start, *rest) for start, (t, *rest) in zip(starts, parts, strict=True)
    )
    is_shared = fit["scope"] == "chain" and fit["clock_start"] is not None
    return Series(fit["scope"], tuple(windows), backlog=fit["backlog"], shares_rates=is_shared)


def _row(
    plan: Plan, clock: Clock, likely: tuple[float, float] | None = None, reach: float = math.inf
) -> Row:
    """`likely` is the range of the release time. `curve` holds a row for each point of the cost."""
    row = {
        "release_time": plan.release_time,
        "release_date": clock.day(plan.release_time),
        "cost": plan.cost,
    }
    if likely:
        lower, upper = min(likely[0], plan.release_time), max(likely[1], plan.release_time)
        upper = upper if upper <= reach else math.inf
        row |= {
            "release_time_lower": lower,
            "release_time_upper": upper if math.isfinite(upper) else None,
            "release_date_lower": clock.day(lower),
            "release_date_upper": clock.day(upper),
        }
    has_total = math.isfinite(plan.remaining)
    points = zip(*(column.tolist() for column in plan.cost_curve(reach)), strict=True)
    return row | {
        "removed_share": plan.removed_share if has_total else None,
        "remaining": plan.remaining if has_total else None,
        "binding": plan.binding,
        "reason": _REASONS[plan.binding],
        "curve": [
            {"t": t, "day": clock.day(t), "cost": cost, "meets_targets": allowed}
            for t, cost, allowed in (() if plan.cost is None else points)
        ],
    }
