"""Fit the requested models to each version of a count table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from faultcurve.cli.fitting.request import Request
from faultcurve.models import CURVES, DEFAULT_CURVES, Fit, ModelInputError, fit, rank
from faultcurve.models.catalogue import unknown_model
from faultcurve.models.correction import CorrectionFit
from faultcurve.models.correction.results import CHAIN, SINGLE
from faultcurve.models.fitting import MODELS
from faultcurve.models.gsrm import GSRM, fit_gsrm
from faultcurve.pipeline.fit.rows import fit_corrections
from faultcurve.pipeline.fit.series import Series, Window
from faultcurve.records import CountRow

_EVERY_MODEL = "all"


@dataclass(frozen=True)
class Fitted:
    series: Series
    result: Fit | CorrectionFit
    rank: int | None = None  # among the curves of its version's detections


def fit_table(rows: Sequence[CountRow], request: Request) -> list[Fitted]:
    """Each version's fits, then the chain's. Models that the user named keep their order."""
    versions = _versions(rows)
    names = _names(request.models, versions)
    fits = []
    for series in versions:
        own = _fit_version(series, [name for name in names if name != CHAIN], request)
        if names != list(request.models):
            own.sort(key=lambda fitted: fitted.rank or len(names) + 1)
        fits += own
    if CHAIN in names:
        chain = Series("chain", tuple(series.windows[0] for series in versions))
        fits.append(Fitted(chain, _fit_corrections(chain, request)))
    if all(fitted.result.status == "too_few_data" for fitted in fits):
        raise ModelInputError(fits[0].result.reason)
    return fits


def fitter(model: str, request: Request) -> Callable[..., Fit]:
    """The function of counts and t that fits one model of the detections."""
    method = request.method or "mle"
    if model == GSRM:
        return partial(fit_gsrm, method=method, drift=request.drift, noise=request.noise)
    return partial(fit, model=model, method=method, exact_times=request.exact_times)


def _versions(rows: Sequence[CountRow]) -> list[Series]:
    grouped: dict[str | None, list[tuple[float, int, int | None]]] = {}
    for row in rows:
        grouped.setdefault(row.version, []).append((row.t, row.detected, row.corrected))
    versions = []
    for version, figures in grouped.items():
        t, detected, corrected = np.array(figures, dtype=float).T
        window = Window(version, t, detected, None if np.isnan(corrected[0]) else corrected)
        versions.append(Series("version", (window,)))
    return versions


def _names(asked: Sequence[str], versions: Sequence[Series]) -> list[str]:
    of_corrections = [SINGLE, CHAIN] if len(versions) > 1 else [SINGLE]
    if versions[0].corrected is None:
        of_corrections = []
    if not asked:
        return [*DEFAULT_CURVES, *of_corrections]
    known = [*MODELS, _EVERY_MODEL]
    for name in asked:
        if name not in known:
            raise unknown_model(name, known)
        if name in (SINGLE, CHAIN) and not of_corrections:
            raise ModelInputError(
                f"{name} needs the corrections too. Use the columns version,t,detected,corrected."
            )
    return [*CURVES, GSRM, *of_corrections] if _EVERY_MODEL in asked else list(asked)


def _fit_version(series: Series, names: Sequence[str], request: Request) -> list[Fitted]:
    results = [
        _fit_corrections(series, request)
        if name == SINGLE
        else fitter(name, request)(series.detected, series.t)
        for name in names
    ]
    # gsrm has only the likelihood of counts, which is not on the scale of a density of times.
    comparable = (r for r in results if isinstance(r, Fit) and r.exact_times == request.exact_times)
    places = {ranked.fit.model: ranked.rank for ranked in rank(comparable)}
    return [Fitted(series, result, places.get(result.model)) for result in results]


def _fit_corrections(series: Series, request: Request) -> CorrectionFit:
    method = request.method or "lse"
    return fit_corrections(series, method, request.delay, all_fixed=request.all_fixed)
