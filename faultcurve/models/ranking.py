"""Order the fits of one series, best first."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from faultcurve.models.catalogue import CURVES
from faultcurve.models.errors import ModelInputError
from faultcurve.models.result import Fit


@dataclass(frozen=True)
class Ranked:
    """A fit's place, from 1. `delta` is how far its score lies above the best one."""

    fit: Fit
    rank: int
    score: float
    delta: float


def rank(fits: Iterable[Fit]) -> list[Ranked]:
    """Rank fits of one series by one method: by AIC, or n·ln(SSE/n) + 2k for least squares.

    A fit with no curve is left out, and so is a curve already there under another name. An
    `unbounded` fit takes its place like any other, but has no total.
    """
    fits = list(fits)
    if len({fit.method for fit in fits}) > 1:
        raise ModelInputError("MLE and LSE fits have no common scale. Rank each method apart.")
    if len({(fit.counts, fit.t) for fit in fits}) > 1:
        raise ModelInputError("These fits are of different series. Rank each series apart.")
    distinct: dict[str, tuple[float, Fit]] = {}
    for fit in sorted(fits, key=lambda fit: _original(fit) != fit.model):
        if (score := _score(fit)) is not None:
            distinct.setdefault(_original(fit), (score, fit))
    # Rounded, so that curves which have met in a limit are ordered by more than noise.
    order = sorted(distinct.values(), key=lambda x: (round(x[0], 4), x[1].status != "ok"))
    return [
        Ranked(fit, place, score, max(score - order[0][0], 0.0))
        for place, (score, fit) in enumerate(order, start=1)
    ]


def _original(fit: Fit) -> str:
    twins = CURVES[fit.model].same_as if fit.model in CURVES else {}
    return twins.get(fit.method, fit.model)


def _score(fit: Fit) -> float | None:
    if fit.method == "mle" or fit.sse is None:
        return fit.aic
    points = len(fit.t)
    return points * math.log(max(fit.sse / points, 1e-12)) + 2 * fit.free_parameters
