"""The papers' checks of a fit: criteria, hold-out scores and sensitivity to each parameter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from itertools import product
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from faultcurve.errors import ModelInputError
from faultcurve.models.result import FitResult, finite
from faultcurve.models.series import Floats

# Which curve is scored. Only Yang's models have both.
Counted = Literal["detected", "corrected"]
Scores = dict[str, float | None]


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


_CRITERIA = [field.name for field in fields(Criteria)]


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
    return Criteria(**every_criteria([fit], of)[0])


@np.errstate(all="ignore")
def every_criteria(fits: Sequence[FitResult], of: Counted = "detected") -> list[Scores]:
    """The fields of `Criteria` for each of one series' fits, at about the cost of one."""
    m, y = np.array([_fitted(fit, of) for fit in fits]), _counts(fits[0], of)
    n, k = len(y), np.array([fit.free_parameters for fit in fits])
    loglik, aic = np.array([(fit.loglik, fit.aic) for fit in fits], dtype=float).T
    error, spread, freedom = m - y, y - y.sum() / n, np.maximum(n - k, 0)
    sse = np.vecdot(error, error)
    unexplained = sse / (spread @ spread)
    first = y.searchsorted(0, "right")
    missed, grown = error[:, first + 1 :] / y[first:-1], y[first + 1 :] / y[first:-1] - 1
    scores = _errors(m, y) | {
        "mse_dof": sse / freedom,
        "r2": 1 - unexplained,
        "adjusted_r2": 1 - unexplained * (n - 1) / freedom,
        "aic": aic,
        "bic": k * np.log(n) - 2 * loglik,
        "theil_u1": np.sqrt(sse) / (np.sqrt(y @ y) + np.sqrt(np.vecdot(m, m))),
        "theil_u2": np.sqrt(np.vecdot(missed, missed) / (grown @ grown)),
        # The widest gap between the curve and the counts, each as a share of its last value.
        "kolmogorov": np.abs(m / m[:, -1:] - y / y[-1:]).max(axis=1, initial=-np.inf),
    }
    table = np.array([scores[name] for name in _CRITERIA]).T
    known = np.where(np.isfinite(table), table, np.array(None))
    return [dict(zip(_CRITERIA, row, strict=True)) for row in known.tolist()]


def correlations(fit: FitResult, of: Counted) -> Scores:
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
    return Holdout(early, len(y), **_defined(_errors(m, y)))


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
    return float(_share_within(_relative_where_known(*_curve_and_counts(fit, of)), level))


def _curve_and_counts(fit: FitResult, of: Counted) -> tuple[Floats, Floats]:
    return _fitted(fit, of), _counts(fit, of)


def _fitted(fit: FitResult, of: Counted) -> Floats:
    return fit.fitted_mean if of == "detected" else fit.corrected(fit.t)


def _curve(fit: FitResult, of: Counted, t: ArrayLike) -> Floats:
    return fit.mean(t) if of == "detected" else fit.corrected(t)


def _counts(fit: FitResult, of: Counted) -> Floats:
    if of != "detected" and not (of == "corrected" and fit.corrections):
        raise ModelInputError(f"The {fit.model} fit has no {of!r} counts. Use 'detected'.")
    return np.array(fit.counts if of == "detected" else fit.corrections, dtype=float).cumsum()


@np.errstate(all="ignore")
def _errors(m: Floats, y: Floats) -> dict[str, Floats]:
    """The measures that also make sense on unseen points, of one curve or of each in a stack."""
    error, n = m - y, np.float64(len(y))
    sse, of_curve = np.vecdot(error, error), error / np.where(error != 0, m, 1.0)
    of_counts = _relative_where_known(m, y)
    undefined = 0 * sse / n  # NaN with no curve or no points, where an empty sum would give 0
    return {
        "mse": sse / n,
        "rmse": np.sqrt(sse / n),
        "ts": 100 * np.sqrt(sse / (y @ y)),
        "pred_25": _share_within(of_counts, 0.25),
        "bias": error.sum(axis=-1) / n,
        "mae": np.abs(error).sum(axis=-1) / n,
        "prr": np.vecdot(of_curve, of_curve) + undefined,
        "pp": np.vecdot(of_counts, of_counts) + undefined,
    }


def _relative(m: Floats, y: Floats) -> Floats:
    return (m - y) / np.where(y > 0, y, np.nan)


def _relative_where_known(m: Floats, y: Floats) -> Floats:
    first = y.searchsorted(0, "right")
    return (m[..., first:] - y[first:]) / y[first:]


@np.errstate(invalid="ignore")
def _share_within(errors: Floats, level: float) -> Floats:
    return np.asarray((np.abs(errors) <= level).sum(axis=-1) / (~np.isnan(errors)).sum(axis=-1))


def _defined(scores: dict[str, Any]) -> Scores:
    return {name: finite(score) for name, score in scores.items()}
