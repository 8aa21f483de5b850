"""Kinds of parameter: where to search for one, and how it changes with the units.

The search runs on a clock that shows 1 at the median fault, so one range suits all data.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf, log

import numpy as np

# Stands in for zero where zero itself is a limit of the curve, not a member of the family.
NEARLY_ZERO = 1e-8

# (value, the search clock's unit in the user's, all values) -> the value in the user's unit.
Conversion = Callable[[float, float, Mapping[str, float]], float]


@dataclass(frozen=True)
class Axis:
    """A coordinate of the search: linear below `knee` and logarithmic above it.

    The linear part puts a limit at zero a finite step away, where a logarithm would leave a
    plateau on which the search stalls. Starting points are spread over `usual`.
    """

    low: float
    high: float
    usual: tuple[float, float]
    knee: float


def logarithmic(low: float, high: float, usual: tuple[float, float]) -> Axis:
    return Axis(low, high, usual, knee=low)


@dataclass(frozen=True)
class Parameter:
    """One of a curve's parameters.

    With no `axis` it is not searched, and stays at `default`: it is the scale, which has a
    closed form, or counts cannot tell it from the others.
    """

    axis: Axis | None = None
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

    def convert(value: float, unit: float, values: Mapping[str, float]) -> float:
        exponent = values[power] if isinstance(power, str) else power
        return float(value * np.power(unit, -exponent)) if value else 0.0

    return convert


def log_time(value: float, unit: float, values: Mapping[str, float]) -> float:
    return value + log(unit)


# exp(600) still leaves room below the largest float.
SPEED = Axis(NEARLY_ZERO, 600, usual=(0.05, 60), knee=0.1)
SIZE = Axis(NEARLY_ZERO, 1e8, usual=(0.02, 20), knee=0.1)
SIZE_OR_ZERO = Axis(0, 1e8, usual=(0, 30), knee=0.01)
POWER = logarithmic(1e-4, 1e4, usual=(0.15, 8))

FAULTS = Parameter(faults=1)
RATE = Parameter(SPEED, per_time(1))
RATE_OR_ZERO = Parameter(SIZE_OR_ZERO, per_time(1), may_vanish=True)
RATIO = Parameter(SIZE)
RATIO_OR_ZERO = Parameter(SIZE_OR_ZERO, may_vanish=True)
SHAPE = Parameter(POWER)

# When an S-shaped curve turns. See `turning_at`.
TURN = Axis(0, 1e6, usual=(0, 5), knee=0.2)
