"""The textbook curves, which the papers compare their own against."""

from dataclasses import replace

import numpy as np
from scipy.special import gammainc

from faultcurve.models.curve import (
    ANY_RATE,
    FAULTS,
    NEARLY_ZERO,
    RATE,
    RATE_OR_ZERO,
    SHAPE,
    SIZE,
    SIZE_OR_ZERO,
    SPEED,
    TURN,
    Parameter,
    SearchAxis,
    curve,
    per_time,
)
from faultcurve.models.curves import guesses
from faultcurve.models.series import Floats

INFLECTION = Parameter(TURN, may_vanish=True)
SOME_INFLECTION = Parameter(replace(TURN, low=NEARLY_ZERO, usual=(NEARLY_ZERO, TURN.usual[1])))


def turning_at(rate: Floats, turn: Floats, *others: Floats) -> tuple[Floats, ...]:
    """Searches ln(1 + β)/b in place of β, so that steepening a curve does not also move it."""
    return rate, np.expm1(np.minimum(rate * turn, 600)), *others


def growing_linearly(t: Floats, a: Floats, *others: Floats) -> Floats:
    """The fault content a(1 + αt), α being the last parameter."""
    return a * (1 + others[-1] * t)


def _inflection_guess(counts: Floats, t: Floats) -> guesses.Pair:
    odds, rate = guesses.logistic(*guesses.in_time(counts, t))
    return rate, np.logaddexp(0, rate - np.log(odds)) / rate


def _gompertz_guess(counts: Floats, t: Floats) -> guesses.Pair:
    slope, bend = guesses.in_time(counts, t)
    return guesses.least_extreme(-slope, bend)


@curve(
    "goel-okumoto",
    "a(1 - exp(-bt))",
    "Goel and Okumoto 1979",
    guess=guesses.exponential,
    a=FAULTS,
    b=ANY_RATE,
)
def goel_okumoto(t: Floats, a: Floats, b: Floats) -> Floats:
    """There are `a` faults, and each is found at the constant rate `b`."""
    return -a * np.expm1(-b * t)


@curve("delayed-s", "a(1 - (1 + bt)exp(-bt))", "Yamada, Ohba and Osaki 1983", a=FAULTS, b=ANY_RATE)
def delayed_s(t: Floats, a: Floats, b: Floats) -> Floats:
    """Each of `a` faults is first noticed and then isolated, both at the rate `b`."""
    return np.asarray(a * gammainc(2, b * t))


@curve(
    "inflection-s",
    "a(1 - exp(-bt)) / (1 + beta exp(-bt))",
    "Wang and Zhang 2024, table 2 (ISS)",
    guess=_inflection_guess,
    reparameterise=turning_at,
    a=FAULTS,
    b=RATE,
    beta=INFLECTION,
)
def inflection_s(t: Floats, a: Floats, b: Floats, beta: Floats) -> Floats:
    """Each of `a` faults is found at a rate that rises to `b`. `beta` is the ratio of the faults
    that others mask to those that can be found at once.
    """
    exponent = -b * t
    return -a * np.expm1(exponent) / (1 + beta * np.exp(exponent))


def median_share(rate: Floats, turn: Floats) -> Floats:
    """The share of its total that `inflection-s` has reached at the median fault."""
    one = np.ones(1)
    return inflection_s(one, one, *turning_at(rate, turn))


@curve(
    "weibull",
    "a(1 - exp(-b t^c))",
    "Wang and Zhang 2024, table 2 (GGO)",
    guess=lambda counts, t: guesses.least_extreme(*guesses.in_log_time(counts, t)),
    a=FAULTS,
    b=Parameter(SIZE, per_time("c")),
    c=SHAPE,
)
def weibull(t: Floats, a: Floats, b: Floats, c: Floats) -> Floats:
    """There are `a` faults. `b` scales the rate of finding each, which rises with time if the shape
    `c` is above 1 and falls if it is below.
    """
    return goel_okumoto(t**c, a, b)


