"""The papers' checks of a fit: criteria, hold-out scores and sensitivity to each parameter."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.errors import ModelInputError
from faultcurve.models.result import FitResult, finite
from faultcurve.models.series import Floats

# Which curve is scored. Only Yang's models have both.
Counted = Literal["detected", "corrected"]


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

    fit: FitResult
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
    sse: float  # of both curves, where there are two


@dataclass(frozen=True)
class CorrectionSensitivity(Sensitivity):
    corrected: float  # m_c at the last t
    corrected_change: float


def criteria(fit: FitResult, *, of: Counted = "detected") -> Criteria:
    """Every measure of how well a fit follows its data: but for AIC and BIC, its running total."""
    m, y = _curve_and_counts(fit, of)
    n, k = len(y), fit.free_parameters
    with np.errstate(all="ignore"):
        error, spread = m - y, y - y.sum() / n
        sse = error @ error
        unexplained = sse / (spread @ spread)
        first = y.searchsorted(0, "right")
        missed, grown = error[first + 1 :] / y[first:-1], y[first + 1 :] / y[first:-1] - 1
        scores = {
            "mse_dof": sse / max(n - k, 0),
            "r2": 1 - unexplained,
            "adjusted_r2": 1 - unexplained * (n - 1) / max(n - k, 0),
            "theil_u1": np.sqrt(sse) / (np.sqrt(y @ y) + np.sqrt(m @ m)),
            "theil_u2": np.sqrt(missed @ missed / (grown @ grown)),
            "kolmogorov": _kolmogorov(m, y),
        }
    bic = None if fit.loglik is None else k * math.log(n) - 2 * fit.loglik
    return Criteria(aic=fit.aic, bic=bic, **_defined(scores), **_errors(m, y))


def correlations(fit: FitResult, of: Counted) -> dict[str, float | None]:
    """Pearson's r of the curve and the running total, and r adjusted as R² is."""
    m, y = _curve_and_counts(fit, of)
    with np.errstate(all="ignore"):
        r = np.corrcoef(m, y)[0, 1] if len(y) > 1 else np.float64("nan")
        adjusted = 1 - (1 - r) * (len(y) - 1) / max(len(y) - fit.free_parameters, 0)
    return _defined({"correlation": r, "adjusted_correlation": adjusted})


def holdout(
    fit: FitResult,
    share: float = 0.15,
    refit: Callable[..., FitResult] | None = None,
    *,
    of: Counted = "detected",
) -> Holdout:
    """Refit without the last `share` of the intervals, and score the curve on those.

    A chain keeps at least half of its last release, whose parameters no other can tell.
    `refit(counts, t)` replaces the way in which the fit itself was made.
    """
    if not 0 < share < 1:
        raise ModelInputError(f"The share held out is {share:g}. It must lie between 0 and 1.")
    held = min(max(round(share * len(fit.t)), 1), fit.most_held_out)
    kept = len(fit.t) - held
    early = refit(fit.counts[:kept], fit.t[:kept]) if refit else fit.without_last(held)
    return scored_later(early, fit, kept, of)


def scored_later(early: FitResult, fit: FitResult, kept: int, of: Counted) -> Holdout:
    """The errors of `early` on the counts that `fit` has after its first `kept`."""
    y = _counts(fit, of)[kept:]
    m = _curve(early, of, fit.t[kept:])
    return Holdout(early, len(y), **_errors(m, y))


def sensitivity(
    fit: FitResult, changes: Sequence[float] = (-0.3, -0.2, -0.1, 0.1, 0.2, 0.3)
) -> list[Sensitivity]:
    """A row for each estimated parameter and change, except those that leave its range.

    Wang and Zhang 2024, section 5.

    In a chain a change is followed through the backlog into the later releases, and `sse` covers
    both curves.
    """
    rows = []
    counted: list[Counted] = ["detected", "corrected"] if fit.corrections else ["detected"]
    kind: Callable[..., Sensitivity] = CorrectionSensitivity if fit.corrections else Sensitivity
    own = {of: _curve_and_counts(fit, of) for of in counted if fit.params}
    t = np.array(fit.t)
    for name, change in product(fit.params, changes):
        value = fit.params[name] * (1 + change)
        if (moved := fit.with_param(name, value)) is None:
            continue
        sse, ends = 0.0, []
        with np.errstate(all="ignore"):
            for of, (fitted, y) in own.items():
                m = _curve(moved, of, t)
                sse += float(np.square(m - y).sum())
                ends += [float(m[-1]), float(m[-1] / fitted[-1] - 1)]
        if np.isfinite(sse):
            rows.append(kind(name, change, value, *ends[:2], sse, *ends[2:]))
    return rows


def relative_errors(fit: FitResult, *, of: Counted = "detected") -> Floats:
    """(m − y)/y at each t; NaN until the first fault."""
    return _relative(*_curve_and_counts(fit, of))


def pred(fit: FitResult, level: float = 0.25, *, of: Counted = "detected") -> float:
    """Pred(l): the share of points at which the curve is within `level` of the count."""
    return _share_within(_relative_where_known(*_curve_and_counts(fit, of)), level)


def _curve_and_counts(fit: FitResult, of: Counted) -> tuple[Floats, Floats]:
    return fit.fitted_mean if of == "detected" else fit.corrected(fit.t), _counts(fit, of)


def _curve(fit: FitResult, of: Counted, t: ArrayLike) -> Floats:
    return fit.mean(t) if of == "detected" else fit.corrected(t)


def _counts(fit: FitResult, of: Counted) -> Floats:
    if of != "detected" and not (of == "corrected" and fit.corrections):
        raise ModelInputError(f"The {fit.model} fit has no {of!r} counts. Use 'detected'.")
    return np.array(fit.counts if of == "detected" else fit.corrections, dtype=float).cumsum()


def _errors(m: Floats, y: Floats) -> dict[str, float | None]:
    """The measures that also make sense on points that the curve has not seen."""
    if not len(y) or np.isnan(m).any():
        return dict.fromkeys(("mse", "rmse", "ts", "pred_25", "bias", "mae", "prr", "pp"))
    with np.errstate(all="ignore"):
        error, n = m - y, len(y)
        sse, of_curve = error @ error, error / np.where(error != 0, m, 1.0)
        of_counts = _relative_where_known(m, y)
        return _defined(
            {
                "mse": sse / n,
                "rmse": np.sqrt(sse / n),
                "ts": 100 * np.sqrt(sse / (y @ y)),
                "pred_25": _share_within(of_counts, 0.25),
                "bias": error.sum() / n,
                "mae": np.abs(error).sum() / n,
                "prr": of_curve @ of_curve,
                "pp": of_counts @ of_counts,
            }
        )


def _relative(m: Floats, y: Floats) -> Floats:
    return (m - y) / np.where(y > 0, y, np.nan)


def _relative_where_known(m: Floats, y: Floats) -> Floats:
    errors = _relative(m, y)
    return errors[~np.isnan(errors)]


def _share_within(errors: Floats, level: float) -> float:
    return float(np.mean(np.abs(errors) <= level)) if len(errors) else math.nan


def _kolmogorov(m: Floats, y: Floats) -> float:
    """The widest gap between the curve and the counts, each as a share of its last value."""
    return float(np.abs(m / m[-1] - y / y[-1]).max()) if len(y) else math.nan


def _defined(scores: dict[str, Any]) -> dict[str, float | None]:
    return {name: finite(score) for name, score in scores.items()}
