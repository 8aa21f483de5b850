"""Every curve as its paper prints it (misprints mended), with parameters that suit 40 weeks.

Nothing here comes from the package, whose formulas are rearranged for precision.
"""

import numpy as np
from numpy import exp, log
from scipy import stats
from scipy.integrate import solve_ivp

WEEKS = np.arange(1.0, 41)


def solve(slope, t):
    """The solution of dm/dt = slope(t, m) with m(0) = 0."""
    return solve_ivp(slope, (0, t[-1]), [0.0], t_eval=t, method="LSODA", rtol=1e-10, atol=1e-12).y[
        0
    ]


def bass(t, a, p, q):
    return a * (1 - exp(-(p + q) * t)) / (1 + q / p * exp(-(p + q) * t))


def pnz(t, a, b, beta, alpha):
    return a * ((1 - exp(-b * t)) * (1 - alpha / b) + alpha * t) / (1 + beta * exp(-b * t))


def lag_1(t, p):
    return t - log(1 + p * t) / p


def lag_2(t, p, psi):
    return np.maximum(t - psi * exp(-p * t) / (p * (1 + psi * exp(-p * t))), 0)


def truncated(distribution):
    def mean(t, a, mu, sigma):
        law = distribution(mu, sigma)
        return a * (1 - law.sf(t) / law.sf(0))

    return mean


def of_log_time(distribution):
    return lambda t, a, mu, sigma: a * distribution(mu, sigma).cdf(log(t))


def of_users(mean):
    return lambda t, p, q, users=1, **own: mean(bass(t, users, p, q), **own)


def wang_zhang(t, a, b, beta, theta, d, sigma):
    drift = sigma**2 * t / 2
    taken = (sigma**2 * exp(drift) + 2 * b * exp(-b * t)) / (2 * b + sigma**2)
    return a * (exp(1 - exp(-theta * t**d) + drift) - taken) / (1 + beta * exp(-b * t))


def wang_zhang_exact(t, a, b, beta, theta, d, sigma):
    def slope(t, m):
        content = a * exp(1 - exp(-theta * t**d) + sigma**2 * t / 2)
        return b / (1 + beta * exp(-b * t)) * (content - m)

    return solve(slope, t)


_BASS = {"a": 100, "p": 0.04, "q": 0.15}
_LAGGED = {"a": 100, "p": 0.12, "q": 0.2}
_USAGE = {"a": 100, "p": 0.01, "q": 0.15, "b": 4}
_WANG = {"a": 50, "b": 0.5, "beta": 6, "theta": 1e-4, "d": 3, "sigma": 0.1}

