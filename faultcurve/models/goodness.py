"""The papers' checks of a fit: criteria, hold-out scores and sensitivity to each parameter."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from faultcurve.errors import ModelInputError
from faultcurve.models.curves import CURVES
from faultcurve.models.growth import given_curve
from faultcurve.models.result import finite
from faultcurve.models.series import Floats

if TYPE_CHECKING:
    from faultcurve.models.estimation import Fit


@dataclass(frozen=True)
class Criteria:
    """With m the curve, y the cumulative count, n points and k parameters; None if undefined."""

    mse: float | None  # SSE / n
    mse_dof: float | None  # SSE / (n − k), Chen's MSE
    rmse: float | None
    r2: float | None
    adjusted_r2: float | None
    aic: float | None
    bic: float | None
    theil_u1: float | None
    theil_u2: float | None
    ts: float | None  # Theil's statistic, in per cent
    pred_25: float | None  # the share of points that the curve comes within 25% of
    kolmogorov: float | None
    bias: float | None  # the mean of m − y
    mae: float | None  # the mean of |m − y|, Wang's "Bias"
    prr: float | None  # Σ((m − y)/m)²
    pp: float | None  # Σ((m − y)/y)²


@dataclass(frozen=True)
class Holdout:
    """How a curve fitted to the start of a series scores on the `points` that follow."""

    fit: Fit
    points: int
    mse: float | None
    rmse: float | None
    ts: float | None
    pred_25: float | None
    bias: float | None
    mae: float | None
    prr: float | None
    pp: float | None


@dataclass(frozen=True)
class Sensitivity:
    """The curve with one parameter moved to `value`, by the share `change`, and the rest held."""

    parameter: str
    change: float
    value: float
    mean: float  # m at the last t
    mean_change: float  # as a share of the fit's own m there
    sse: float


def criteria(fit: Fit) -> Criteria:
    """Every measure of how well a fit follows its data: but for AIC and BIC, its running total."""
    m, y = _curve_and_counts(fit)
    n, k = len(y), fit.free_parameters
    with np.errstate(all="ignore"):
        sse = np.square(m - y).sum()
        unexplained = sse / np.square(y - y.sum() / n).sum()
        step = y[:-1] > 0
        missed, grown = ((change[step] / y[:-1][step]) for change in ((m - y)[1:], np.diff(y)))
        scores = {
            "mse_dof": sse / max(n - k, 0),
            "r2": 1 - unexplained,
            "adjusted_r2": 1 - unexplained * (n - 1) / max(n - k, 0),
            "theil_u1": np.sqrt(sse) / (np.linalg.norm(y) + np.linalg.norm(m)),
            "theil_u2": np.linalg.norm(missed) / np.linalg.norm(grown),
            "kolmogorov": _kolmogorov(m, y),
        }
    bic = None if fit.loglik is None else k * math.log(n) - 2 * fit.loglik
    return Criteria(aic=fit.aic, bic=bic, **_defined(scores), **_errors(m, y))


def holdout(fit: Fit, share: float = 0.15, refit: Callable[..., Fit] | None = None) -> Holdout:
    """Refit without the last `share` of the intervals, and score the curve on those.

    `refit(counts, t)` replaces the way in which the fit itself was made.
    """
    if not 0 < share < 1:
        raise ModelInputError(f"The share held out is {share:g}. It must lie between 0 and 1.")
    kept = len(fit.t) - min(max(round(share * len(fit.t)), 1), len(fit.t))
    early = (refit or fit.refit)(fit.counts[:kept], fit.t[:kept])
    m, y = early.mean(fit.t[kept:]), np.cumsum(fit.counts)[kept:]
    return Holdout(early, len(y), **_errors(m, y))


def sensitivity(
    fit: Fit, changes: Sequence[float] = (-0.3, -0.2, -0.1, 0.1, 0.2, 0.3)
) -> list[Sensitivity]:
    """A row for each estimated parameter and change, except those that leave its range.

    Wang and Zhang 2024, section 5.
    """
    if fit.curve is None:
        return []
    rows = []
    cumulative, fitted = np.cumsum(fit.counts), fit.mean(fit.t[-1])
    estimated = [name for name, p in CURVES[fit.model].parameters.items() if p.estimated]
    for name in estimated:
        for change in changes:
            value = fit.params[name] * (1 + change)
            try:
                moved = given_curve(fit.model, fit.params | {name: value})
            except ModelInputError:
                continue
            found = replace(moved, from_zero=fit.curve.from_zero).mean(fit.t)
            with np.errstate(all="ignore"):
                sse, last = float(np.square(found - cumulative).sum()), float(found[-1])
            if np.isfinite(sse):
                rows.append(Sensitivity(name, change, value, last, last / fitted - 1, sse))
    return rows


def relative_errors(fit: Fit) -> Floats:
    """(m − y)/y at each t; NaN until the first fault."""
    return _relative(*_curve_and_counts(fit))


def pred(fit: Fit, level: float = 0.25) -> float:
    """Pred(l): the share of points at which the curve is within `level` of the count."""
    return _share_within(*_curve_and_counts(fit), level)


def _curve_and_counts(fit: Fit) -> tuple[Floats, Floats]:
    return fit.mean(fit.t), np.cumsum(fit.counts, dtype=float)


def _errors(m: Floats, y: Floats) -> dict[str, float | None]:
    """The measures that also make sense on points that the curve has not seen."""
    if not len(y) or np.isnan(m).any():
        return dict.fromkeys(("mse", "rmse", "ts", "pred_25", "bias", "mae", "prr", "pp"))
    with np.errstate(all="ignore"):
        error = m - y
        mse = np.square(error).mean()
        return _defined(
            {
                "mse": mse,
                "rmse": np.sqrt(mse),
                "ts": 100 * np.sqrt(mse / np.square(y).mean()),
                "pred_25": _share_within(m, y, 0.25),
                "bias": error.mean(),
                "mae": np.abs(error).mean(),
                "prr": np.square(error / m)[error != 0].sum(),
                "pp": np.nansum(np.square(_relative(m, y))),
            }
        )


def _relative(m: Floats, y: Floats) -> Floats:
    return (m - y) / np.where(y > 0, y, np.nan)


def _share_within(m: Floats, y: Floats, level: float) -> float:
    errors = np.abs(_relative(m, y))
    errors = errors[~np.isnan(errors)]
    return float((errors <= level).mean()) if len(errors) else math.nan


def _kolmogorov(m: Floats, y: Floats) -> float:
    """The widest gap between the curve and the counts, each as a share of its last value."""
    return float(np.abs(m / m[-1] - y / y[-1]).max()) if len(y) else math.nan


def _defined(scores: dict[str, float]) -> dict[str, float | None]:
    return {name: finite(score) for name, score in scores.items()}
