"""Fit one growth curve to one series of counts."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlogy

from faultcurve.models.catalogue import curve_named
from faultcurve.models.curve import Curve
from faultcurve.models.diagnosis import diagnose
from faultcurve.models.errors import ModelInputError
from faultcurve.models.result import Fit
from faultcurve.models.search import Search
from faultcurve.models.series import Floats, checked_series
from faultcurve.models.status import Method


def fit(
    counts: ArrayLike, t: ArrayLike | None = None, model: str = "goel-okumoto", method: str = "mle"
) -> Fit:
    """Fit a growth curve to the faults found in each interval.

    `t` holds the intervals' ends (1, 2, 3, ... by default), in any unit; the first interval
    starts at 0. `method` is "mle" (Poisson likelihood of the counts) or "lse" (least squares on
    their running total). Input that is not a series of counts raises a ValueError; a series that
    cannot support the curve gives a result whose `status` and `reason` say so.
    """
    curve, how = curve_named(model), checked_method(method)
    faults, ends = checked_series(counts, t)
    result = partial(
        Fit, model=model, method=how, counts=tuple(faults.tolist()), t=tuple(ends.tolist())
    )
    if shortage := _shortage(curve, faults):
        return result(status="too_few_data", reason=shortage)
    with np.errstate(all="ignore"):
        search = Search(curve, how, faults, ends)
        point = search.best_point()
        if point is None:
            reason = "No start gave the counts any likelihood. Try a curve with a longer tail."
            return result(status="failed", reason=reason)
        best = search.curve_at(point)
        found = best.mean(np.append(0.0, ends))
        status, reason = diagnose(search, point, best, faults, ends, found)
        return result(
            status=status,
            reason=reason,
            params=best.params,
            loglik=_finite(poisson_loglik(faults, np.diff(found))),
            sse=_finite(np.square(found[1:] - np.cumsum(faults)).sum()),
            total=_finite(best.total) if status == "ok" else None,
            remaining=_finite(best.remaining(ends[-1])) if status == "ok" else None,
            curve=best,
            point=tuple(point.tolist()),
        )


def checked_method(method: str) -> Method:
    if method not in ("mle", "lse"):
        raise ModelInputError(f"There is no method {method!r}. Use 'mle' or 'lse'.")
    return "mle" if method == "mle" else "lse"


def poisson_loglik(counts: Floats, expected: Floats) -> float:
    """The log-likelihood of counts by interval, with the ln n! term."""
    return float((xlogy(counts, expected) - expected - gammaln(counts + 1)).sum())


def _shortage(curve: Curve, counts: Floats) -> str | None:
    if len(counts) < curve.free_parameters:
        return (
            f"There are fewer points ({len(counts)}) than {curve.name} has parameters "
            f"({curve.free_parameters}). Give more intervals, or choose a simpler curve."
        )
    if not counts.any():
        return "All the counts are zero, so there is nothing to fit."
    return None


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
