"""Whether the best curve found is an estimate, or only a point on the way to a limit."""

import math
from dataclasses import replace

import numpy as np

from faultcurve.models.growth import GrowthCurve
from faultcurve.models.objectives import ROUNDING
from faultcurve.models.search import Search
from faultcurve.models.series import Floats
from faultcurve.models.status import Status

# A curve that has seen less than a thousandth of its faults cannot be told from one with no end.
MOST_PER_FAULT_SEEN = 1000

_NO_TOTAL = (
    "The fit keeps improving as the total grows without limit: the counts do not level off as "
    "this curve must. The curve describes the past, but gives no total."
)


def diagnose(
    search: Search, point: Floats, curve: GrowthCurve, counts: Floats, t: Floats, found: Floats
) -> tuple[Status, str]:
    """The status and its reason. `found` is the curve at 0 and at each t."""
    faults, end = counts.sum(), float(t[-1])
    expected = np.diff(found)
    limits = _parameters_at_limits(search, point)
    if search.space.curve.content is None:
        if limits:
            return "unbounded", (
                f"The fit keeps improving as {limits[0]} runs to its limit: the counts do not "
                "slow down as this curve must."
            )
    elif _extent(curve, end) > MOST_PER_FAULT_SEEN * faults or _still_growing(search, point, end):
        if curve.total < MOST_PER_FAULT_SEEN * faults and curve.from_zero:
            return "unbounded", _NO_START
        return "unbounded", _NO_TOTAL
    if _is_step(counts, expected, len(point)):
        return "unbounded", (
            "The faults fall in so few intervals that the fit keeps improving as the curve "
            "steepens into a step, which says nothing of the faults to come."
        )
    if curve.from_zero and (expected < 100 * ROUNDING * found[1:])[counts > 0].any():
        return "ok", (
            "Some faults came long after this curve had flattened out, so it is held where their "
            "likelihood stays above rounding error. Prefer a curve with a longer tail."
        )
    if limits:
        return "ok", "The best curve is a limiting case, so its parameters mean little one by one."
    return "ok", "The search reached an optimum."


_NO_START = (
    "The fit keeps improving as a parameter runs to its limit, where the curve becomes a simpler "
    "one and its own total has no estimate. Use the simpler curve."
)


def _extent(curve: GrowthCurve, end: float) -> float:
    """All the faults that the curve supposes, those before t = 0 included."""
    whole = replace(curve, from_zero=False)
    total = whole.total
    return total if math.isfinite(total) else whole.content(end)


def _parameters_at_limits(search: Search, point: Floats) -> list[str]:
    """Those at an end of their range, other than a zero that the curve allows."""
    low, high = search.space.bounds
    at_limit = ((point <= low) & (low != 0)) | (point >= high - 1)
    return [name for name, flag in zip(search.space.names, at_limit, strict=True) if flag]


def _still_growing(search: Search, point: Floats, end: float) -> bool:
    """Whether the total would go on rising if the lower bounds were nearer to zero."""
    low, _ = search.space.bounds
    held = (point <= low) & (low > 0)
    if not held.any():
        return False
    here, beyond = (search.curve_at(x) for x in (point, np.where(held, point / 10, point)))
    return _extent(beyond, end) > 1.001 * _extent(here, end)


def _is_step(counts: Floats, expected: Floats, shape_parameters: int) -> bool:
    seen = counts > 0
    if seen.sum() > min(shape_parameters, 2) or seen.all():
        return False
    return bool(expected[~seen].sum() < 0.02 * counts.sum())
