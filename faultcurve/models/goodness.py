"""The papers' measures of fit, all but AIC and BIC on cumulative counts."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from faultcurve.models.errors import ModelInputError
from faultcurve.models.fitting import fit as fit_curve
from faultcurve.models.result import Fit
from faultcurve.models.series import Floats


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


def criteria(fit: Fit) -> Criteria:
    """Every measure of how well a fit follows its own data."""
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

    `refit(counts, t)` is needed for a model that is not in the catalogue of curves.
    """
    if not 0 < share < 1:
        raise ModelInputError(f"The share held out is {share:g}. It must lie between 0 and 1.")
    refit = refit or partial(
        fit_curve, model=fit.model, method=fit.method, exact_times=fit.exact_times
    )
    kept = len(fit.t) - min(max(round(share * len(fit.t)), 1), len(fit.t))
    early = refit(fit.counts[:kept], fit.t[:kept])
    m, y = early.mean(fit.t[kept:]), np.cumsum(fit.counts)[kept:]
    return Holdout(early, len(y), **_errors(m, y))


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
    return {name: float(score) if math.isfinite(score) else None for name, score in scores.items()}
