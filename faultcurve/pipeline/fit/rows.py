"""Fits a series with every chosen model, and turns the results into rows. No I/O."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, fields
from functools import partial
from itertools import product
from typing import Any

from faultcurve import models
from faultcurve.config.settings import Fitting
from faultcurve.models import correction
from faultcurve.models.correction.curves import numbered
from faultcurve.models.correction.results import CHAIN, SINGLE
from faultcurve.models.gsrm import GSRM, GsrmFit
from faultcurve.models.status import Method
from faultcurve.pipeline.fit.series import Series, Window
from faultcurve.warehouse.rows import Row

DEFAULT_MODELS = (*models.DEFAULT_CURVES, SINGLE, CHAIN)


def fit_batch(settings: Fitting, batch: Sequence[Series]) -> list[list[Row]]:
    """For each series, a row per fit."""
    return [
        [
            {"scope": series.scope, "version": series.version, **row}
            for row in (*_curve_rows(settings, series), *_correction_rows(settings, series))
        ]
        for series in batch
    ]


def _chosen(settings: Fitting) -> list[str]:
    return list(dict.fromkeys(DEFAULT_MODELS if settings.models is None else settings.models))


def _curve_rows(settings: Fitting, series: Series) -> Iterator[Row]:
    if series.scope == "chain":
        return
    for method in dict.fromkeys(settings.methods):
        found = {
            model: _guarded(partial(_curve_row, series, model, method))
            for model in _chosen(settings)
            if model not in (SINGLE, CHAIN)
        }
        # gsrm brings its own band, and has none of the inference that the best curve is owed.
        rivals = (row["fit"] for model, row in found.items() if "fit" in row and model != GSRM)
        for ranked in models.rank(rivals):
            row = found[ranked.fit.model]
            row["rank"] = ranked.rank
            if ranked.rank == 1 and method == settings.methods[0]:
                row |= {"is_best": True} | _guarded(partial(_inference, row), keep=row)
        for model, row in found.items():
            row.pop("fit", None)
            yield {"model": model, "method": method, **row}


def _curve_row(series: Series, model: str, method: Method) -> Row:
    fit = models.fit(series.detected, series.t, model, method)
    row = _summary(fit) | {"fit": fit}
    if not fit.params:
        return row
    if isinstance(fit, GsrmFit):
        row["fitted_lower"], _, row["fitted_upper"] = fit.band(series.t)
    return row | {
        "reliability": float(fit.reliability(1)),
        "criteria": [{"name": n, "value": v} for n, v in asdict(models.criteria(fit)).items()],
        "fitted": fit.mean(series.t),
    }


def _inference(row: Row) -> Row:
    """What is too costly to work out for every fit."""
    fit = row["fit"]
    ranges, held_out = models.intervals(fit), models.holdout(fit)
    lower, upper = ranges.remaining or (None, None)
    scores = [field.name for field in fields(held_out) if field.name not in ("fit", "points")]
    return {
        "parameters": _parameters(fit.params, ranges.params),
        "remaining_lower": lower,
        "remaining_upper": upper,
        "fitted_lower": ranges.lower,
        "fitted_upper": ranges.upper,
        "criteria": row["criteria"]
        + [{"name": f"holdout_{name}", "value": getattr(held_out, name)} for name in scores],
        "sensitivity": [
            {name: value for name, value in asdict(moved).items() if name != "mean"}
            for moved in models.sensitivity(fit)
        ],
    }


def _correction_rows(settings: Fitting, series: Series) -> Iterator[Row]:
    model = CHAIN if series.scope == "chain" else SINGLE
    if series.corrected is None or model not in _chosen(settings):
        return
    for method, delay in dict.fromkeys(product(settings.methods, settings.delays)):
        row = _guarded(partial(_correction_row, series, method, delay))
        yield {"model": model, "method": method, "delay": delay, **row}


def fit_corrections(
    series: Series, method: str, delay: str, *, all_fixed: bool = True
) -> correction.CorrectionFit:
    """Yang's model for the series. On a tracker (a clock with dates) some faults stay unfixed."""
    options: dict[str, Any] = {
        "delay": delay,
        "method": method,
        "faults": series.fault_times and correction.FaultTimes(*series.fault_times),
        "all_fixed": all_fixed and series.clock_start is None,
    }
    releases = [
        correction.ReleaseCounts(w.version or "", w.detected, w.corrected, w.t)
        for w in series.windows
        if w.corrected is not None
    ]
    if series.scope == "chain":
        return correction.fit_chain(releases, **options)
    (only,) = releases
    return correction.fit_correction(only.detected, only.corrected, only.t, **options)


def _correction_row(series: Series, method: Method, delay: str) -> Row:
    fit = fit_corrections(series, method, delay)
    if not fit.releases:
        return _summary(fit)
    ranges = fit.intervals()
    return _summary(fit) | {
        "parameters": _parameters(fit.params, ranges),
        "fitted": fit.mean(series.t),
        "fitted_corrected": fit.corrected(series.t),
        "releases": [
            _release_row(release, window, ranges.get(numbered("a", n)))
            for n, (release, window) in enumerate(zip(fit.releases, series.windows, strict=True))
        ],
    }


def _release_row(
    release: correction.ReleaseFit, window: Window, total_range: tuple[float, float] | None
) -> Row:
    told = ("version", "start", "span", "status", "reason")
    told_faults = ("new_faults", "inherited_faults", "total_faults")
    lower, upper = total_range or (None, None)
    return {name: getattr(release, name) for name in told + told_faults} | {
        "merged": window.merged,
        "detected": int(window.detected.sum()),
        "total_lower": lower,
        "total_upper": upper,
    }


def _summary(fit: models.Fit | correction.CorrectionFit) -> Row:
    names = ("status", "reason", "loglik", "sse", "aic", "total", "remaining")
    return {name: getattr(fit, name) for name in names} | {"parameters": _parameters(fit.params)}


def _parameters(
    values: Mapping[str, float], ranges: Mapping[str, tuple[float, float]] | None = None
) -> list[Row]:
    return [
        dict(zip(("lower", "upper"), (ranges or {}).get(name, (None, None)), strict=True))
        | {"name": name, "value": value}
        for name, value in values.items()
    ]


def _guarded(work: Callable[[], Row], keep: Row | None = None) -> Row:
    """A fit that fails is a row that says so, never the end of the run."""
    try:
        return work()
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        if keep is None:
            return {"status": "failed", "reason": f"The fit broke down ({cause})."}
        return {"reason": f"{keep['reason']} Its intervals could not be computed ({cause})."}
