"""How a family of growth curves is declared: its formula, its parameters and their search space."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from inspect import cleandoc
from math import inf, log
from typing import Any

import numpy as np

from faultcurve.models.series import Floats, Method

# Stands in for zero where zero itself is a limit of the curve, not a member of the family.
NEARLY_ZERO = 1e-8
# Of starts around a point: how far past the usual ranges they go, and the coordinates they keep.
_BEYOND_USUAL, _SHARE_KEPT = 0.8, 0.4

# (value, the search clock's unit in the user's, all values) -> the value in the user's unit.
Conversion = Callable[[Floats, float, Mapping[str, Floats]], Floats]


@dataclass(frozen=True)
class SearchAxis:
    """A coordinate of the search: linear below `knee` and logarithmic above it.

    The linear part puts a limit at zero a finite step away, where a logarithm would leave a
    plateau on which the search stalls. Starting points are spread over `usual`. The search's clock
    shows 1 at the median fault, so one range suits all data.
    """

    low: float
    high: float
    usual: tuple[float, float]
    knee: float


def logarithmic(low: float, high: float, usual: tuple[float, float]) -> SearchAxis:
    return SearchAxis(low, high, usual, knee=low)


@dataclass(frozen=True)
class Parameter:
    """One of a curve's parameters: where to search for it, and how it changes with the units.

    With no `axis` it is not searched, and stays at `default`: it is the scale, which has a
    closed form, or counts cannot tell it from the others.
    """

    axis: SearchAxis | None = None
    convert: Conversion = lambda value, unit, values: value
    faults: int = 0  # the power of the curve's scale that it carries
    default: float = 1.0
    minimum: float = 0.0
    below: float = inf
    may_vanish: bool = False  # the minimum itself is allowed
    exponent: bool = False  # the formula is handed -ln of it, since it would underflow

    @property
    def estimated(self) -> bool:
        return self.axis is not None or self.faults != 0


def per_time(power: float | str) -> Conversion:
    """For a value in units of time^-power. A name stands for that parameter's value."""

    def convert(value: Floats, unit: float, values: Mapping[str, Floats]) -> Floats:
        if isinstance(power, str):  # the factor may overflow
            return np.where(value == 0, 0.0, value * np.power(unit, -values[power]))
        return np.asarray(value / np.float64(unit) ** power)

    return convert


def log_time(value: Floats, unit: float, values: Mapping[str, Floats]) -> Floats:
    return value + log(unit)


# exp(600) still leaves room below the largest float.
SPEED = SearchAxis(NEARLY_ZERO, 600, usual=(0.05, 60), knee=0.1)
SIZE = SearchAxis(NEARLY_ZERO, 1e8, usual=(0.02, 20), knee=0.1)
SIZE_OR_ZERO = SearchAxis(0, 1e8, usual=(0, 30), knee=0.01)
POWER = logarithmic(1e-4, 1e4, usual=(0.15, 8))

FAULTS = Parameter(faults=1)
RATE = Parameter(SPEED, per_time(1))
ANY_RATE = Parameter(SIZE, per_time(1))
RATE_OR_ZERO = Parameter(SIZE_OR_ZERO, per_time(1), may_vanish=True)
RATIO = Parameter(SIZE)
RATIO_OR_ZERO = Parameter(SIZE_OR_ZERO, may_vanish=True)
SHAPE = Parameter(POWER)

# When an S-shaped curve turns. See `turning_at`.
TURN = SearchAxis(0, 1e6, usual=(0, 5), knee=0.2)


# (t, *parameters) -> faults. Every argument is an array, and they broadcast.
Formula = Callable[..., Floats]

Reparameterisation = Callable[..., tuple[Floats, ...]]

DECLARED: dict[str, "Curve"] = {}


def initial_faults(t: Floats, a: Floats, *others: Floats) -> Floats:
    """The fault content under perfect debugging."""
    return a + 0 * t


@dataclass(frozen=True, eq=False)
class Curve:
    """A family of curves. `growth` is m(t) − m(0).

    content: a(t), the faults present by t, found or not. None when the curve has no such notion.
    at_zero: m(0), from the parameters, where it is not 0.
    reparameterise: maps the axes' values to the searched parameters, where searching these
        directly would mean following a narrow, bent valley.
    rough: a cheap stand-in for a costly formula, good enough to choose among starts.
    guess: the axes' values from the counts and times, if the likelihood is not known ever to have
        a second optimum.
    multimodal: its optima lie far apart, so it gets a wider search.
    same_as: by method, the curve that this one repeats under other parameters.
    """

    name: str
    formula: str
    source: str
    parameters: Mapping[str, Parameter]
    growth: Formula
    content: Formula | None = initial_faults
    at_zero: Callable[..., Floats] | None = None
    reparameterise: Reparameterisation | None = None
    rough: Formula | None = None
    multimodal: bool = False
    same_as: Mapping[Method, str] = field(default_factory=dict)
    guess: Callable[[Floats, Floats], tuple[float, ...]] | None = None

    @cached_property
    def free_parameters(self) -> int:
        """How many parameters the counts can tell apart: the k of AIC."""
        return sum(parameter.estimated for parameter in self.parameters.values())


