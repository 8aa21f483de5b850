"""The curves for open-source software in Wang and Zhang's comparison."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from faultcurve.models.curve import (
    ANY_RATE,
    FAULTS,
    RATE,
    SIZE,
    SIZE_OR_ZERO,
    Formula,
    Parameter,
    SearchAxis,
    curve,
    logarithmic,
    per_time,
)
from faultcurve.models.curves.classic import (
    INFLECTION,
    SOME_INFLECTION,
    goel_okumoto,
    median_share,
    turning_at,
)
from faultcurve.models.series import Floats

_CONTENT = "exp(1 - exp(-theta t^d) + sigma^2 t/2)"


@curve(
    "li",
    "a(1 - exp(-N[1/(1 + phi exp(-bt)) - 1/(1 + phi)]))",
    "Li et al.; Wang and Zhang 2024, table 2",
    # In place of N, the search is over the exponent at the median fault.
    reparameterise=lambda rate, turn, exponent: turning_at(
        rate, turn, exponent / median_share(rate, turn) / -np.expm1(-rate * turn)
    ),
    a=FAULTS,
    b=RATE,
    phi=SOME_INFLECTION,
    N=Parameter(replace(SIZE, usual=(0.05, 20))),
)
def li(t: Floats, a: Floats, b: Floats, phi: Floats, n: Floats) -> Floats:
    """There are `a` faults. Interest in finding them rises and fades at the rate `b`, peaking later
    the larger `phi` is. `N` scales the effort that is spent in all.
    """
    exponent = -b * t
    share = -np.expm1(exponent) / (1 + phi * np.exp(exponent))
    return goel_okumoto(share, a, n * (phi / (1 + phi)))


@curve(
    "wang-mi",
    "a^d u / (1 + beta exp(u)); u = 1 - exp(-bt)",
    "Wang and Mi; Wang and Zhang 2024, table 2",
    content=lambda t, a, b, beta, d: a**d / (1 + beta * np.e) + 0 * t,
    multimodal=True,
    a=FAULTS,
    b=ANY_RATE,
    beta=Parameter(replace(SIZE_OR_ZERO, knee=0.3), may_vanish=True),
    d=Parameter(),
)
def wang_mi(t: Floats, a: Floats, b: Floats, beta: Floats, d: Floats) -> Floats:
    """`a` to the power `d` scales the faults, so a fit holds d at 1. `b` is the rate of detection,
    and `beta` says how much it declines as testing goes on.
    """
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
    "reparameterise": lambda rate, turn, onset, d, variance: turning_at(
        rate, turn, onset**d, d, np.sqrt(variance)
    ),
    "a": FAULTS,
    "b": RATE,
    "beta": INFLECTION,
    "theta": Parameter(
        SearchAxis(0, 1e3, usual=(0.05, 12), knee=0.01), per_time("d"), may_vanish=True
    ),
    "d": Parameter(logarithmic(1e-2, 100, usual=(0.5, 60))),
    "sigma": Parameter(SearchAxis(0, 600, usual=(0, 2), knee=0.05), per_time(0.5), may_vanish=True),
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
    """There are `a` faults at first, each found at a rate that rises to `b`, from 1 + `beta` times
    less. More are introduced along a Weibull curve with the rate `theta` and the shape `d`, and
    `sigma` is the size of the noise in their introduction.
    """
    drift = sigma**2 / 2
    introduced = np.expm1(-np.expm1(-_introduction(t, theta, d)))
    initial = -b / (b + drift) * np.expm1(-(b + drift) * t)
    return a * np.exp(drift * t) * (initial + introduced) / (1 + beta * np.exp(-b * t))


def _solution_by_quadrature(count: int, cutoff: float) -> Formula:
    """m(t) from `count` nodes, taking no faults to be introduced once θ·t^d passes `cutoff`."""
    legendre, weights = np.polynomial.legendre.leggauss(count)
    # Drawn towards both ends: s has a root at 0, and the integrand a thin layer at t.
    angles = (legendre + 1) * np.pi / 4
    nodes, weights = np.sin(angles) ** 2, weights * np.sin(2 * angles) * np.pi / 4

    def solution(
        t: Floats, a: Floats, b: Floats, beta: Floats, theta: Floats, d: Floats, sigma: Floats
    ) -> Floats:
        """There are `a` faults at first, each found at a rate that rises to `b`, from 1 + `beta`
        times less. More are introduced along a Weibull curve with the rate `theta` and the
        shape `d`, with noise of size `sigma`.
        """
        # By parts: a fault introduced at s has been found by t with chance 1 − exp(−rate(t − s)).
        # The integral runs over u = θ·s^d, in which the introductions have a smooth density.
        drift = sigma**2 / 2
        rate = b + drift
        reach = np.minimum(_introduction(t, theta, d), cutoff)
        now, last = rate * t, rate * np.minimum(t, (cutoff / theta) ** (1 / d))
        introduced = 0.0
        for node, weight in zip(nodes, weights, strict=True):
            minus_u = -node * reach
            density = np.exp(minus_u - np.exp(minus_u))
            introduced += weight * density * np.expm1(last * node ** (1 / d) - now)
        found = -b / rate * (np.expm1(-now) + math.e * reach * introduced)
        return a * np.exp(drift * t) * found / (1 + beta * np.exp(-b * t))

    return solution


wang_zhang_exact = curve(
    "wang-zhang-exact",
    f"the solution of dm/dt = b(a {_CONTENT} - m) / (1 + beta exp(-bt))",
    "Wang and Zhang 2024, the equation that eq. 5 approximates",
    rough=_solution_by_quadrature(6, cutoff=5),
    **_WANG_ZHANG,
)(_solution_by_quadrature(18, cutoff=18))
