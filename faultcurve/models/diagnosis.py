"""Whether the best curve found is an estimate, or only a point on the way to a limit."""

import math

import numpy as np

from faultcurve.models.growth import GrowthCurve
from faultcurve.models.objectives import ROUNDING
from faultcurve.models.search import Search
from faultcurve.models.series import Floats
from faultcurve.models.status import NO_SLOWDOWN, OPTIMUM, Status
from faultcurve.models.trend import slows_after_peak

# A curve that has seen less than a thousandth of its faults cannot be told from one with no end.
MOST_PER_FAULT_SEEN = 1000

# With a standard error above this, the logarithm of the total lies on a level ridge.
_LEVEL_RIDGE = 100

_NO_TOTAL = (
    "The counts do not level off enough to set a total: a far larger one fits as well or better. "
    "The curve describes the past only."
)
_NO_START = (
    "The fit keeps improving as a and m(0) grow without limit, and the curve turns into "
    "goel-okumoto. Use that curve."
)
_NO_BEND = "The fit keeps improving as {} runs to a limit, so this curve does not suit the counts."
_STEP = (
    "The faults fall in so few intervals that the fit keeps improving as the curve steepens into "
    "a step, which says nothing of the faults to come."
)
_HELD = (
    "Some faults came long after this curve had flattened out, so it is held where their "
    "likelihood stays above rounding error. Prefer a curve with a longer tail."
)
_SIMPLER = "The optimum is a simpler, limiting form of the curve: trust m(t), not each parameter."
_ENDLESS = (
    "New faults keep coming under this curve, so it has no total, and `remaining` is only those "
    "present now."
)
_FROM_ZERO = (
    "A likelihood says nothing of faults before t = 0, so the curve is the formula less its m(0) "
    "of {:.6g}."
)


def diagnose(
    search: Search, point: Floats, curve: GrowthCurve, counts: Floats, t: Floats, found: Floats
) -> tuple[Status, str]:
    """The status and its reason. `found` is the curve at 0 and at the end of each interval."""
    expected, faults = found[1:] - found[:-1], counts.sum()
    limits = _parameters_at_limits(search, point)
    if _is_step(counts, expected, len(point)):
        return "unbounded", _STEP
    if search.space.curve.content is None:
        if limits:
            return "unbounded", _NO_BEND.format(limits[0])
    elif _runs_off(search, point, curve, faults, t[-1]):
        return (
            "unbounded",
            _NO_START if curve.left_out and curve.total < 100 * faults else _NO_TOTAL,
        )
    notes = []
    if math.isinf(curve.total):
        notes += [_ENDLESS] if search.space.curve.content else []
    elif not slows_after_peak(counts, t, expected):
        notes.append(NO_SLOWDOWN)
    if curve.from_zero and (expected < 100 * ROUNDING * found[1:])[counts > 0].any():
        notes.append(_HELD)
    elif limits:
        notes.append(_SIMPLER)
    if curve.left_out:
        notes.append(_FROM_ZERO.format(curve.left_out))
    return "ok", " ".join(notes) or OPTIMUM


def _runs_off(search: Search, point: Floats, curve: GrowthCurve, faults: float, end: float) -> bool:
    """Whether the fault content has no estimate."""
    extent = _extent(curve, end)
    if not extent < MOST_PER_FAULT_SEEN * faults:
        return True

    def log_growth(other: Floats) -> float:
        return float(np.log(_extent(search.curve_at(other), end) / extent))

    # Some totals diverge so slowly that they are still modest at the bound that stands for zero.
    low, _ = search.space.bounds
    held = (point <= low) & (low > 0)
    if held.any() and log_growth(np.where(held, point / 10, point)) > 1e-3:
        return True
    doubtful = len(point) > 1 and (extent > 2 * faults or math.isinf(curve.total))
    return doubtful and search.standard_error(point, log_growth) > _LEVEL_RIDGE


def _extent(curve: GrowthCurve, end: float) -> float:
    """All the faults that the curve supposes, from before t = 0 on; if endless, up to `end`."""
    return curve.left_out + (curve.total if math.isfinite(curve.total) else curve.content(end))


def _parameters_at_limits(search: Search, point: Floats) -> list[str]:
    """Those at an end of their range, other than a zero that the curve allows."""
    low, high = search.space.bounds
    at_limit = ((point <= low) & (low != 0)) | (point >= high - 1)
    return [name for name, flag in zip(search.space.names, at_limit, strict=True) if flag]


def _is_step(counts: Floats, expected: Floats, shape_parameters: int) -> bool:
    seen = counts > 0
    if seen.sum() > min(shape_parameters, 2) or seen.all():
        return False
    return bool(expected[~seen].sum() < 0.02 * counts.sum())
