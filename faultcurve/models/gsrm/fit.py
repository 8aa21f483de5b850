"""Fitting Honda's model: first the drift, then the noise around it."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.models.diagnosis import MOST_PER_FAULT_SEEN
from faultcurve.models.errors import ModelInputError
from faultcurve.models.gsrm.drift import DRIFTS, SEARCHABLE, Drift, Step
from faultcurve.models.gsrm.noise import POWERS, estimate_noise
from faultcurve.models.gsrm.result import GSRM, GsrmFit, Process
from faultcurve.models.objectives import poisson_loglik
from faultcurve.models.search import Search
from faultcurve.models.series import Floats, checked_series
from faultcurve.models.status import NO_FAULTS, NO_SLOWDOWN, OPTIMUM, Status, checked_method
from faultcurve.models.trend import slows_after_peak


def fit_gsrm(
    counts: ArrayLike,
    t: ArrayLike | None = None,
    *,
    method: str = "mle",
    drift: str = "constant",
    noise: str | None = None,
) -> GsrmFit:
    """Fit one of the nine cases to the faults found in each interval.

    `drift` is the form of α(t): "constant", "step" or "growing". `noise` is "proportional"
    (Nσ dW), "constant" (σ dW) or "inverse" (σ dW/N); by default the likeliest of them.
    """
    if drift not in DRIFTS:
        raise ModelInputError(f"There is no drift {drift!r}. Use one of {', '.join(DRIFTS)}.")
    if noise is not None and noise not in POWERS:
        raise ModelInputError(f"There is no noise {noise!r}. Use one of {', '.join(POWERS)}.")
    faults, ends = checked_series(counts, t)
    found, parameters = np.cumsum(faults), SEARCHABLE[drift].free_parameters
    unfitted = GsrmFit(
        model=GSRM,
        method=checked_method(method),
        status="too_few_data",
        reason=f"gsrm needs at least {parameters + 2} intervals from the first fault on, since it "
        f"has {parameters} parameters and a noise to estimate. Give more intervals.",
        counts=tuple(faults.tolist()),
        t=tuple(ends.tolist()),
        drift=drift,
        noise=noise,
    )
    if not faults.any():
        return replace(unfitted, reason=NO_FAULTS)
    if (found > 0).sum() < parameters + 2:
        return unfitted

    with np.errstate(all="ignore"):
        search = Search(SEARCHABLE[drift], unfitted.method, faults, ends)
        point = search.best_point()
        if point is None:
            return replace(unfitted, status="failed", reason="No start gave a finite fit.")
        best = search.curve_at(point)
        path, clock = DRIFTS[drift](*best.values), ends / best.unit
        kinds = [noise] if noise else list(POWERS)
        estimates = [estimate_noise(kind, path, found, clock, parameters) for kind in kinds]
        likeliest, _ = max(estimates, key=lambda estimate: estimate[1])
        fitted = replace(unfitted, process=Process(path, likeliest, best.unit))
        mean = fitted.mean(ends)
        loglik = poisson_loglik(faults, np.diff(mean, prepend=0.0))
    status, reason = _diagnose(path, faults, clock)
    has_total = status == "ok" and math.isfinite(path.total)
    remaining = max(path.total - float(mean[-1]), 0.0) if has_total else None
    return replace(
        fitted,
        status=status,
        reason=reason,
        noise=likeliest.kind,
        params=path.params(best.unit) | {"sigma": likeliest.sigma / math.sqrt(best.unit)},
        loglik=loglik if math.isfinite(loglik) else None,
        sse=float(np.square(mean - found).sum()),
        total=None if remaining is None else float(found[-1]) + remaining,
        remaining=remaining,
    )


def _diagnose(path: Drift, counts: Floats, t: Floats) -> tuple[Status, str]:
    extent = path.total if math.isfinite(path.total) else path.level
    if extent > MOST_PER_FAULT_SEEN * counts.sum():
        return "unbounded", "The counts do not level off, so there is no estimate of the total."
    if isinstance(path, Step) and path.change_at >= t[-3]:
        return "unbounded", (
            "The best step is at the very end, where the counts say nothing of the rate after it, "
            "so there is no estimate of the total. Use a constant drift."
        )
    if math.isinf(path.total):
        return "ok", "A rate that keeps growing has no final total."
    expected = np.diff(path.path(np.append(0.0, t)))
    return "ok", OPTIMUM if slows_after_peak(counts, t, expected) else NO_SLOWDOWN
