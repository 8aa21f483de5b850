"""Axes with round ticks, few enough to fit on a phone."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date

_MOST_TICKS = 5
_MONTH_DAYS = 30.44


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: dict[float, str]

    def share(self, value: float) -> float:
        """How far along the axis a value lies, from 0 to 1."""
        return (value - self.low) / (self.high - self.low)


Scale = Callable[[Collection[float]], Axis]


def amounts(values: Collection[float]) -> Axis:
    """Whole numbers, between ticks that take in every value and zero."""
    return _padded(values, 1, _short)


def mirrored(values: Collection[float]) -> Axis:
    """Amounts that grow away from zero in both directions."""
    return _padded(values, 1, lambda value: _short(abs(value)))


def shares(values: Collection[float]) -> Axis:
    """Fractions, written as per cent."""
    return _padded(values, 0.01, lambda value: f"{value:,.0%}")


def durations(values: Collection[float]) -> Axis:
    """From the first value to the last."""
    low, high = min(values), max(values)
    high = high if high > low else low + 1
    step = _round_step((high - low) / _MOST_TICKS)
    multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
    return Axis(low, high, {n * step: _short(n * step) for n in multiples})


def calendar(values: Collection[float]) -> Axis:
    """Days, given as `date.toordinal()`."""
    high = min(math.ceil(max(*values, min(values) + 7)), date.max.toordinal())
    low = min(math.floor(min(values)), high - 7)
    if high - low < 3 * _MONTH_DAYS:
        days = range(low, high + 1, 7 * math.ceil((high - low) / 7 / (_MOST_TICKS - 1)))
        return Axis(low, high, {n: f"{(day := date.fromordinal(n)).day} {day:%b}" for n in days})
    least = (high - low) / _MONTH_DAYS / (_MOST_TICKS - 1)
    step = next((n for n in (1, 2, 3, 4, 6) if n >= least), 0) or 12 * _round_step(least / 12)
    years = range(date.fromordinal(low).year, date.fromordinal(high).year + 1)
    firsts = (date(y, m + 1, 1) for y in years for m in range(12) if (12 * y + m) % step < 1)
    form = "%b %Y" if step < 12 else "%Y"
    ticks = {float(day.toordinal()): day.strftime(form) for day in firsts}
    return Axis(low, high, {at: label for at, label in ticks.items() if low <= at <= high})


def _padded(values: Collection[float], least_step: float, label: Callable[[float], str]) -> Axis:
    low, high = min(0, *values), max(0, *values)
    step = _round_step(max((high - low) / _MOST_TICKS, least_step))
    first = math.floor(low / step)
    last = max(math.ceil(high / step), first + 1)
    ticks = {n * step: label(n * step) for n in range(first, last + 1)}
    return Axis(first * step, last * step, ticks)


def _round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20, ... (or of their tenths) that is at least that."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(n * power for n in (1, 2, 5, 10, 20) if n * power >= least)


def _short(value: float) -> str:
    for least, size, suffix in ((1e9, 1e9, "bn"), (1e6, 1e6, "M"), (1e4, 1e3, "k")):
        if abs(value) >= least:
            return f"{value / size:g}{suffix}"
    return f"{value:,g}"
