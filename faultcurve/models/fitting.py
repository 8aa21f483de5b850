"""Fit models by name, and rank them."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from faultcurve.errors import ModelInputError
from faultcurve.models.correction.fit import fit_windows
from faultcurve.models.correction.result import CHAIN, SINGLE, CorrectionFit
from faultcurve.models.curves import CURVES, DEFAULT_CURVES, unknown_model
from faultcurve.models.dates import Moment
from faultcurve.models.estimation import Fit, Observed
from faultcurve.models.frames import windows_in
from faultcurve.models.goodness import criteria
from faultcurve.models.gsrm import GSRM, fit_gsrm
from faultcurve.models.result import FitResult
from faultcurve.models.series import Series, Window

if TYPE_CHECKING:
    import pandas

CORRECTION_MODELS = (SINGLE, CHAIN)
MODELS = (*CURVES, *CORRECTION_MODELS, GSRM)
DEFAULT_MODELS = (*DEFAULT_CURVES, *CORRECTION_MODELS)
# The other papers' own. They are slower, so a run fits them to live versions and by one method.
PAPERS_MODELS = ("wang-zhang", "usage-3", GSRM)
# Chen and Huang's curves describe corrections. The usual two have a lag, and add faults or not.
LAGGED_CURVES = ("diffusion-1", "diffusion-2", "diffusion-3", "diffusion-4")
DEFAULT_LAGGED_CURVES = ("diffusion-1", "diffusion-3")
EVERY_MODEL = "all"

_COMPARED = ("method", "status", "total", "remaining", "loglik", "aic", "sse")
_CRITERIA = ("bic", "mse", "r2", "adjusted_r2")

# A fit, and its rank if it has one.
Placed = tuple[FitResult, int | None]


@dataclass(frozen=True)
class Ranked:
    """A fit's place, from 1. `delta` is how far its score lies above the best one."""

    fit: Fit
    rank: int
    score: float
    delta: float


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """How to fit. Each model takes the options that apply to it, in every combination."""

    methods: Sequence[str] = ()  # by default mle, but for corrections lse, as Yang has it
    delays: Sequence[str] = ("exponential",)
    all_fixed: bool = True
    drift: str = "constant"
    noise: str | None = None
    exact_times: bool = False


_USUAL = FitOptions()


def fit(
    counts: ArrayLike,
    t: ArrayLike | None = None,
    model: str = "goel-okumoto",
    method: str = "mle",
    *,
    exact_times: bool = False,
    start: Moment | None = None,
) -> Fit:
    """Fit a growth curve to the faults found in each interval: a list, a Series or a DataFrame.

    `t` holds the intervals' ends (1, 2, 3, ... by default), in any unit; the first interval
    starts at 0. It may hold dates, and `start` is then the date at which counting began.
    `method` is "mle" (Poisson likelihood of the counts) or "lse" (least squares on their running
    total). With `exact_times`, each count came at its t and no earlier.

    Input that is not a series of counts raises a ModelInputError. A series that cannot support
    the curve gives a result whose `status` and `reason` say so.
    """
    if model in CORRECTION_MODELS:
        raise ModelInputError(
            f"{model} needs the corrections too. Use faultcurve.compare on a DataFrame, "
            "or fit_correction or fit_chain from faultcurve.models.correction."
        )
    window, *others = windows_in(counts, t, start, exact_times=exact_times)
    if others:
        raise ModelInputError(
            f"The table holds {len(others) + 1} versions. Select one, or use faultcurve.compare."
        )
    observed = Observed(window.detected, window.t, exact_times)
    return _dated(_fit_detections(observed, model, method, _USUAL), window)


def compare(
    counts: ArrayLike,
    t: ArrayLike | None = None,
    models: str | Iterable[str] = (),
    method: str | None = None,
    *,
    exact_times: bool = False,
    start: Moment | None = None,
    delay: str = "exponential",
    all_fixed: bool = True,
    drift: str = "constant",
    noise: str | None = None,
) -> "pandas.DataFrame":
    """Fit several models as `faultcurve fit` does, and give a row for each, best first.

    `models` holds names, or is "all"; by default the usual curves, and Yang's models if there
    are corrections. A DataFrame's versions are ranked apart. The column `fit` holds each result.
    """
    import pandas

    options = FitOptions(
        methods=[method] if method else [],
        delays=[delay],
        all_fixed=all_fixed,
        drift=drift,
        noise=noise,
        exact_times=exact_times,
    )
    windows = windows_in(counts, t, start, exact_times=exact_times)
    asked = [models] if isinstance(models, str) else list(models)
    is_versioned, rows = any(window.version for window in windows), []
    for version, fits in fit_versions(windows, asked, options):
        for found, place in best_first(fits):
            scores = criteria(found)
            rows.append(
                ({"version": version} if is_versioned else {})
                | {"model": found.model, "rank": place}
                | {name: getattr(found, name) for name in _COMPARED}
                | {name: getattr(scores, name) for name in _CRITERIA}
                | {"reason": found.reason, "fit": found}
            )
    numbers = dict.fromkeys((*_COMPARED[2:], *_CRITERIA), "float64")
    return pandas.DataFrame(rows).astype({"rank": "Int64", **numbers})


