"""Gandhi, Gondwal and Tandon's curves, whose clock is the number of users N(t).

The ceiling of N, `users`, only rescales b and α, so a fit holds it at 1.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import exprel

from faultcurve.models.curve import (
    FAULTS,
    RATE,
    RATIO,
    RATIO_OR_ZERO,
    SIZE,
    SIZE_OR_ZERO,
    TURN,
    Formula,
    Parameter,
    Reparameterisation,
    curve,
)
from faultcurve.models.curves.classic import goel_okumoto, median_share, yamada_imperfect
from faultcurve.models.curves.diffusion import IMITATION, bass_rates, diffusion
from faultcurve.models.series import Floats

_USERS = """Each fault is found at the rate `b` for each user. Users adopt the release on their own
at the rate `p` and through others at up to `q`, until there are `users` of them."""

_DETECTION = replace(RATIO, axis=replace(SIZE, usual=(0.05, 200)))


def _per_median_user(rate: Floats, turn: Floats, b: Floats, *others: Floats) -> tuple[Floats, ...]:
    """Searches b·N at the median fault in place of b, which frees it from p and q."""
    return *bass_rates(rate, turn), b / median_share(rate, turn), *others


def _with_introductions(
    rate: Floats, turn: Floats, b: Floats, pace: Floats, c: Floats
) -> tuple[Floats, ...]:
    """A slow `pace` is α·N at the last user, and a fast one at the median fault, so that one range
    holds a late wave of faults and an early one. c is searched beside all that are introduced."""
    alpha = pace * median_share(rate, turn) ** (-pace / (pace + 10))
    return _per_median_user(rate, turn, b, alpha, c * -np.expm1(-alpha))


def _usage_curve(
    number: int,
    formula: str,
    content: Formula,
    reparameterise: Reparameterisation = _per_median_user,
    q: Parameter = IMITATION,
    **declaration: Any,
) -> Callable[[Formula], Formula]:
    """Declare a curve, and its fault content, as functions of N in place of t."""

    def in_time(of_users: Formula) -> Formula:
        def of_time(t: Floats, a: Floats, p: Floats, q: Floats, *others: Floats) -> Floats:
            *own, users = others
            return of_users(diffusion(t, users, p, q), a, *own)

        of_time.__doc__ = f"{of_users.__doc__}\n{_USERS}"
        return of_time

    declare = curve(
        f"usage-{number}",
        f"{formula}; N is diffusion with a = users",
        f"Gandhi, Gondwal and Tandon, eq. {number + 9}",
        content=in_time(content),
        reparameterise=reparameterise,
        a=FAULTS,
        p=RATE,
        q=q,
        b=_DETECTION,
        **declaration,
        users=Parameter(),
    )
    return lambda growth: declare(in_time(growth))


@_usage_curve(1, "a(1 - exp(-bN))", content=lambda n, a, b: a + 0 * n)
def usage_1(n: Floats, a: Floats, b: Floats) -> Floats:
    """There are `a` faults, and fixes add none."""
    return goel_okumoto(n, a, b)


@_usage_curve(
    2,
    "a[alpha N + (1 - alpha/b)(1 - exp(-bN))]",
    content=lambda n, a, b, alpha: a * (1 + alpha * n),
    alpha=RATIO_OR_ZERO,
)
def usage_2(n: Floats, a: Floats, b: Floats, alpha: Floats) -> Floats:
    """There are `a` faults at first, and each user adds the share `alpha` of that."""
    return yamada_imperfect(n, a, b, alpha)


@_usage_curve(
    3,
    "ab(exp(alpha N) - exp(-bN)) / (alpha + b)",
    content=lambda n, a, b, alpha: a * np.exp(alpha * n),
    alpha=RATIO_OR_ZERO,
)
def usage_3(n: Floats, a: Floats, b: Floats, alpha: Floats) -> Floats:
    """There are `a` faults at first, and they grow at the rate `alpha` for each user."""
    return np.exp(alpha * n) * goel_okumoto(n, a * (b / (alpha + b)), alpha + b)


def _found_with_feedback(n: Floats, a: Floats, b: Floats, alpha: Floats) -> Floats:
    return goel_okumoto(n, a / (1 - alpha), b * (1 - alpha))


@_usage_curve(
    4,
    "a(1 - exp(-b(1 - alpha)N)) / (1 - alpha)",
    content=lambda n, a, b, alpha: a + alpha * _found_with_feedback(n, a, b, alpha),
    same_as={"mle": "usage-1", "lse": "usage-1"},
    alpha=Parameter(default=0, may_vanish=True, below=1),
)
def usage_4(n: Floats, a: Floats, b: Floats, alpha: Floats) -> Floats:
    """There are `a` faults at first, and each fix adds one with the chance `alpha`."""
    return _found_with_feedback(n, a, b, alpha)


@_usage_curve(
    5,
    "(a + c)(1 - exp(-bN)) - ab(exp(-alpha N) - exp(-bN)) / (b - alpha)",
    content=lambda n, a, b, alpha, c: c + goel_okumoto(n, a, alpha),
    reparameterise=_with_introductions,
    multimodal=True,
    # A second wave of faults needs users who come long after the median fault.
    q=replace(IMITATION, axis=replace(TURN, usual=(0, 60))),
    alpha=Parameter(replace(SIZE, usual=(0.05, 50))),
    c=replace(RATIO_OR_ZERO, faults=1, axis=replace(SIZE_OR_ZERO, usual=(0, 100), knee=0.3)),
)
def usage_5(n: Floats, a: Floats, b: Floats, alpha: Floats, c: Floats) -> Floats:
    """There are `c` faults at first, and `a` more are introduced at the rate `alpha` per user."""
    # The introduced faults' part is symmetric in b and α; led by the slower, it cancels least.
    slower = np.minimum(b, alpha) * n
    waiting: Floats = slower * np.exp(-slower) * exprel(-np.abs(b - alpha) * n)
    return goel_okumoto(n, c, b) - a * (np.expm1(-slower) + waiting)
