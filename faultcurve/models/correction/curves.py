"""One release's detection and correction curves (Yang 2016, eq. 4, 9, 10 and 14).

The delay is the time from a fault's detection to its correction. A family of delays is searched in
coordinates that do not depend on the time unit: times are in spans of the release's window.
Parameters broadcast against times.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from faultcurve.errors import ModelInputError
from faultcurve.models.series import Floats, Values, floats

BACKLOG_PREFIX = "backlog_"
FIXED_SHARE = "fixed_share"


class Delay(ABC):
    names: tuple[str, ...]  # the rate comes last
    bounds: tuple[tuple[float, float], ...]
    starts: tuple[tuple[float, ...], ...]

    @abstractmethod
    def parameters(self, coordinates: Sequence[Floats]) -> tuple[Floats, ...]:
        """The parameters at a point of the search."""

    @abstractmethod
    def below(self, t: Floats, *parameters: Values) -> Floats:
        """P(delay ≤ t)."""

    @abstractmethod
    def distribution(self, t: Floats, *parameters: Values) -> tuple[Floats, Floats]:
        """P(delay ≤ t) and P(delay > t), each accurate in its own tail."""

    @abstractmethod
    def log_density(self, t: Floats, log_t: Floats, *parameters: Values) -> Floats:
        """Linear in t and in ln t, so that their means give the mean over many delays."""

    @abstractmethod
    def shortfall(self, t: Floats, detection_rate: Values, *parameters: Values) -> Floats:
        """P(delay ≤ t < detection + delay), for an exponential time to detection."""

    def corrected(self, t: Floats, detection_rate: Values, *parameters: Values) -> Floats:
        """P(detection + delay ≤ t)."""
        return self.below(t, *parameters) - self.shortfall(t, detection_rate, *parameters)


class _Exponential(Delay):
    names = ("mu",)
    bounds = ((1e-6, 14.0),)
    starts = ((0.3,), (1.5,), (3.0,), (5.0,))

    def parameters(self, coordinates: Sequence[Floats]) -> tuple[Floats, ...]:
        return (np.sinh(coordinates[0]),)

    def below(self, t: Floats, *parameters: Values) -> Floats:
        return -np.expm1(-parameters[0] * t)

    def distribution(self, t: Floats, *parameters: Values) -> tuple[Floats, Floats]:
        return self.below(t, *parameters), np.exp(-parameters[0] * t)

    def log_density(self, t: Floats, log_t: Floats, *parameters: Values) -> Floats:
        (rate,) = parameters
        return np.asarray(np.log(rate) - rate * t)

    def shortfall(self, t: Floats, detection_rate: Values, *parameters: Values) -> Floats:
        # Yang 2016, eq. 9, in a form that is also exact at μ = γ.
        (rate,) = parameters
        slower = np.minimum(rate, detection_rate)
        gap = np.maximum(np.abs(rate - detection_rate), 1e-30 * rate)
        return np.asarray(-rate / gap * np.exp(-slower * t) * np.expm1(-gap * t))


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

    def below(self, t: Floats, *parameters: Values) -> Floats:
        return np.asarray(special.gammainc(parameters[0], parameters[1] * t))

    def distribution(self, t: Floats, *parameters: Values) -> tuple[Floats, Floats]:
        shape, scaled = np.broadcast_arrays(parameters[0], parameters[1] * t)
        below = self.below(t, *parameters)
        above = np.asarray(1 - below)
        tail = above < 1e-4
        above[tail] = special.gammaincc(shape[tail], scaled[tail])
        return below, above

    def log_density(self, t: Floats, log_t: Floats, *parameters: Values) -> Floats:
        shape, rate = parameters
        return np.asarray(
            shape * np.log(rate) - special.gammaln(shape) + (shape - 1) * log_t - rate * t
        )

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


def numbered(name: str, release: int) -> str:
    """A parameter's name in a chain, whose releases Yang numbers from 1."""
    return f"{name}_{release + 1}"


@dataclass(frozen=True)
class ReleaseCurves:
    """On the release's own clock, counting from 0 at the start of its window."""

    delay: str
    params: dict[str, float] = field(hash=False)
    backlog: float = 0.0  # faults detected earlier and still uncorrected at the start

    def mean(self, t: ArrayLike) -> Floats:
        """Expected faults detected by `t`."""
        return np.asarray(self.params["a"] * -np.expm1(-self.params["gamma"] * _from_zero(t)))

    def corrected(self, t: ArrayLike) -> Floats:
        """Expected faults corrected by `t`, those of the backlog included."""
        times, delay = _from_zero(t), DELAYS[self.delay]
        flat = times.ravel()
        own = [self.params[name] for name in delay.names]
        done = np.maximum(delay.corrected(flat, self.params["gamma"], *own), 0)
        corrected = (self.correctable - self.backlog) * done
        if self.backlog:
            carried = [self.params[BACKLOG_PREFIX + name] for name in delay.names]
            corrected += self.backlog * delay.below(flat, *carried)
        return corrected.reshape(times.shape)

    @property
    def correctable(self) -> float:
        """Faults corrected in the long run."""
        return self.params["a"] * self.params.get(FIXED_SHARE, 1.0) + self.backlog

    def backlog_at(self, t: float) -> float:
        return max(float(self.backlog + self.mean(t) - self.corrected(t)), 0.0)


def _from_zero(t: ArrayLike) -> Floats:
    return np.asarray(np.maximum(floats(t), 0.0))


def given_release(
    params: Mapping[str, float], backlog: float | None = None, suffix: str = ""
) -> ReleaseCurves:
    """The names choose the delay: mu for an exponential one, alpha and beta for a gamma.

    `backlog` is None for a release with none before it. Messages end each name in `suffix`.
    """
    delay = "exponential" if {"alpha", "beta"}.isdisjoint(params) else "gamma"
    needed = ["a", "gamma", *DELAYS[delay].names]
    if backlog is not None:
        needed += [BACKLOG_PREFIX + name for name in DELAYS[delay].names]
    takes = f"With {delay} delays it takes {', '.join(name + suffix for name in needed)}."
    if unknown := [name for name in params if name not in (*needed, FIXED_SHARE)]:
        raise ModelInputError(f"The model has no parameter {unknown[0] + suffix!r}. {takes}")
    if missing := [name + suffix for name in needed if name not in params]:
        raise ModelInputError(f"The model needs a value for {', '.join(missing)}. {takes}")
    for name, value in params.items():
        most = 1 if name == FIXED_SHARE else math.inf
        if not (0 < value <= most and math.isfinite(value)):
            rule = "at most 1" if most == 1 else "finite"
            raise ModelInputError(
                f"The parameter {name + suffix} is {value:g}. It must be above 0 and {rule}."
            )
    return ReleaseCurves(delay, dict(params), backlog or 0.0)
