"""A curve's search space: the coordinates in which the optimiser moves."""

from functools import cache

import numpy as np

from faultcurve.models.curve import Curve
from faultcurve.models.series import Floats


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
        self._held = [None if p.axis else np.array([p.default]) for p in curve.parameters.values()]

    def arguments(self, points: Floats) -> list[Floats]:
        """The formula's arguments at unit scale, each with a last axis to meet the times."""
        sizes = self._knees * np.sinh(points)
        columns = [sizes[..., index, None] for index in range(len(self.names))]
        searched = iter(self.curve.untangle(*columns) if self.curve.untangle else columns)
        return [next(searched) if held is None else held for held in self._held]

    def values(self, point: Floats, scale: float) -> tuple[float, ...]:
        """The formula's arguments for the curve at one point, multiplied by the scale."""
        parameters = self.curve.parameters.values()
        return tuple(
            float(argument[0] * np.power(scale, parameter.faults))
            for argument, parameter in zip(self.arguments(point), parameters, strict=True)
        )

    def spread(self, count: int) -> Floats:
        """Starting points that fill the usual ranges evenly, the same for all data.

        The lowest corner is added: there a curve is slowest, and so can reach the latest fault.
        """
        even = self._first + (self._last - self._first) * _even_points(count, len(self.names))
        return np.vstack([even, self.bounds[0]])


@cache
def space_of(curve: Curve) -> Space:
    return Space(curve)


@cache
def _even_points(count: int, size: int) -> Floats:
    """Roberts's additive sequence in the unit cube, from the generalised golden ratio."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (size + 1))
    strides = ratio ** -np.arange(1.0, size + 1)
    return np.asarray((0.5 + np.outer(np.arange(count), strides)) % 1)
