"""Compare the engine's optima with those of a slow search that shares none of its machinery.

The rival is SciPy's differential evolution over the papers' own parameters. The series are
simulated, and drawn from none of the curves: bursts, second waves and long empty tails.
The two curves with the most optima are then tried on real versions' series, and so is a descent
from last week's optimum in place of a search.
"""

import math
import sys
from dataclasses import replace
from functools import cache
from unittest import mock

import numpy as np
from scipy.optimize import differential_evolution
from scipy.special import gammaln, xlogy

from benchmarks.data import shared_data
from benchmarks.histories import NEVER_TRAINED_ON, TRAINING, counted
from faultcurve.models import CURVES, fit, search
from faultcurve.models.curve import space_of
from faultcurve.models.descent import MOST_STEPS, newton
from faultcurve.models.objectives import Objective
from faultcurve.pipeline.fit.series import gather_series

_SERIES = 6
_EXACT = 0.01  # a curve with so small a squared error passes through every count


def main() -> None:
    for part in (simulated, real, warm):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()


@cache
def real_series() -> list[np.ndarray]:
    series = []
    for name in TRAINING + NEVER_TRAINED_ON if (data := shared_data()) else ():
        with counted(data, name) as job:
            series += (s.detected for s in gather_series(job) if s.scope != "chain")
    return [counts for counts in series if len(counts) >= 10]


def real() -> None:
    """Against the better of the slow search and our own with far more starts."""
    if not (series := real_series()[1::5]):
        return
    wider = replace(search._EFFORTS[5], starts=7500, rounds=((405, 5), (80, 8), (20, 16)))
    for model in ("usage-5", "wang-zhang"):
        for method in ("mle", "lse"):
            gaps = []
            for counts in series:
                ours = fit(counts, model=model, method=method)
                with mock.patch.dict(search._EFFORTS, {5: wider, math.inf: wider}):
                    best = _misfit(fit(counts, model=model, method=method))
                gaps.append(_gap(ours, min(best, _slow_search(counts, model, method))))
            _print_row(f"{model} {method}", np.array(gaps))


def warm() -> None:
    """Against a fresh search, halfway through each series, while its version is still live."""
    if not (halves := [counts[: max(10, len(counts) // 2)] for counts in real_series()]):
        return
    for model in ("weibull", "usage-3", "usage-5", "wang-zhang"):
        _print_row(f"{model} warm", np.array([_warm_gap(counts, model) for counts in halves]))


@np.errstate(all="ignore")
def _warm_gap(counts: np.ndarray, model: str) -> float:
    """A descent that does not end in a bowl would be searched afresh, and so loses nothing."""
    before, fresh, curve = fit(counts[:-1], model=model), fit(counts, model=model), CURVES[model]
    if not (before.point and fresh.point):
        return 0.0
    target = search.Sample("mle", counts, np.array(fresh.t)).whole
    deviance = Objective(space := space_of(curve), curve.growth, target).misfit
    end = newton(deviance, np.array(before.point), space.bounds, MOST_STEPS)
    return (end.misfit - deviance(np.array([fresh.point]))[0]) / 2 if end.is_sure else 0.0


def simulated() -> None:
    series = [rough_series(seed) for seed in range(_SERIES)]
    print(f"{'curve':22}{'fits':>5}{'worse':>7}{'better':>7}{'worst gap':>11}")
    every_gap = []
    # The quadrature would take this search minutes; its tests compare it with an ODE solver.
    for model in (name for name in CURVES if name != "wang-zhang-exact"):
        gaps = [shortfall(counts, model, method) for counts in series for method in ("mle", "lse")]
        every_gap += gaps
        _print_row(model, np.array(gaps))
    _print_row("all", np.array(every_gap))
    print("A gap is in log-likelihood, or per cent of SSE. Worse and better: by more than 0.1.")


def rough_series(seed: int) -> np.ndarray:
    """Overdispersed weekly counts around one to three humps of random place and width."""
    random = np.random.default_rng(seed)
    weeks = np.arange(1, random.integers(30, 120))
    rate = sum(
        random.lognormal(1, 0.7) * np.exp(-(np.abs(np.log(weeks / peak) / width) ** 1.5))
        for peak, width in random.uniform((1, 0.2), (len(weeks) / 2, 1.5), (1 + seed % 3, 2))
    )
    return random.negative_binomial(rate + 1e-9, 0.5)


def shortfall(counts: np.ndarray, model: str, method: str) -> float:
    """How far our fit falls behind the slow search's; negative when it is ahead."""
    return _gap(fit(counts, model=model, method=method), _slow_search(counts, model, method))


def _misfit(found) -> float:
    return -found.loglik if found.method == "mle" else found.sse


def _gap(found, rival: float) -> float:
    if found.method == "mle":
        return _misfit(found) - rival
    return 100 * np.log(max(found.sse, _EXACT) / max(rival, _EXACT))


def _slow_search(counts: np.ndarray, model: str, method: str) -> float:
    curve, cumulative = CURVES[model], np.cumsum(counts)
    t = np.linspace(0, 1, len(counts) + 1)
    searched = [name for name, parameter in curve.parameters.items() if parameter.axis]

    def misfit(population: np.ndarray) -> np.ndarray:
        drawn = dict(zip(searched, population[..., None], strict=True))
        values = [
            (np.sinh if parameter.minimum < 0 else np.exp)(drawn[name])
            if name in drawn
            else np.array([parameter.default])
            for name, parameter in curve.parameters.items()
        ]
        m = curve.growth(t, *values)
        if method == "lse":
            m = m[:, 1:] + (curve.at_zero(*values) if curve.at_zero else 0)
            m = m / m[:, -1:]
            m *= (m @ cumulative / (m * m).sum(axis=1))[:, None]
            cost = np.square(m - cumulative).sum(axis=1)
        else:
            rise = np.diff(m)
            expected = np.where(rise > 1e-12 * m[:, 1:], rise, 0) / m[:, -1:] * cumulative[-1]
            cost = (expected - xlogy(counts, expected) + gammaln(counts + 1)).sum(axis=1)
        # Tiny values have lost their digits, and would fake a good fit.
        sound = np.isfinite(cost) & (curve.growth(t[-1:], *values)[:, 0] > 1e-250)
        return np.where(sound, cost, 1e30)

    with np.errstate(all="ignore"):
        return differential_evolution(
            misfit,
            [(-10, 10)] * len(searched),
            strategy="rand1bin",
            recombination=0.9,
            maxiter=300,
            tol=1e-6,
            seed=0,
            polish=False,
            updating="deferred",
            vectorized=True,
        ).fun


def _print_row(name: str, gaps: np.ndarray) -> None:
    worse, better = (gaps > 0.1).sum(), (gaps < -0.1).sum()
    print(f"{name:22}{len(gaps):5}{worse:7}{better:7}{gaps.max():11.3f}", flush=True)


if __name__ == "__main__":
    main()
