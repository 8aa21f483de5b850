"""Curves a·F(t), F being the distribution of the time at which a fault is found."""

from dataclasses import replace
from math import inf, sqrt

import numpy as np
from scipy.special import erfcx, gammainc, log_ndtr, ndtr

from faultcurve.models.curve import (
    FAULTS,
    NEARLY_ZERO,
    RATIO,
    SHAPE,
    SIZE,
    Parameter,
    SearchAxis,
    curve,
    log_time,
    logarithmic,
    per_time,
)
from faultcurve.models.curves import guesses
from faultcurve.models.series import Floats

_SOURCE = "pysrat 0.2.7"

# Below -35 the normal distribution function leaves too few digits above the smallest float.
_SCORE = SearchAxis(-35, 1000, usual=(-12, 6), knee=1)
_STEEPNESS = logarithmic(1e-5, 1e4, usual=(0.05, 10))


def _location(axis: SearchAxis) -> Parameter:
    return Parameter(axis, per_time(-1), minimum=-inf)


def _log_location(axis: SearchAxis) -> Parameter:
    return Parameter(axis, log_time, minimum=-inf)


def _log_normal_guess(counts: Floats, t: Floats) -> guesses.Pair:
    """The least steepness keeps the standard score within its range."""
    slope, bend = guesses.in_log_time(counts, t)
    steepness = max(np.sqrt(bend), slope / -_SCORE.low)
    return -slope / steepness, steepness


def _gumbel_guess(counts: Floats, t: Floats) -> guesses.Pair:
    depth, rate = guesses.least_extreme(*guesses.in_time(counts, t))
    return -depth * np.expm1(-rate), rate


@curve(
    "gamma",
    "a P(shape, rate t), P the regularised incomplete gamma function",
    _SOURCE,
    reparameterise=lambda shape, speed: (shape, shape * speed),
    guess=guesses.gamma,
    a=FAULTS,
    shape=Parameter(logarithmic(1e-4, 1e6, usual=(0.2, 30))),
    rate=Parameter(replace(SIZE, usual=(0.01, 2)), per_time(1)),
)
def gamma(t: Floats, a: Floats, shape: Floats, rate: Floats) -> Floats:
    """Each of `a` faults is found after `shape` stages, each of which passes at the `rate`."""
    return np.asarray(a * gammainc(shape, rate * t))


@curve(
    "pareto",
    "a(1 - (1 + t/scale)^-shape)",
    _SOURCE,
    reparameterise=lambda hazard, slowing: (hazard / slowing, 1 / slowing),
    a=FAULTS,
    shape=RATIO,
    scale=Parameter(replace(SIZE, usual=(NEARLY_ZERO, 50)), per_time(-1)),
)
def pareto(t: Floats, a: Floats, shape: Floats, scale: Floats) -> Floats:
    """Each of `a` faults has a rate of its own, gamma distributed with this `shape`. The rate of
    those left has halved by the time `scale`.
    """
    return -a * np.expm1(-shape * np.log1p(t / scale))


@curve(
    "log-normal",
    "a Phi((ln t - mu)/sigma)",
    _SOURCE,
    reparameterise=lambda score, steepness: (-score / steepness, 1 / steepness),
    guess=_log_normal_guess,
    a=FAULTS,
    mu=_log_location(replace(_SCORE, usual=(-12, 1))),
    sigma=Parameter(_STEEPNESS),
)
def log_normal(t: Floats, a: Floats, mu: Floats, sigma: Floats) -> Floats:
    """Of `a` faults' times, the logarithm has the mean `mu` and standard deviation `sigma`."""
    return np.asarray(a * ndtr((np.log(t) - mu) / sigma))


@curve(
    "log-logistic",
    "a / (1 + exp(-(ln t - mu)/sigma))",
    _SOURCE,
    reparameterise=lambda odds, power: (-np.log(odds) / power, 1 / power),
    guess=lambda counts, t: guesses.logistic(*guesses.in_log_time(counts, t)),
    a=FAULTS,
    mu=_log_location(SIZE),
    sigma=SHAPE,
)
def log_logistic(t: Floats, a: Floats, mu: Floats, sigma: Floats) -> Floats:
    """Of `a` faults' times, the logarithm has the median `mu` and the scale `sigma`."""
    return np.asarray(a / (1 + np.exp((mu - np.log(t)) / sigma)))


@curve(
    "frechet",
    "a exp(-exp(-(ln t - mu)/sigma))",
    _SOURCE,
    reparameterise=lambda depth, steepness: (np.log(depth) / steepness, 1 / steepness),
    a=FAULTS,
    mu=_log_location(logarithmic(1e-8, 600, usual=(0.2, 100))),
    sigma=Parameter(replace(_STEEPNESS, usual=(0.01, 10))),
)
def frechet(t: Floats, a: Floats, mu: Floats, sigma: Floats) -> Floats:
    """Of `a` faults' times, the logarithm has the mode `mu` and the scale `sigma`."""
    return a * np.exp(-np.exp((mu - np.log(t)) / sigma))


def _from_natural(slope: Floats, bend: Floats) -> tuple[Floats, Floats]:
    """mu and sigma from the log-density's slope at the median and its bend, in which the
    likelihood has no bent valley. The least bend keeps the standard score within its range."""
    variance = 1 / (bend + np.maximum(slope / -_SCORE.low, slope / -_SCORE.high) ** 2)
    return 1 + slope * variance, np.sqrt(variance)


@curve(
    "truncated-normal",
    "a(1 - Phi((mu - t)/sigma) / Phi(mu/sigma))",
    _SOURCE,
    reparameterise=_from_natural,
    guess=guesses.in_time,
    a=FAULTS,
    mu=_location(SearchAxis(-1e6, 1e6, usual=(-1, 2), knee=1)),
    sigma=Parameter(SearchAxis(1e-10, 1e8, usual=(1e-10, 50), knee=0.01), per_time(-1)),
)
def truncated_normal(t: Floats, a: Floats, mu: Floats, sigma: Floats) -> Floats:
    """The rate at which `a` faults are found is a bell of width `sigma`, peaking at time `mu`."""
    start, span = -mu / sigma, t / sigma
    if start.min() > 3:  # far in the tail, where the two logarithms below would cancel
        tails = erfcx((start + span) * sqrt(0.5)) / erfcx(start * sqrt(0.5))
        return np.asarray(-a * np.expm1(np.log(tails) - span * (span / 2 + start)))
    return np.asarray(-a * np.expm1(log_ndtr(-start - span) - log_ndtr(-start)))


@curve(
    "truncated-gumbel-min",
    "a(1 - exp(exp(-mu/sigma) - exp((t - mu)/sigma)))",
    _SOURCE,
    reparameterise=lambda hazard, rate: (1 - np.log(hazard / -np.expm1(-rate)) / rate, 1 / rate),
    guess=_gumbel_guess,
    a=FAULTS,
    mu=_location(SIZE),
    sigma=Parameter(SIZE, per_time(-1)),
)
def truncated_gumbel_min(t: Floats, a: Floats, mu: Floats, sigma: Floats) -> Floats:
    """There are `a` faults. Their rate peaks at time `mu`, and that of finding each grows by a
    factor of e in the time `sigma`.
    """
    hazard: Floats = -np.exp((t - mu) / sigma) * np.expm1(-t / sigma)
    return -a * np.expm1(-hazard)
