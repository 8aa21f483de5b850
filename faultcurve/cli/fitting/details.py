"""What `fit` adds to a result on request. A detail is one record, or a list of them."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, fields
from functools import cache, partial
from typing import Any

import numpy as np

from faultcurve.cli.fitting.fits import Fitted, fitter
from faultcurve.cli.fitting.request import Detail, Request
from faultcurve.models import (
    Fit,
    criteria,
    holdout,
    intervals,
    laplace_trend,
    relative_errors,
    sensitivity,
)
from faultcurve.models.correction import CorrectionFit
from faultcurve.models.correction.results import CHAIN
from faultcurve.models.gsrm import GsrmFit
from faultcurve.models.series import Floats

Record = dict[str, Any]

_RELEASE_FIELDS = ("version", "status", "total_faults", "new_faults", "inherited_faults")

# The curve's band, the parameters' intervals and the plot share one bootstrap.
_intervals_of = cache(intervals)


def details(fitted: Fitted, request: Request) -> dict[str, Record | list[Record]]:
    """Those that the fit's model offers."""
    result, found = fitted.result, dict[str, Record | list[Record]]()
    if isinstance(result, CorrectionFit) and result.model == CHAIN:
        found["releases"] = [
            {name: getattr(release, name) for name in _RELEASE_FIELDS}
            for release in result.releases
        ]
    if isinstance(result, GsrmFit) and result.total is not None:
        share = request.finish_share
        found["finish"] = {"share": share, **result.finish(share)._asdict()}
    makers: dict[Detail, Callable[[Fitted], Record | list[Record]]] = {
        Detail.intervals: _intervals,
        Detail.curve: _curve,
        Detail.criteria: _criteria,
        Detail.holdout: partial(_holdout, request=request),
        Detail.sensitivity: _sensitivity,
        Detail.trend: _trend,
    }
    if result.sse is not None:
        found |= {detail.value: makers[detail](fitted) for detail in request.details}
    return {name: detail for name, detail in found.items() if detail}


def band(result: Fit | CorrectionFit) -> tuple[Floats, Floats] | None:
    """The 95% band of the detections at the fit's own times, if the model has one."""
    if isinstance(result, GsrmFit):
        lower, _, upper = result.band(result.t)
        return lower, upper
    if isinstance(result, Fit):
        found = _intervals_of(result)
        return np.array(found.lower), np.array(found.upper)
    return None


def _intervals(fitted: Fitted) -> list[Record]:
    result = fitted.result
    if isinstance(result, CorrectionFit):
        ranges: Record = result.intervals()
    elif isinstance(result, GsrmFit):
        ranges = {}
    else:
        found = _intervals_of(result)
        ranges = found.params | {"total": found.total, "remaining": found.remaining}
    estimates = result.params | {"total": result.total, "remaining": result.remaining}
    return [
        {"quantity": name, "estimate": estimates[name], "lower": ends[0], "upper": ends[1]}
        for name, ends in ranges.items()
        if ends
    ]


def _curve(fitted: Fitted) -> list[Record]:
    series, result = fitted.series, fitted.result
    columns = {"t": series.t, "detected": series.detected.cumsum(), "mean": result.mean(series.t)}
    if edges := band(result):
        columns["lower"], columns["upper"] = edges
    if isinstance(result, Fit):
        columns["relative_error"] = relative_errors(result)
    elif series.corrected is not None:
        columns["corrected"] = series.corrected.cumsum()
        columns["mean_corrected"] = result.corrected(series.t)
    return list(_records(columns))


def _criteria(fitted: Fitted) -> Record:
    series, result = fitted.series, fitted.result
    if isinstance(result, Fit):
        return asdict(criteria(result))
    assert series.corrected is not None
    pairs = {
        "detected": (result.mean, series.detected),
        "corrected": (result.corrected, series.corrected),
    }
    return {
        f"mse_{name}": float(np.square(mean(series.t) - counts.cumsum()).mean())
        for name, (mean, counts) in pairs.items()
    }


def _holdout(fitted: Fitted, request: Request) -> Record:
    if not isinstance(fitted.result, Fit):
        return {}
    scores = holdout(fitted.result, refit=fitter(fitted.result.model, request))
    named = {field.name: getattr(scores, field.name) for field in fields(scores)}
    return {"status": named.pop("fit").status, **named}


def _sensitivity(fitted: Fitted) -> list[Record]:
    result = fitted.result
    return [asdict(row) for row in sensitivity(result)] if isinstance(result, Fit) else []


def _trend(fitted: Fitted) -> list[Record]:
    series = fitted.series
    return list(_records({"t": series.t, "laplace": laplace_trend(series.detected, series.t)}))


def _records(columns: dict[str, Floats]) -> Iterator[Record]:
    for values in zip(*(column.tolist() for column in columns.values()), strict=True):
        yield dict(zip(columns, values, strict=True))
