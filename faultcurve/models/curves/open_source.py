"""The curves for open-source software in Wang and Zhang's comparison."""

from dataclasses import replace
from typing import Any

import numpy as np

from faultcurve.models.curve import curve
from faultcurve.models.curves.classic import ANY_RATE, goel_okumoto, odds_at_median
from faultcurve.models.parameters import (
    FAULTS,
    RATE,
    RATIO_OR_ZERO,
    SIZE,
    SIZE_OR_ZERO,
    Axis,
    Parameter,
    logarithmic,
    per_time,
)
from faultcurve.models.series import Floats

_CONTENT = "exp(1 - exp(-theta t^d) + sigma^2 t/2)"


@curve(
    "li",
    "a(1 - exp(-N[1/(1 + phi exp(-bt)) - 1/(1 + phi)]))",
    "Li, Li, Xie and Ng 2011; Wang and Zhang 2024, table 2",
    # The search is over Nφ/(1 + φ), the exponent's final value, which stays finite as φ → 0.
    untangle=lambda rate, odds, final: odds_at_median(
        rate, odds, final * (1 + np.exp(-rate) / odds)
    ),
    a=FAULTS,
    b=RATE,
    phi=Parameter(replace(SIZE, knee=0.01)),
    N=Parameter(replace(SIZE, usual=(0.1, 300))),
)
def li(t: Floats, a: Floats, b: Floats, phi: Floats, n: Floats) -> Floats:
    exponent = -b * t
    share = -np.expm1(exponent) / (1 + phi * np.exp(exponent))
    return goel_okumoto(share, a, n * (phi / (1 + phi)))


@curve(
    "wang-mi",
    "a^d u / (1 + beta exp(u)); u = 1 - exp(-bt)",
    "Wang and Mi 2019; Wang and Zhang 2024, table 2",
    content=lambda t, a, b, beta, d: a**d / (1 + beta * np.e) + 0 * t,
    a=FAULTS,
    b=ANY_RATE,
    beta=Parameter(replace(SIZE_OR_ZERO, knee=0.3), may_vanish=True),
    d=Parameter(),
)
def wang_mi(t: Floats, a: Floats, b: Floats, beta: Floats, d: Floats) -> Floats:
    u = -np.expm1(-b * t)
    return a**d * u / (1 + beta * np.exp(u))


def _drifting_content(
    t: Floats, a: Floats, b: Floats, beta: Floats, theta: Floats, d: Floats, sigma: Floats
) -> Floats:
    return a * np.exp(sigma**2 / 2 * t - np.expm1(-_introduction(t, theta, d)))


def _introduction(t: Floats, theta: Floats, d: Floats) -> Floats:
    """θ·t^d, which stays 0 at θ = 0 where the power overflows."""
    return theta * np.minimum(t**d, 1e290)


_WANG_ZHANG: dict[str, Any] = {
    "content": _drifting_content,
    # θ^(1/d) is the rate at which faults are introduced, whatever d is.
    "untangle": lambda rate, odds, onset, d, variance: odds_at_median(
        rate, odds, onset**d, d, np.sqrt(variance)
    ),
    "a": FAULTS,
    "b": RATE,
    "beta": RATIO_OR_ZERO,
    "theta": Parameter(Axis(0, 1e3, usual=(0.1, 5), knee=0.01), per_time("d"), may_vanish=True),
    "d": Parameter(logarithmic(1e-2, 100, usual=(0.5, 20))),
    "sigma": Parameter(Axis(0, 600, usual=(0, 2), knee=0.01), per_time(0.5), may_vanish=True),
}


@curve(
    "wang-zhang",
    f"a[{_CONTENT} - (sigma^2 exp(sigma^2 t/2) + 2b exp(-bt)) / (2b + sigma^2)]"
    " / (1 + beta exp(-bt))",
    "Wang and Zhang 2024, eq. 5",
    **_WANG_ZHANG,
)
def wang_zhang(
    t: Floats, a: Floats, b: Floats, beta: Floats, theta: Floats, d: Floats, sigma: Floats
) -> Floats:
    drift = sigma**2 / 2
    introduced = np.expm1(-np.expm1(-_introduction(t, theta, d)))
    initial = -b / (b + drift) * np.expm1(-(b + drift) * t)
    return a * np.exp(drift * t) * (initial + introduced) / (1 + beta * np.exp(-b * t))


def _crowded_nodes(count: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on (0, 1), drawn towards both ends."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    x = (nodes + 1) / 2
    return x * x * (3 - 2 * x), 3 * x * (1 - x) * weights


_NODES, _WEIGHTS = _crowded_nodes(20)
_ALL_INTRODUCED = 30.0  # the θ·t^d past which no more faults come, to 13 digits


@curve(
    "wang-zhang-exact",
    f"the solution of dm/dt = b(a {_CONTENT} - m) / (1 + beta exp(-bt))",
    "Wang and Zhang 2024, the equation that eq. 5 approximates",
    **_WANG_ZHANG,
)
def wang_zhang_exact(
    t: Floats, a: Floats, b: Floats, beta: Floats, theta: Floats, d: Floats, sigma: Floats
) -> Floats:
    # By parts: a fault introduced at s has been found by t with chance 1 − exp(−rate(t − s)).
    # The integral runs over u = θ·s^d, in which the introductions have a smooth density.
    drift = sigma**2 / 2
    rate = b + drift
    reach = np.minimum(_introduction(t, theta, d), _ALL_INTRODUCED)
    last = np.minimum(t, (_ALL_INTRODUCED / theta) ** (1 / d))
    s = last[..., None] * _NODES ** (1 / d[..., None])
    u = reach[..., None] * _NODES
    density = np.exp(1 - u - np.exp(-u))
    introduced = reach * ((density * np.expm1(rate[..., None] * (s - t[..., None]))) @ _WEIGHTS)
    found = -b / rate * (np.expm1(-rate * t) + introduced)
    return a * np.exp(drift * t) * found / (1 + beta * np.exp(-b * t))
