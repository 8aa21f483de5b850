"""Fitting Yang's models."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.models.correction import fault_likelihood
from faultcurve.models.correction.counts import FaultTimes, ReleaseCounts
from faultcurve.models.correction.delays import DELAYS, Array
from faultcurve.models.correction.problem import Layout, Problem, Window
from faultcurve.models.correction.releases import describe, has_enough, standing
from faultcurve.models.correction.results import CorrectionFit
from faultcurve.models.correction.search import best_point
from faultcurve.models.errors import ModelInputError
from faultcurve.models.status import Method

SINGLE, CHAIN = "detection-correction", "multi-release"


def fit_correction(
    detected: ArrayLike,
    corrected: ArrayLike,
    t: ArrayLike | None = None,
    *,
    delay: str = "exponential",
    method: Method = "lse",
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
    method: Method = "lse",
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
    method: Method,
    faults: FaultTimes | None,
    all_fixed: bool,
) -> CorrectionFit:
    _require_known("delay", delay, list(DELAYS))
    _require_known("method", method, get_args(Method))
    windows = [_window(release) for release in releases]
    layout = Layout(DELAYS[delay], len(windows) > 1 or backlog > 0, all_fixed)
    problem = Problem(windows, backlog, layout, method)
    unfitted = CorrectionFit(model, method, delay, "too_few_data", "")
    if not any(has_enough(window, layout) for window in windows):
        return replace(unfitted, reason="There are fewer intervals or faults than parameters.")

    with np.errstate(all="ignore"):
        if faults is not None and method == "mle":
            factors = fault_likelihood.factors(problem, *_times(faults))
            point, loglik = fault_likelihood.likeliest_point(problem, factors)
        else:
            point = best_point(problem)
            loglik = problem.loglik(problem.means(point))
        sse = float(problem.sse(problem.means(point)))
    if not np.isfinite([loglik, sse]).all():
        return replace(unfitted, status="failed", reason="No curve gave a finite fit.")

    fitted = describe(problem, point, delay, [release.version for release in releases])
    params = {
        name if model == SINGLE else f"{name}_{number}": value
        for number, release in enumerate(fitted, 1)
        for name, value in release.params.items()
    }
    return CorrectionFit(model, method, delay, *standing(fitted), params, loglik, sse, fitted)


def _require_known(kind: str, name: str, known: Sequence[str]) -> None:
    if name not in known:
        raise ModelInputError(f"There is no {kind} {name!r}. Choose {' or '.join(known)}.")


def _window(release: ReleaseCounts) -> Window:
    detected = np.asarray(release.detected, dtype=float)
    t = np.arange(1.0, len(detected) + 1) if release.t is None else np.asarray(release.t, float)
    return Window(t, detected, np.asarray(release.corrected, dtype=float))


def _times(faults: FaultTimes) -> tuple[Array, Array]:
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
