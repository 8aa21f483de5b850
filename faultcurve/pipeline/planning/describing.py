"""A plan as a row."""

import math

from faultcurve.models.planning import Plan
from faultcurve.pipeline.planning.clock import Clock
from faultcurve.warehouse.rows import Row

_REASONS = {
    "none": "From here on, testing costs more than it saves.",
    "start": "Testing never saves as much as it costs, and no target asks for any.",
    "deadline": "Until the deadline testing pays, and past it the penalty outweighs the gain.",
    "min_removed": "This is when the required share of the faults has been removed.",
    "max_remaining": "This is when the faults that remain fall to the target.",
    "max_rate": "From here on, faults are found no faster than the target.",
}


def plan_row(plan: Plan, clock: Clock, likely: tuple[float, float] | None = None) -> Row:
    """`likely` is the range of the release time. `curve` holds a row for each point of the cost."""
    row = {
        "release_time": plan.release_time,
        "release_date": clock.day(plan.release_time),
        "cost": plan.cost,
    }
    if likely:
        lower, upper = min(likely[0], plan.release_time), max(likely[1], plan.release_time)
        row |= {
            "release_time_lower": lower,
            "release_time_upper": upper if math.isfinite(upper) else None,
            "release_date_lower": clock.day(lower),
            "release_date_upper": clock.day(upper),
        }
    has_total = math.isfinite(plan.remaining)
    points = zip(*(column.tolist() for column in plan.cost_curve()), strict=True)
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
