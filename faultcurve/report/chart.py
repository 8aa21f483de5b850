"""A chart as plain values, which templates/chart.html draws as SVG.

Shapes are stretched to the page's width while labels keep their size, which a picture from a
plotting library cannot do: its labels would shrink with it on a phone.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from operator import itemgetter

from faultcurve.report import axes

Point = tuple[float, float]

GRID = 1000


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
    x_scale: axes.Scale
    y_scale: axes.Scale = axes.amounts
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
    def x(self) -> axes.Axis:
        points = (x for trace in self.drawn for x, _ in trace.points)
        return self.x_scale([*points, *(mark.x for mark in self.marks)])

    @cached_property
    def y(self) -> axes.Axis:
        return self.y_scale([y for trace in self.drawn for _, y in trace.points])

    def outline(self, trace: Trace) -> str:
        """The trace on the grid, less the points that would not show."""
        level_runs = (list(run) for _, run in groupby(trace.points, key=itemgetter(1)))
        cells = (
            (round(GRID * self.x.share(x)), round(GRID * (1 - self.y.share(y))))
            for run in level_runs
            for x, y in run[:1] + run[1:][-1:]
        )
        kept = []
        for x, column in groupby(cells, key=itemgetter(0)):
            ys = [y for _, y in column]
            extremes = ys if len(ys) <= 4 else (ys[0], min(ys), max(ys), ys[-1])
            kept += [f"{x},{y}" for y in extremes]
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
