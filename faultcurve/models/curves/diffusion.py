"""Chen and Huang's diffusion curves: finding one fault leads to others, and fixes lag behind."""

from dataclasses import replace

import numpy as np

from faultcurve.models.curve import (
    FAULTS,
    RATE,
    RATE_OR_ZERO,
    RATIO_OR_ZERO,
    SIZE_OR_ZERO,
    TURN,
    curve,
)
from faultcurve.models.curves.classic import (
    growing_linearly,
    inflection_s,
    pham_nordmann_zhang,
    turning_at,
)
from faultcurve.models.series import Floats

_PHI_1 = "phi = ln(1 + pt)/p"
_PHI_2 = "phi = psi exp(-pt) / (p(1 + psi exp(-pt))), at most t"
_IMPERFECT = "pham-nordmann-zhang with b = p + q, beta = q/p, alpha = r, at t - phi"
IMITATION = replace(RATE_OR_ZERO, axis=TURN)
_LAG = replace(RATIO_OR_ZERO, axis=replace(SIZE_OR_ZERO, usual=(0, 2), knee=0.05))


def bass_rates(rate: Floats, turn: Floats, *others: Floats) -> tuple[Floats, ...]:
    """p and q from the axes of `inflection-s`."""
    b, beta = turning_at(rate, turn)
    p = b / (1 + beta)
    return p, p * beta, *others


def _rates_after_growing_lag(rate: Floats, turn: Floats, *others: Floats) -> tuple[Floats, ...]:
    # Nearly inverts p − ln(1 + p), so that `rate` stays the exponent at the median.
    lagged, imitation = bass_rates(rate, turn)
    p = lagged + np.sqrt(2 * lagged)
    return p, p * (imitation / lagged), *others


def _rates_and_lag(rate: Floats, turn: Floats, lag: Floats, *others: Floats) -> tuple[Floats, ...]:
    # φ2 starts at about ψ/p.
    p, q = bass_rates(rate, turn)
    return p, q, lag * p, *others


def _after_growing_lag(t: Floats, p: Floats) -> Floats:
    """t − φ1(t), eq. 11."""
    x = p * t
    series = t * x * (1 / 2 - x * (1 / 3 - x * (1 / 4 - x * (1 / 5 - x / 6))))
    return np.where(x < 2e-3, series, t - np.log1p(x) / p)


def _after_fading_lag(t: Floats, p: Floats, psi: Floats) -> Floats:
    """t − φ2(t), eq. 12. As printed it starts below zero, and m(t) with it."""
    odds = psi * np.exp(-p * t)
    return np.maximum(t - odds / (p * (1 + odds)), 0)


@curve(
    "diffusion",
    "a(1 - exp(-(p + q)t)) / (1 + (q/p)exp(-(p + q)t))",
    "Bass 1969; Chen and Huang 2023, eq. 8",
    reparameterise=bass_rates,
    same_as={"mle": "inflection-s", "lse": "inflection-s"},
    a=FAULTS,
    p=RATE,
    q=IMITATION,
)
def diffusion(t: Floats, a: Floats, p: Floats, q: Floats) -> Floats:
    """Each of `a` faults is found on its own at the rate `p` (innovation), and through others at
    the rate `q` times the share found (imitation).
    """
    return inflection_s(t, a, p + q, q / p)


@curve(
    "diffusion-1",
    f"diffusion at t - phi; {_PHI_1}",
    "Chen and Huang 2023, eq. 16",
    reparameterise=_rates_after_growing_lag,
    a=FAULTS,
    p=RATE,
    q=IMITATION,
)
def diffusion_1(t: Floats, a: Floats, p: Floats, q: Floats) -> Floats:
    """`a` faults are found on their own at the rate `p` and through others at up to `q`. Their
    fixes lag more and more.
    """
    return diffusion(_after_growing_lag(t, p), a, p, q)


@curve(
    "diffusion-2",
    f"diffusion at t - phi; {_PHI_2}",
    "Chen and Huang 2023, eq. 20",
    reparameterise=_rates_and_lag,
    a=FAULTS,
    p=RATE,
    q=IMITATION,
    psi=_LAG,
)
def diffusion_2(t: Floats, a: Floats, p: Floats, q: Floats, psi: Floats) -> Floats:
    """`a` faults are found on their own at the rate `p` and through others at up to `q`. Their
    fixes lag less and less, and `psi` sets the lag at the start.
    """
    return diffusion(_after_fading_lag(t, p, psi), a, p, q)


@curve(
    "diffusion-3",
    f"{_IMPERFECT}; {_PHI_1}",
    "Chen and Huang 2023, eq. 25",
    content=growing_linearly,
    reparameterise=_rates_after_growing_lag,
    a=FAULTS,
    p=RATE,
    q=IMITATION,
    r=RATE_OR_ZERO,
)
def diffusion_3(t: Floats, a: Floats, p: Floats, q: Floats, r: Floats) -> Floats:
    """`a` initial faults are found on their own at the rate `p` and through others at up to `q`.
    Fixes lag more and more, and add the share `r` of a in each unit of time.
    """
    return pham_nordmann_zhang(_after_growing_lag(t, p), a, p + q, q / p, r)


@curve(
    "diffusion-4",
    f"{_IMPERFECT}; {_PHI_2}",
    "Chen and Huang 2023, eq. 28",
    content=growing_linearly,
    reparameterise=_rates_and_lag,
    a=FAULTS,
    p=RATE,
    q=IMITATION,
    psi=_LAG,
    r=RATE_OR_ZERO,
)
def diffusion_4(t: Floats, a: Floats, p: Floats, q: Floats, psi: Floats, r: Floats) -> Floats:
    """`a` initial faults are found on their own at the rate `p` and through others at up to `q`.
    Fixes add the share `r` of a in each unit of time, and `psi` sets their lag at the start.
    """
    return pham_nordmann_zhang(_after_fading_lag(t, p, psi), a, p + q, q / p, r)
