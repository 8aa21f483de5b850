"""Fit one growth curve to one series of counts."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from faultcurve.models.catalogue import CURVES, curve_named
from faultcurve.models.correction.results import CHAIN, SINGLE
from faultcurve.models.curve import Curve
from faultcurve.models.diagnosis import diagnose
from faultcurve.models.errors import ModelInputError
from faultcurve.models.growth import GrowthCurve
from faultcurve.models.gsrm import GSRM, fit_gsrm
from faultcurve.models.objectives import poisson_loglik
from faultcurve.models.result import Fit
from faultcurve.models.search import Search
from faultcurve.models.series import Floats, checked_series
from faultcurve.models.status import NO_FAULTS, checked_method

MODELS = (*CURVES, SINGLE, CHAIN, GSRM)

_INSTANT = 1e-5  # as a share of the time at which it ends


def fit(
    counts: ArrayLike,
    t: ArrayLike | None = None,
    model: str = "goel-okumoto",
    method: str = "mle",
    *,
    exact_times: bool = False,
) -> Fit:
    """Fit a growth curve to the faults found in each interval.

    `t` holds the intervals' ends (1, 2, 3, ... by default), in any unit; the first interval
    starts at 0. `method` is "mle" (Poisson likelihood of the counts) or "lse" (least squares on
    their running total). With `exact_times`, each count came at its t and no earlier.

    Input that is not a series of counts raises a ValueError. A series that cannot support the
    curve gives a result whose `status` and `reason` say so.
    """
    if model == GSRM:
        return fit_gsrm(counts, t, method=method)
    if model in (SINGLE, CHAIN):
        raise ModelInputError(
            f"{model} needs the corrections too. "
            "Use fit_correction or fit_chain from faultcurve.models.correction."
        )
    curve, how = curve_named(model), checked_method(method)
    faults, ends = checked_series(counts, t)
    result = partial(
        Fit,
        model=model,
        method=how,
        counts=tuple(faults.tolist()),
        t=tuple(ends.tolist()),
        exact_times=exact_times,
    )
    if shortage := _shortage(curve, faults):
        return result(status="too_few_data", reason=shortage)
    searched = _with_instants(faults, ends) if exact_times and how == "mle" else (faults, ends)
    with np.errstate(all="ignore"):
        search = Search(curve, how, *searched)
        point = search.best_point()
        if point is None:
            reason = "No start gave a finite fit. Try a curve with a longer tail."
            return result(status="failed", reason=reason)
        best = search.curve_at(point)
        found = best.mean(np.append(0.0, ends))
        status, reason = diagnose(search, point, best, faults, ends, found)
        if exact_times:
            loglik = _failure_time_loglik(best, faults, ends)
        else:
            loglik = poisson_loglik(faults, found[1:] - found[:-1])
        to_come = max(best.total - found[-1], 0.0)
        return result(
            status=status,
            reason=reason,
            params=best.params,
            loglik=_finite(loglik),
            sse=_finite(np.square(found[1:] - np.cumsum(faults)).sum()),
            total=_finite(faults.sum() + to_come) if status == "ok" else None,
            remaining=_finite(best.remaining(ends[-1])) if status == "ok" else None,
            curve=best,
            point=tuple(point.tolist()),
        )


def _with_instants(counts: Floats, t: Floats) -> tuple[Floats, Floats]:
    """Each interval split into an empty one and a last instant that holds its faults."""
    instants = np.minimum(_INSTANT * t, np.diff(t, prepend=0.0) / 2)
    return np.column_stack([0 * counts, counts]).ravel(), np.column_stack([t - instants, t]).ravel()


def _failure_time_loglik(curve: GrowthCurve, counts: Floats, t: Floats) -> float:
    """Σ ln m′(t) over the failures, less the number expected."""
    _, edges = _with_instants(counts, t)
    found = curve.mean(edges)
    intensity = np.diff(found)[::2] / np.diff(edges)[::2]
    return float(xlogy(counts, intensity).sum() - found[-1] + curve.mean(0.0))


def _shortage(curve: Curve, counts: Floats) -> str | None:
    if len(counts) < curve.free_parameters:
        return (
            f"There are fewer points ({len(counts)}) than {curve.name} has parameters "
            f"({curve.free_parameters}). Give more intervals, or choose a simpler curve."
        )
    return None if counts.any() else NO_FAULTS


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
