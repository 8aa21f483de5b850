"""A chart as plain values, which templates/chart.html draws as SVG.

Shapes are stretched to the page's width while labels keep their size, which a picture from a
plotting library cannot do: its labels would shrink with it on a phone.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise

from faultcurve.report import axes

Point = tuple[float, float]

GRID = 1000


@dataclass(frozen=True)
class Trace:
    """A line or a filled shape. `style` names its classes in report.css."""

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
        return sorted(self.drawn[::-1], key=lambda trace: "filled" not in trace.style)

    @cached_property
    def x(self) -> axes.Axis:
        points = (x for trace in self.drawn for x, _ in trace.points)
        return self.x_scale([*points, *(mark.x for mark in self.marks)])

    @cached_property
    def y(self) -> axes.Axis:
        return self.y_scale([y for trace in self.drawn for _, y in trace.points])

    def outline(self, trace: Trace) -> str:
        """The trace on the grid. Points that share a column give only their ends and extremes."""
        cells = (
            (round(GRID * self.x.share(x)), round(GRID * (1 - self.y.share(y))))
            for x, y in trace.points
        )
        kept = []
        for x, column in groupby(cells, key=lambda cell: cell[0]):
            ys = [y for _, y in column]
            kept += [f"{x},{y}" for y, _ in groupby((ys[0], min(ys), max(ys), ys[-1]))]
        # A lone point is drawn as a line of no length, which its round cap makes a dot.
        return " ".join(kept * 2 if len(kept) == 1 else kept)


def line(xs: Iterable[float], ys: Iterable[float | None]) -> list[Point]:
    """The points that have a value."""
    return [(x, y) for x, y in zip(xs, ys, strict=True) if y is not None and math.isfinite(y)]


def steps(edges: Sequence[float], heights: Sequence[float]) -> list[Point]:
    """The outline of touching bars, from the floor and back to it."""
    tops = [(x, y) for pair, y in zip(pairwise(edges), heights, strict=True) for x in pair]
    return [(edges[0], 0), *tops, (edges[-1], 0)] if tops else []


def band(xs: Sequence[float], lower: Sequence[float], upper: Sequence[float]) -> list[Point]:
    return line(xs, lower) + line(xs, upper)[::-1]
