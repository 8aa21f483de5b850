"""The time from a fault's detection to its correction.

A family is searched in coordinates that do not depend on the time unit: times are in spans of the
release's window. Parameters broadcast against times.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy import special

from faultcurve.models.series import Floats

Values = Floats | float


class Delay(ABC):
    names: tuple[str, ...]  # the rate comes last
    bounds: tuple[tuple[float, float], ...]
    starts: tuple[tuple[float, ...], ...]

    @abstractmethod
    def parameters(self, coordinates: Sequence[Floats]) -> tuple[Floats, ...]:
        """The parameters at a point of the search."""

    @abstractmethod
    def distribution(self, t: Floats, *parameters: Values) -> tuple[Floats, Floats]:
        """P(delay ≤ t) and P(delay > t), each accurate in its own tail."""

    @abstractmethod
    def log_density(self, t: Floats, *parameters: Values) -> Floats: ...

    @abstractmethod
    def shortfall(self, t: Floats, detection_rate: Values, *parameters: Values) -> Floats:
        """P(delay ≤ t < detection + delay), for an exponential time to detection."""

    def sample(self, random: np.random.Generator, coordinates: Floats, count: int) -> Floats:
        *shape, rate = self.parameters(list(coordinates))
        return np.asarray(random.gamma(shape or 1.0, 1 / rate, count))


class _Exponential(Delay):
    names = ("mu",)
    bounds = ((1e-6, 14.0),)
    starts = ((0.3,), (1.5,), (3.0,), (5.0,))

    def parameters(self, coordinates: Sequence[Floats]) -> tuple[Floats, ...]:
        return (np.sinh(coordinates[0]),)

    def distribution(self, t: Floats, *parameters: Values) -> tuple[Floats, Floats]:
        (rate,) = parameters
        return -np.expm1(-rate * t), np.exp(-rate * t)

    def log_density(self, t: Floats, *parameters: Values) -> Floats:
        (rate,) = parameters
        return np.asarray(np.log(rate) - rate * t)

    def shortfall(self, t: Floats, detection_rate: Values, *parameters: Values) -> Floats:
        # Yang 2016, eq. 9, in a form that is also exact at μ = γ.
        (rate,) = parameters
        slower = np.minimum(rate, detection_rate)
        gap = np.abs(rate - detection_rate)
        return np.asarray(rate * t * np.exp(-slower * t) * special.exprel(-gap * t))


class _Gamma(Delay):
    names = ("alpha", "beta")
    # ln shape and ln mean. A small shape needs an enormous mean to leave any fault waiting.
    bounds = ((-4.0, 9.0), (-12.0, 40.0))
    starts = (
        *((-1.5, mean) for mean in (-1.5, 2.0)),
        *((0.0, mean) for mean in (-3.5, -1.5, 0.5)),
        *((2.0, mean) for mean in (-2.5, -1.2, -0.3)),
        *((4.5, mean) for mean in (-1.6, -0.9, -0.4, -0.1)),
    )

    def parameters(self, coordinates: Sequence[Floats]) -> tuple[Floats, ...]:
        log_shape, log_mean = coordinates
        return np.exp(log_shape), np.exp(log_shape - log_mean)

    def distribution(self, t: Floats, *parameters: Values) -> tuple[Floats, Floats]:
        shape, scaled = np.broadcast_arrays(parameters[0], parameters[1] * t)
        below = np.asarray(special.gammainc(shape, scaled))
        above = np.asarray(1 - below)
        tail = above < 1e-4
        above[tail] = special.gammaincc(shape[tail], scaled[tail])
        return below, above

    def log_density(self, t: Floats, *parameters: Values) -> Floats:
        shape, rate = parameters
        return np.asarray(shape * np.log(rate * t) - np.log(t) - rate * t - special.gammaln(shape))

    def shortfall(self, t: Floats, detection_rate: Values, *parameters: Values) -> Floats:
        # Yang 2016, eq. 10, repaired. Its 1F1 overflows, so each side of (β − γ)t = α gets the
        # equivalent form that stays bounded there.
        shape, delayed, detected = np.broadcast_arrays(
            parameters[0], parameters[1] * t, detection_rate * t
        )
        result = np.empty(shape.shape)
        late = delayed - detected > shape
        a, b, g = shape[late], delayed[late], detected[late]
        result[late] = np.exp(-g - a * np.log1p(-g / b)) * special.gammainc(a, b - g)
        a, b, g = shape[~late], delayed[~late], detected[~late]
        poisson_term = np.exp(special.xlogy(a, b) - b - special.gammaln(a + 1))
        result[~late] = poisson_term * special.hyp1f1(1, a + 1, b - g)
        return result


DELAYS: dict[str, Delay] = {"exponential": _Exponential(), "gamma": _Gamma()}
