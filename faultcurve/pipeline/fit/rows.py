"""A series' fits as rows of `internal.fits` and `internal.correction_fits`."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from faultcurve.config.settings import Fitting
from faultcurve.models.correction.curves import numbered
from faultcurve.models.curves import CURVES
from faultcurve.models.fitting import (
    DEFAULT_LAGGED_CURVES,
    DEFAULT_MODELS,
    LAGGED_CURVES,
    PAPERS_MODELS,
    FitOptions,
    Placed,
    fit_models,
)
from faultcurve.models.goodness import Scores, every_criteria
from faultcurve.models.gsrm import Finish
from faultcurve.models.result import FitResult, Range
from faultcurve.models.series import Series, Window
from faultcurve.pipeline.fit.series import ProjectSeries
from faultcurve.warehouse.rows import Row

_SUMMARY = ("model", "method", "status", "reason", "loglik", "sse", "aic", "total", "remaining")
_RELEASE = ("version", "start", "span", "status", "reason")
_RELEASE_FAULTS = ("new_faults", "inherited_faults", "total_faults")
_FINISH_SHARE = 0.95


def fit_batch(settings: Fitting, batch: Sequence[ProjectSeries]) -> list[dict[str, list[Row]]]:
    """For each series, its rows by table."""
    return [
        {"fits": list(_rows(settings, s)), "correction_fits": list(_correction_rows(settings, s))}
        for s in batch
    ]


def _fits(settings: Fitting, series: ProjectSeries) -> Iterator[Placed]:
    models = DEFAULT_MODELS if settings.models is None else settings.models
    # On a tracker (a clock with dates) some faults stay unfixed.
    options = FitOptions(
        methods=settings.methods, delays=settings.delays, all_fixed=series.clock_start is None
    )
    yield from fit_models(series, models, options, keep_going=True)
    if settings.models is None and series.is_live:
        # Unranked, so that a version's best curve does not change on the day it stops being live.
        first = FitOptions(methods=settings.methods[:1])
        yield from ((f, None) for f, _ in fit_models(series, PAPERS_MODELS, first, keep_going=True))


def _correction_rows(settings: Fitting, series: ProjectSeries) -> Iterator[Row]:
    """Chen and Huang's curves, fitted to a live version's corrections as the paper fits them."""
    if series.scope == "chain" or series.corrected is None or not series.is_live:
        return
    asked = DEFAULT_LAGGED_CURVES if settings.models is None else settings.models
    fixes = Series(series.scope, (Window(series.version, series.t, series.corrected, None),))
    models = [model for model in asked if model in LAGGED_CURVES]
    options = FitOptions(methods=settings.methods[:1])
    for fit, rank in fit_models(fixes, models, options, keep_going=True):
        yield _summary(fit, series, rank) | {"fitted": fit.fitted_mean if fit.params else None}


def _summary(fit: FitResult, series: ProjectSeries, rank: int | None) -> Row:
    place = {"scope": series.scope, "version": series.version, "rank": rank}
    return (
        {name: getattr(fit, name) for name in _SUMMARY}
        | place
        | {"parameters": _parameters(fit, {})}
    )


def _rows(settings: Fitting, series: ProjectSeries) -> Iterator[Row]:
    fits = list(_fits(settings, series))

    @cache
    def scores() -> dict[int, Scores]:
        """Every curve's at once, and not until asked for, so that a failure is only a row's."""
        scored = [fit for fit, _ in fits if fit.params and not fit.corrections]
        return dict(zip(map(id, scored), every_criteria(scored), strict=True))

    for fit, rank in fits:
        releases = fit.by_release()
        is_best = rank == 1 and fit.method == settings.methods[0]
        row: Row = _summary(fit, series, rank) | {
            "delay": fit.variant.get("delay"),
            "is_best": is_best or None,
            "point": getattr(fit, "point", None),
            "warns_no_slowdown": [r["warns_no_slowdown"] for r in releases]
            or [fit.warns_no_slowdown],
            "rests_on_neighbours": [r["rests_on_neighbours"] for r in releases],
        }
        try:
            if fit.params:
                row |= _curves(fit, {} if fit.corrections else scores()[id(fit)])
                # A growth curve's intervals take a bootstrap, so only the best one gets them.
                if is_best or fit.model not in CURVES:
                    row |= _ranges(fit, series)
                if is_best:
                    row |= _checks(fit, row["criteria"])
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            row["reason"] += f" Its intervals could not be computed ({cause})."
        yield row


def _curves(fit: FitResult, scores: Scores) -> Row:
    if fit.corrections:
        return {"fitted": fit.fitted_mean, "fitted_corrected": fit.corrected(fit.t)}
    return {
        "fitted": fit.fitted_mean,
        "reliability": float(fit.reliability(1)),
        "criteria": [{"name": name, "value": value} for name, value in scores.items()],
    }


def _ranges(fit: FitResult, series: ProjectSeries) -> Row:
    ranges, finish = fit.intervals(), fit.finishing_range(_FINISH_SHARE)
    releases = [
        {name: release[name] for name in _RELEASE + _RELEASE_FAULTS}
        | {"merged": window.merged, "detected": int(window.detected.sum())}
        | _ends("total_", ranges.get(numbered("a", n)))
        for n, (release, window) in enumerate(zip(fit.by_release(), series.windows, strict=False))
    ]
    return {
        "parameters": _parameters(fit, ranges),
        "releases": releases or None,
        **_ends("remaining_", ranges.get("remaining")),
        **_ends("fitted_", fit.mean_band()),
        "finish": [finish[end] for end in Finish._fields] if finish else None,
    }


def _checks(fit: FitResult, criteria: list[Row]) -> Row:
    held_out = [
        {"name": f"holdout_{name}", "value": value}
        for name, value in fit.holdout_scores().items()
        if name not in ("status", "points")
    ]
    moved = [{k: v for k, v in row.items() if k != "mean"} for row in fit.sensitivity_rows()]
    return {"criteria": criteria + held_out, "sensitivity": moved}


def _parameters(fit: FitResult, ranges: Mapping[str, Range]) -> list[Row]:
    return [
        {"name": name, "value": value, **_ends("", ranges.get(name))}
        for name, value in fit.params.items()
    ]


def _ends(prefix: str, ends: tuple[object, object] | None) -> Row:
    lower, upper = ends or (None, None)
    return {f"{prefix}lower": lower, f"{prefix}upper": upper}
