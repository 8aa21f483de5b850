"""The simple forecasts that ours has to beat."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.special import ndtri, pdtrik

from faultcurve.models import Fit, fit
from faultcurve.models.forecasting.forecast import Forecast
from faultcurve.models.forecasting.ledger import HORIZONS, Ledger, OutcomeCode

_NAIVE_WEEKS = 8
_BASELINE_CURVES = ("goel-okumoto", "delayed-s", "inflection-s", "weibull", "log-normal", "gamma")
_RUNAWAY = 1e9
_LEAST_FOR_A_CURVE = 5  # faults; with fewer, their mean rate goes on


def rules_of_thumb(ledger: Ledger, version: str | None) -> Iterator[tuple[str, Forecast]]:
    """`naive`: the last eight weeks' rates go on, and the backlog stays as it is. And `zero`."""
    faults = ledger.faults_of(version)
    outcomes, reported = ledger.outcome[faults], ledger.reported[faults]
    detections = int(np.sum(reported >= -_NAIVE_WEEKS))
    fixes = int(np.sum((outcomes == OutcomeCode.FIXED) & (ledger.closed[faults] >= -_NAIVE_WEEKS)))
    now_open = int(np.sum(outcomes == OutcomeCode.OPEN))
    for weeks in HORIZONS:
        naive = [Forecast(version, "detected", weeks, detections * weeks / _NAIVE_WEEKS)]
        if ledger.has_fix_times:
            naive += [
                Forecast(version, "corrected", weeks, fixes * weeks / _NAIVE_WEEKS),
                Forecast(version, "open", weeks, now_open),
            ]
        for each in naive:
            yield "naive", each
            yield "zero", Forecast(version, each.metric, weeks, 0)


def extended_curves(ledger: Ledger, version: str | None) -> Iterator[tuple[str, Forecast]]:
    """Detections by growth curves fitted to the version's weeks since its first fault."""
    reported = ledger.reported[ledger.faults_of(version)]
    first = reported.min(initial=-1)
    if len(reported) < _LEAST_FOR_A_CURVE:
        for weeks, method in product(HORIZONS, ("goel-okumoto", "lowest-aic")):
            yield method, _poisson(len(reported) * weeks / -first, version, weeks)
        return
    counts = np.bincount(reported - first, minlength=-first)
    fits = [fit(counts, model=curve) for curve in _BASELINE_CURVES]
    best = min(fits, key=lambda curve: np.inf if curve.aic is None else curve.aic)
    for weeks in HORIZONS:
        yield "goel-okumoto", _extended(fits[0], version, weeks)
        yield "lowest-aic", _extended(best, version, weeks)


def _extended(curve: Fit, version: str | None, weeks: int) -> Forecast:
    """The curve's increase, with a Poisson interval. If none fitted, the mean rate so far."""
    now = curve.t[-1]
    with np.errstate(all="ignore"):
        mean = curve.mean(now + weeks) - curve.mean(now)
    mean = sum(curve.counts) * weeks / now if np.isnan(mean) else mean
    return _poisson(mean, version, weeks)


def _poisson(mean: float, version: str | None, weeks: int) -> Forecast:
    mean = min(max(mean, 1e-9), _RUNAWAY)
    levels = np.array([0.05, 0.95])
    exact = np.ceil(pdtrik(levels, mean))
    lower, upper = np.where(np.isnan(exact), mean + ndtri(levels) * np.sqrt(mean), exact).tolist()
    return Forecast(version, "detected", weeks, mean, lower, upper)