@curve(
    "logistic",
    "a / (1 + c exp(-bt)); by mle, less m(0)",
    "Chen and Huang 2023, table 2",
    at_zero=lambda a, b, c: a / (1 + c),
    reparameterise=turning_at,
    same_as={"mle": "inflection-s"},
    a=FAULTS,
    b=RATE,
    c=SOME_INFLECTION,
)
def logistic(t: Floats, a: Floats, b: Floats, c: Floats) -> Floats:
    """The count grows at the rate `b` towards `a` faults. `c` is the ratio of unfound to found
    faults at t = 0.
    """
    return inflection_s(t, a * (c / (1 + c)), b, c)


@curve(
    "gompertz",
    "a p^(c^t); by mle, less m(0)",
    "Chen and Huang 2023, table 2",
    at_zero=lambda a, p, c: a * np.exp(-p),
    reparameterise=lambda depth, rate: (depth * np.exp(rate), rate),
    guess=_gompertz_guess,
    a=FAULTS,
    p=Parameter(SearchAxis(NEARLY_ZERO, 600, usual=(0.01, 100), knee=0.05), below=1, exponent=True),
    c=Parameter(SPEED, per_time(1), below=1, exponent=True),
)
def gompertz(t: Floats, a: Floats, depth: Floats, rate: Floats) -> Floats:
    """Of `a` faults the share `p` is found at t = 0. The logarithm of the share found shrinks by
    the factor `c` in each unit of time.
    """
    exponent = -rate * t
    return -a * np.exp(-depth * np.exp(exponent)) * np.expm1(depth * np.expm1(exponent))


@curve(
    "yamada-imperfect",
    "a[(1 - exp(-bt))(1 - alpha/b) + alpha t]",
    "Yamada; Wang and Zhang 2024, table 2",
    content=growing_linearly,
    multimodal=True,
    a=FAULTS,
    # Far enough to find a second optimum: a jump at the start, then a straight line.
    b=replace(ANY_RATE, axis=replace(SIZE, usual=(0.05, 2000))),
    alpha=replace(RATE_OR_ZERO, axis=replace(SIZE_OR_ZERO, usual=(0, 300))),
)
def yamada_imperfect(t: Floats, a: Floats, b: Floats, alpha: Floats) -> Floats:
    """There are `a` faults at first, and the share `alpha` of that is added in each unit of time.
    Each is found at the rate `b`.
    """
    x = b * t
    found = -np.expm1(-x)
    series = x * x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x / 120)))
    return a * (found + alpha / b * np.where(x < 2e-3, series, x - found))


@curve(
    "pham-nordmann-zhang",
    "a[(1 - exp(-bt))(1 - alpha/b) + alpha t] / (1 + beta exp(-bt))",
    "Pham, Nordmann and Zhang 1999",
    content=growing_linearly,
    reparameterise=turning_at,
    a=FAULTS,
    b=RATE,
    beta=INFLECTION,
    alpha=RATE_OR_ZERO,
)
def pham_nordmann_zhang(t: Floats, a: Floats, b: Floats, beta: Floats, alpha: Floats) -> Floats:
    """There are `a` faults at first, and the share `alpha` of that is added in each unit of time.
    Each is found at a rate that rises to `b`, from 1 + `beta` times less.
    """
    return yamada_imperfect(t, a, b, alpha) / (1 + beta * np.exp(-b * t))


@curve(
    "musa-okumoto",
    "ln(1 + lambda theta t) / theta",
    "Musa and Okumoto 1984",
    content=None,
    lambda_=replace(ANY_RATE, faults=1),
    theta=Parameter(faults=-1),
)
def musa_okumoto(t: Floats, intensity: Floats, theta: Floats) -> Floats:
    """Faults come at the rate `lambda` at first, and each lowers its logarithm by `theta`."""
    return np.log1p(intensity * theta * t) / theta


@curve(
    "power-law",
    "a t^b",
    "Duane; Crow (AMSAA)",
    content=None,
    a=replace(FAULTS, convert=per_time("b")),
    b=SHAPE,
)
def power_law(t: Floats, a: Floats, b: Floats) -> Floats:
    """`a` faults are found by t = 1. Their rate falls if the power `b` is below 1."""
    return a * t**b