def curve(name: str, formula: str, source: str, **declared: Any) -> Callable[[Formula], Formula]:
    """Add the decorated function to the catalogue, with its parameters and other fields of `Curve`.

    Its docstring says what each `parameter` means. `help` shows that under the formula.
    """
    # `lambda_` declares lambda.
    parameters = {key.rstrip("_"): p for key, p in declared.items() if isinstance(p, Parameter)}
    others = {key: value for key, value in declared.items() if not isinstance(value, Parameter)}

    def declare(growth: Formula) -> Formula:
        DECLARED[name] = Curve(name, formula, source, parameters, growth, **others)
        growth.__doc__ = f"m(t) = {formula}\n\n{cleandoc(growth.__doc__ or '')}\n\n{source}."
        object.__setattr__(DECLARED[name], "__doc__", growth.__doc__)
        return growth

    return declare


class Space:
    """Points are arrays whose last axis holds one coordinate for each searched parameter."""

    def __init__(self, curve: Curve) -> None:
        self.curve = curve
        axes = {name: p.axis for name, p in curve.parameters.items() if p.axis}
        self.names = tuple(axes)
        self._knees = np.array([axis.knee for axis in axes.values()], dtype=float)
        limits = np.array([(axis.low, axis.high, *axis.usual) for axis in axes.values()])
        low, high, self._first, self._last = np.arcsinh(limits.T / self._knees)
        self.bounds: tuple[Floats, Floats] = (low, high)
        self.limits = low.tolist(), high.tolist()  # the bounds again, for one point at a time
        self._columns = [np.s_[..., n : n + 1] for n in range(len(axes))]
        every = enumerate(curve.parameters.values())
        self._held = [(place, np.array([p.default])) for place, p in every if not p.axis]
        self._powers = np.array([float(p.faults) for p in curve.parameters.values()])
        self._starts: dict[int, Floats] = {}

    def arguments(self, points: Floats) -> list[Floats]:
        """The formula's arguments at unit scale, each with a last axis to meet the times."""
        sizes = self._knees * np.sinh(points)
        searched: Sequence[Floats] = [sizes[column] for column in self._columns]
        if self.curve.reparameterise:
            searched = self.curve.reparameterise(*searched)
        arguments = list(searched)
        for place, default in self._held:
            arguments.insert(place, default)
        return arguments

    def scaled(self, arguments: list[Floats], scales: Floats) -> Floats:
        """The arguments side by side, for the curves that are `scales` times as high."""
        values: Floats = scales**self._powers
        for index, argument in enumerate(arguments):
            values[..., index] *= argument[..., 0]
        return values

    def point(self, sizes: tuple[float, ...]) -> Floats:
        """The nearest within bounds to these values of the axes."""
        low, high = self.bounds
        return np.asarray(np.minimum(np.fmax(np.arcsinh(sizes / self._knees), low), high))

    def starts(self, count: int) -> Floats:
        """Starting points that fill the usual ranges evenly, the same for all data.

        The lowest corner is added: there a curve is slowest, and so can reach the latest fault.
        """
        if count not in self._starts:
            even = self._first + (self._last - self._first) * _even_points(count, len(self.names))
            self._starts[count] = np.vstack([even, self.bounds[0]])
        return self._starts[count]

    def crossed(self, point: Floats, count: int) -> Floats:
        """Starts that each take some coordinates from the point, and the rest from wide ranges."""
        random, shape = np.random.default_rng(0), (count, len(point))
        reach = _BEYOND_USUAL * (self._last - self._first)
        low, high = np.clip([self._first - reach, self._last + reach], *self.bounds)
        return np.where(random.random(shape) < _SHARE_KEPT, point, random.uniform(low, high, shape))


space_of = cache(Space)


def _even_points(count: int, size: int) -> Floats:
    """Roberts's additive sequence in the unit cube, from the generalised golden ratio."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (size + 1))
    strides = ratio ** -np.arange(1.0, size + 1)
    return np.asarray((0.5 + np.outer(np.arange(count), strides)) % 1)