PRINTED = {
    "goel-okumoto": (lambda t, a, b: a * (1 - exp(-b * t)), {"a": 100, "b": 0.07}),
    "delayed-s": (lambda t, a, b: a * (1 - (1 + b * t) * exp(-b * t)), {"a": 100, "b": 0.12}),
    "inflection-s": (
        lambda t, a, b, beta: a * (1 - exp(-b * t)) / (1 + beta * exp(-b * t)),
        {"a": 100, "b": 0.15, "beta": 6},
    ),
    "weibull": (lambda t, a, b, c: a * (1 - exp(-b * t**c)), {"a": 100, "b": 0.01, "c": 1.5}),
    "logistic": (lambda t, a, b, c: a / (1 + c * exp(-b * t)), {"a": 100, "b": 0.15, "c": 12}),
    "gompertz": (lambda t, a, p, c: a * p ** (c**t), {"a": 100, "p": 0.03, "c": 0.9}),
    "yamada-imperfect": (
        lambda t, a, b, alpha: pnz(t, a, b, 0, alpha),
        {"a": 100, "b": 0.2, "alpha": 0.02},
    ),
    "pham-nordmann-zhang": (pnz, {"a": 100, "b": 0.3, "beta": 8, "alpha": 0.02}),
    "musa-okumoto": (
        lambda t, theta, **rate: log(1 + rate["lambda"] * theta * t) / theta,
        {"lambda": 12, "theta": 0.02},
    ),
    "power-law": (lambda t, a, b: a * t**b, {"a": 10, "b": 0.6}),
    "diffusion": (bass, _BASS),
    "diffusion-1": (lambda t, a, p, q: bass(lag_1(t, p), a, p, q), _LAGGED),
    "diffusion-2": (
        lambda t, a, p, q, psi: bass(lag_2(t, p, psi), a, p, q),
        _BASS | {"psi": 0.15},
    ),
    "diffusion-3": (
        lambda t, a, p, q, r: pnz(lag_1(t, p), a, p + q, q / p, r),
        _LAGGED | {"r": 0.02},
    ),
    "diffusion-4": (
        lambda t, a, p, q, psi, r: pnz(lag_2(t, p, psi), a, p + q, q / p, r),
        _BASS | {"q": 0.3, "psi": 0.15, "r": 0.02},
    ),
    "gamma": (
        lambda t, a, shape, rate: a * stats.gamma.cdf(t, shape, scale=1 / rate),
        {"a": 100, "shape": 2.5, "rate": 0.15},
    ),
    "pareto": (
        lambda t, a, shape, scale: a * stats.lomax.cdf(t, shape, scale=scale),
        {"a": 100, "shape": 1.5, "scale": 10},
    ),
    "log-normal": (of_log_time(stats.norm), {"a": 100, "mu": 2.5, "sigma": 0.8}),
    "log-logistic": (of_log_time(stats.logistic), {"a": 100, "mu": 2.5, "sigma": 0.5}),
    "frechet": (of_log_time(stats.gumbel_r), {"a": 100, "mu": 2, "sigma": 0.8}),
    "truncated-normal": (truncated(stats.norm), {"a": 100, "mu": 12, "sigma": 14}),
    "truncated-gumbel-min": (truncated(stats.gumbel_l), {"a": 100, "mu": 20, "sigma": 15}),
    "li": (
        lambda t, a, b, phi, N: a * (1 - exp(-N * (1 / (1 + phi * exp(-b * t)) - 1 / (1 + phi)))),
        {"a": 100, "b": 0.2, "phi": 30, "N": 3},
    ),
    "wang-mi": (
        lambda t, a, b, beta, d=1: a**d * (1 - exp(-b * t)) / (1 + beta * exp(1 - exp(-b * t))),
        {"a": 300, "b": 0.07, "beta": 0.8},
    ),
    "wang-zhang": (wang_zhang, _WANG),
    "wang-zhang-exact": (wang_zhang_exact, _WANG),
    "usage-1": (of_users(lambda n, a, b: a * (1 - exp(-b * n))), _USAGE),
    "usage-2": (
        of_users(lambda n, a, b, alpha: a * (alpha * n + (1 - alpha / b) * (1 - exp(-b * n)))),
        _USAGE | {"b": 15, "alpha": 0.6},
    ),
    "usage-3": (
        of_users(lambda n, a, b, alpha: a * b * (exp(alpha * n) - exp(-b * n)) / (alpha + b)),
        _USAGE | {"b": 15, "alpha": 0.6},
    ),
    "usage-4": (
        of_users(lambda n, a, b, alpha=0: a * (1 - exp(-b * (1 - alpha) * n)) / (1 - alpha)),
        _USAGE,
    ),
    "usage-5": (
        of_users(
            lambda n, a, b, alpha, c: (
                (a + c) * (1 - exp(-b * n)) - a * b * (exp(-alpha * n) - exp(-b * n)) / (b - alpha)
            )
        ),
        _USAGE | {"b": 40, "alpha": 3, "c": 50},
    ),
}


def printed_mean(model, t=WEEKS, **changes):
    formula, params = PRINTED[model]
    return formula(t, **params | changes)


def noisy_counts(model, seed=0, times=3):
    """Simulated Poisson counts around a multiple of the printed curve."""
    return np.random.default_rng(seed).poisson(times * np.diff(printed_mean(model), prepend=0))