def fit_models(
    series: Series, models: Iterable[str], options: FitOptions, *, keep_going: bool = False
) -> list[Placed]:
    """Fit those of the models that suit the series, in their order, and give each fit its rank.

    The catalogue's curves are ranked, each method apart. The other models have no rank: their
    scores cover the corrections too, or leave out the noise that is part of the model.
    With `keep_going`, a fit that raises an error is a `failed` one.
    """
    fits: list[FitResult] = []
    observed = Observed(series.windows[0].detected, series.windows[0].t, options.exact_times)
    for model in dict.fromkeys(models):
        of_corrections = model in CORRECTION_MODELS
        if (model == CHAIN) != (series.scope == "chain"):
            continue
        if of_corrections and series.corrected is None:
            continue
        methods = options.methods or ["lse" if of_corrections else "mle"]
        delays = options.delays if of_corrections else [""]
        for method, delay in dict.fromkeys(product(methods, delays)):
            try:
                fits.append(_fit_model(series, observed, model, method, delay, options))
            except Exception as error:
                if not keep_going:
                    raise
                fits.append(_failed(model, method, delay, error))
    curves = [fit for fit in fits if isinstance(fit, Fit) and fit.model in CURVES and fit.params]
    places = {
        (ranked.fit.model, method): ranked.rank
        for method in {fit.method for fit in curves}
        for ranked in rank(fit for fit in curves if fit.method == method)
    }
    return [(fit, places.get((fit.model, fit.method))) for fit in fits]


def fit_versions(
    windows: Sequence[Window], asked: Sequence[str], options: FitOptions
) -> list[tuple[str | None, list[Placed]]]:
    """Each version's fits, then the chain's: best first, unless the models were named."""
    models = _models_for(windows, asked)
    versions = [Series("version", (window,)) for window in windows]
    found = []
    for series in [*versions, Series("chain", tuple(windows))]:
        if fits := fit_models(series, models, options):
            found.append((series.version, fits if models == asked else best_first(fits)))
    results = [fit for _, fits in found for fit, _ in fits]
    if all(fit.status == "too_few_data" for fit in results):
        raise ModelInputError(results[0].reason)
    return found


def best_first(fits: Iterable[Placed]) -> list[Placed]:
    return sorted(fits, key=lambda placed: placed[1] or math.inf)


def rank(fits: Iterable[Fit]) -> list[Ranked]:
    """Rank fits of one series by one method: by AIC, or n·ln(SSE/n) + 2k for least squares.

    A fit with no curve is left out, and so is a curve already there under another name. An
    `unbounded` fit takes its place like any other, but has no total.
    """
    fits = list(fits)
    if len({fit.method for fit in fits}) > 1:
        raise ModelInputError("MLE and LSE fits have no common scale. Rank each method apart.")
    series = [(f.counts, f.t, f.corrections, getattr(f, "exact_times", False)) for f in fits]
    if any(each != series[0] for each in series):
        raise ModelInputError("These fits are of different series. Rank each series apart.")
    distinct: dict[tuple[object, ...], tuple[float, Fit]] = {}
    for fit in sorted(fits, key=lambda fit: _original(fit) != fit.model):
        # The noise of gsrm takes no part in its curve or its score.
        form = [value for name, value in fit.variant.items() if name != "noise"]
        if (score := _score(fit)) is not None:
            distinct.setdefault((_original(fit), fit.free_parameters, *form), (score, fit))
    # Rounded, so that curves which have met in a limit are ordered by more than noise.
    order = sorted(distinct.values(), key=lambda x: (round(x[0], 4), x[1].status != "ok"))
    return [
        Ranked(fit, place, score, max(score - order[0][0], 0.0))
        for place, (score, fit) in enumerate(order, start=1)
    ]


def _models_for(windows: Sequence[Window], asked: Sequence[str]) -> Sequence[str]:
    is_chain = len(windows) > 1 and Series("chain", tuple(windows)).is_one_clock
    of_corrections = [SINGLE, CHAIN] if is_chain else [SINGLE]
    if windows[0].corrected is None:
        of_corrections = []
    if not asked:
        return [*DEFAULT_CURVES, *of_corrections]
    known = [*CURVES, *MODELS, EVERY_MODEL]  # CURVES gains those that a user defines
    for name in asked:
        if name not in known:
            raise unknown_model(name, known)
        if name in CORRECTION_MODELS and not of_corrections:
            raise ModelInputError(
                f"{name} needs the corrections too. Use the columns version,t,detected,corrected."
            )
    return [*CURVES, GSRM, *of_corrections] if EVERY_MODEL in asked else asked


def _fit_model(
    series: Series, observed: Observed, model: str, method: str, delay: str, options: FitOptions
) -> FitResult:
    if model in CORRECTION_MODELS:
        return fit_windows(series, method, delay, options.all_fixed)
    return _dated(_fit_detections(observed, model, method, options), series.windows[0])


def _fit_detections(observed: Observed, model: str, method: str, options: FitOptions) -> Fit:
    if model != GSRM:
        return observed.fit(model, method)
    return fit_gsrm(
        observed.counts,
        observed.t,
        method=method,
        drift=options.drift,
        noise=options.noise,
        exact_times=observed.exact_times,
    )


def _dated(found: Fit, window: Window) -> Fit:
    return replace(found, calendar=window.calendar) if window.calendar else found


def _failed(model: str, method: str, delay: str, error: Exception) -> FitResult:
    kind: Callable[..., FitResult] = partial(CorrectionFit, delay=delay) if delay else Fit
    reason = f"The fit broke down ({type(error).__name__}: {error})."
    return kind(model=model, method=method, status="failed", reason=reason, counts=(), t=())


def _original(fit: Fit) -> str:
    twins = CURVES[fit.model].same_as if fit.model in CURVES else {}
    return twins.get(fit.method, fit.model)


def _score(fit: Fit) -> float | None:
    if fit.method == "mle" or fit.sse is None:
        return fit.aic
    points = len(fit.t)
    return points * math.log(max(fit.sse / points, 1e-12)) + 2 * fit.free_parameters
