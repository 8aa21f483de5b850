"""Fitting Yang's models."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.models.correction import fault_likelihood
from faultcurve.models.correction.counts import FaultTimes, ReleaseCounts
from faultcurve.models.correction.delays import DELAYS
from faultcurve.models.correction.problem import Layout, Problem, Window
from faultcurve.models.correction.releases import describe, shortage, standing
from faultcurve.models.correction.results import CHAIN, SINGLE, CorrectionFit
from faultcurve.models.correction.search import best_point
from faultcurve.models.correction.uncertainty import Estimate
from faultcurve.models.errors import ModelInputError
from faultcurve.models.series import Floats, checked_counts, checked_series
from faultcurve.models.status import checked_method


def fit_correction(
    detected: ArrayLike,
    corrected: ArrayLike,
    t: ArrayLike | None = None,
    *,
    delay: str = "exponential",
    method: str = "lse",
    faults: FaultTimes | None = None,
    all_fixed: bool = True,
) -> CorrectionFit:
    """Fit `detection-correction` to one release's counts by interval.

    A fault that was dismissed counts as detected and never as corrected. Yang has every fault
    fixed in the end; on a real tracker pass `all_fixed=False`, which estimates the share that is.
    With `faults`, `mle` uses each fault's own delay.
    """
    release = ReleaseCounts("", detected, corrected, t)
    return _fit(SINGLE, [release], 0.0, delay, method, faults, all_fixed)


def fit_chain(
    releases: Sequence[ReleaseCounts],
    *,
    delay: str = "exponential",
    method: str = "lse",
    backlog: float = 0.0,
    faults: FaultTimes | None = None,
    all_fixed: bool = True,
) -> CorrectionFit:
    """Fit `multi-release` to windows that follow each other, oldest first.

    `backlog` is the number of faults waiting when the first window starts. The other options are
    those of `fit_correction`.
    """
    if not releases:
        raise ModelInputError("A chain needs at least one release.")
    if not 0 <= backlog < np.inf:
        raise ModelInputError(f"The backlog is a number of faults, which {backlog} is not.")
    return _fit(CHAIN, releases, float(backlog), delay, method, faults, all_fixed)


def _fit(
    model: str,
    releases: Sequence[ReleaseCounts],
    backlog: float,
    delay: str,
    method: str,
    faults: FaultTimes | None,
    all_fixed: bool,
) -> CorrectionFit:
    if delay not in DELAYS:
        raise ModelInputError(f"There is no delay {delay!r}. Use {' or '.join(DELAYS)}.")
    windows = [_window(release) for release in releases]
    layout = Layout(DELAYS[delay], len(windows) > 1 or backlog > 0, all_fixed)
    problem = Problem(windows, backlog, layout, checked_method(method))
    result = partial(CorrectionFit, model=model, method=problem.method, delay=delay)
    shortages = [shortage(window, layout) or "" for window in windows]
    if all(shortages):
        return result(status="too_few_data", reason=shortages[-1])

    with np.errstate(all="ignore"):
        estimate, loglik = _estimate(problem, faults)
        sse = float(problem.sse(problem.means(estimate.point)))
        fitted = describe(problem, estimate.point, delay, [r.version for r in releases])
    if not np.isfinite([loglik, sse]).all():
        return result(status="failed", reason="No start gave a finite fit.")
    status, reason = standing(fitted)
    return result(
        status=status, reason=reason, loglik=loglik, sse=sse, releases=fitted, estimate=estimate
    )


def _estimate(problem: Problem, faults: FaultTimes | None) -> tuple[Estimate, float]:
    if faults is not None and problem.method == "mle":
        factors = fault_likelihood.factors(problem, *_times(faults))
        point, loglik = fault_likelihood.likeliest_point(problem, factors)
        return Estimate(problem, point, factors), loglik
    point = best_point(problem)
    return Estimate(problem, point, None), problem.loglik(problem.means(point))


def _window(release: ReleaseCounts) -> Window:
    try:
        detected, t = checked_series(checked_counts(release.detected, "detected"), release.t)
        corrected = checked_counts(release.corrected, "corrected")
        if len(corrected) != len(detected) or not len(t):
            raise ModelInputError(
                f"There are {len(detected)} counts of detections and {len(corrected)} of "
                "corrections. Give one of each for every interval."
            )
    except ModelInputError as error:
        if not release.version:
            raise
        raise ModelInputError(f"Version {release.version}: {error}") from None
    return Window(t, detected, corrected)


def _times(faults: FaultTimes) -> tuple[Floats, Floats]:
    detected_at = np.asarray(faults.detected_at, dtype=float)
    corrected_at = np.asarray(faults.corrected_at, dtype=float)
    if detected_at.ndim != 1 or detected_at.shape != corrected_at.shape:
        raise ModelInputError("Give one detection time and one correction time for each fault.")
    if not np.isfinite(detected_at).all():
        raise ModelInputError(
            f"Fault {np.isfinite(detected_at).argmin() + 1} has no detection time."
        )
    # Imported issues can carry a fix that is dated before their report.
    return detected_at, np.where(np.isnan(corrected_at), np.inf, corrected_at.clip(detected_at))
