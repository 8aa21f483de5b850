"""A chart as plain values, which templates/parts.html draws as SVG.

Shapes are stretched to the page's width while labels keep their size, which a picture from a
plotting library cannot do: its labels would shrink with it on a phone.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise
from operator import itemgetter

_MOST_TICKS = 5
_MONTH_DAYS = 30.44
GRID = 1000

Point = tuple[float, float]


@dataclass(frozen=True)
class ChartAxis:
    low: float
    high: float
    ticks: dict[float, str]

    def share(self, value: float) -> float:
        """How far along the axis a value lies, from 0 to 1."""
        return (value - self.low) / (self.high - self.low)

    def placed(self, *, downwards: bool = False) -> Iterator[tuple[float, str, str]]:
        """Each tick's value, its label, and how far along it lies in per cent."""
        for value, label in self.ticks.items():
            share = self.share(value)
            yield value, label, f"{1 - share if downwards else share:z.1%}"


Scale = Callable[[Collection[float]], ChartAxis]


def amounts(values: Collection[float]) -> ChartAxis:
    """Whole numbers, between ticks that take in every value and zero."""
    return _padded(values, 1, _short)


def mirrored(values: Collection[float]) -> ChartAxis:
    """Amounts that grow away from zero in both directions."""
    return _padded(values, 1, lambda value: _short(abs(value)))


def shares(values: Collection[float]) -> ChartAxis:
    """Fractions, written as per cent."""
    return _padded(values, 0.01, lambda value: f"{value:,.0%}")


def durations(values: Collection[float]) -> ChartAxis:
    """From the first value to the last."""
    low, high = min(values), max(values)
    high = high if high > low else low + 1
    step = _round_step((high - low) / _MOST_TICKS)
    multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
    return ChartAxis(low, high, {n * step: _short(n * step) for n in multiples})


def calendar(values: Collection[float]) -> ChartAxis:
    """Days, given as `date.toordinal()`."""
    high = min(math.ceil(max(*values, min(values) + 7)), date.max.toordinal())
    low = min(math.floor(min(values)), high - 7)
    if high - low < 3 * _MONTH_DAYS:
        days = range(low, high + 1, 7 * math.ceil((high - low) / 7 / (_MOST_TICKS - 1)))
        return ChartAxis(
            low, high, {n: f"{(day := date.fromordinal(n)).day} {day:%b}" for n in days}
        )
    least = (high - low) / _MONTH_DAYS / (_MOST_TICKS - 1)
    step = next((n for n in (1, 2, 3, 4, 6) if n >= least), 0) or 12 * _round_step(least / 12)
    years = range(date.fromordinal(low).year, date.fromordinal(high).year + 1)
    firsts = (date(y, m + 1, 1) for y in years for m in range(12) if (12 * y + m) % step < 1)
    form = "%b %Y" if step < 12 else "%Y"
    ticks = {float(day.toordinal()): day.strftime(form) for day in firsts}
    return ChartAxis(low, high, {at: label for at, label in ticks.items() if low <= at <= high})


def _padded(
    values: Collection[float], least_step: float, label: Callable[[float], str]
) -> ChartAxis:
    low, high = min(0, *values), max(0, *values)
    step = _round_step(max((high - low) / _MOST_TICKS, least_step))
    first = math.floor(low / step)
    last = max(math.ceil(high / step), first + 1)
    ticks = {n * step: label(n * step) for n in range(first, last + 1)}
    return ChartAxis(first * step, last * step, ticks)


def _round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20, ... (or of their tenths) that is at least that."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(n * power for n in (1, 2, 5, 10, 20) if n * power >= least)


def _short(value: float) -> str:
    for least, size, suffix in ((1e9, 1e9, "bn"), (1e6, 1e6, "M"), (1e4, 1e3, "k")):
        if abs(value) >= least:
            return f"{value / size:g}{suffix}"
    return f"{value:,g}"


@dataclass(frozen=True)
class Trace:
    """A line or a filled shape. `style` names its classes in report.css.

    One with no label is left out of the legend.
    """

    label: str
    style: str
    points: Sequence[Point]


@dataclass(frozen=True)
class Mark:
    """A vertical rule."""

    label: str
    x: float


@dataclass(frozen=True)
class Chart:
    title: str
    traces: Sequence[Trace]
    x_scale: Scale
    y_scale: Scale = amounts
    x_label: str = ""
    note: str = ""
    marks: Sequence[Mark] = ()

    def __bool__(self) -> bool:
        return bool(self.drawn)

    @cached_property
    def drawn(self) -> list[Trace]:
        return [trace for trace in self.traces if trace.points]

    @property
    def back_to_front(self) -> list[Trace]:
        """Filled shapes lie behind the lines, and the first line lies on top."""
        return sorted(self.drawn, key=lambda trace: "filled" in trace.style)[::-1]

    @cached_property
    def x(self) -> ChartAxis:
        points = [x for trace in self.drawn for x, _ in trace.points]
        return self.x_scale([*points, *(mark.x for mark in self.marks)])

    @cached_property
    def y(self) -> ChartAxis:
        return self.y_scale([y for trace in self.drawn for _, y in trace.points])

    def outline(self, trace: Trace) -> str:
        """The trace on the grid, less the points that would not show."""
        points = trace.points
        left, width = self.x.low, self.x.high - self.x.low
        bottom, height = self.y.low, self.y.high - self.y.low
        levels = [None, *map(itemgetter(1), points), None]
        columns: list[tuple[int, list[int]]] = []
        column = None
        for (x, y), before, after in zip(points, levels, levels[2:], strict=False):
            if before != y or y != after:  # or it lies within a level run
                if column != (column := round(GRID * ((x - left) / width))):
                    columns.append((column, ys := []))
                ys.append(round(GRID * (1 - (y - bottom) / height)))
        kept = [
            f"{x},{y}"
            for x, ys in columns
            for y in (ys if len(ys) <= 4 else (ys[0], min(ys), max(ys), ys[-1]))
        ]
        # A lone point is drawn as a line of no length, which its round cap makes a dot.
        return " ".join(kept * 2 if len(kept) == 1 else kept)


def line(xs: Iterable[float], ys: Iterable[float | None]) -> list[Point]:
    """The points that have a value."""
    return [(x, y) for x, y in zip(xs, ys, strict=True) if y is not None and math.isfinite(y)]


def bars(points: Sequence[Point]) -> list[Point]:
    """Touching bars, each over the interval that ends at its point. The first only opens one."""
    tops = [(x, y) for (start, _), (end, y) in pairwise(points) for x in (start, end)]
    return [(points[0][0], 0), *tops, (points[-1][0], 0)] if tops else []


def band(xs: Sequence[float], lower: Sequence[float], upper: Sequence[float]) -> list[Point]:
    return line(xs, lower) + line(xs, upper)[::-1]
