"""The count of faults to expect by a time, given the count found so far."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from faultcurve.models.series import Floats
from faultcurve.models.uncertainty import draw_excess, tails_of

if TYPE_CHECKING:
    from faultcurve.models.result import FitResult

# With these, an end of a 95% interval is out by about 3% of the count's standard deviation.
_PATHS_PER_CURVE = 20
_MOST_EXPECTED = 1e15  # NumPy draws no Poisson count far above it
_TINY = 1e-12


def predicted_counts(fit: FitResult, t: Floats, level: float) -> dict[str, Floats]:
    """`mean`, `lower` and `upper` of the cumulative count; NaN if there is no curve.

    Every path passes through the count at the last observation. After it, a path adds negative
    binomial counts around one of the curves that the data allows. Before it, the same counts are
    conditioned on their sum, which makes them beta-binomial.
    """
    tails = tails_of(level)
    if not fit.params:
        return {name: np.full(t.shape, np.nan) for name in ("mean", "lower", "upper")}
    end, found = fit.t[-1], sum(fit.counts)
    grid, places = np.unique(np.append(t, end), return_inverse=True)
    last = places[-1]
    means = np.nan_to_num(fit.plausible_means(grid), nan=_MOST_EXPECTED, posinf=_MOST_EXPECTED)
    random = np.random.default_rng(0)
    curves = np.repeat(np.arange(len(means)), _PATHS_PER_CURVE)
    excess = draw_excess(fit, len(curves), random)[:, 0]
    steps = np.clip(np.diff(means, prepend=0.0), 0.0, _MOST_EXPECTED)
    counts, ends = np.zeros(len(curves), np.int64), np.empty((2, len(grid)))
    for row in range(len(grid)):
        shape = steps[curves, row] / excess
        if row < last:
            rest = np.maximum(means[:, last] - means[:, row], 0.0)[curves] / excess
            counts += random.binomial(int(found) - counts, random.beta(shape + _TINY, rest + _TINY))
        elif row == last:
            counts[:] = found
        else:
            counts += random.poisson(random.gamma(shape, excess))
        ends[:, row] = np.quantile(counts, tails, method="inverted_cdf")
    fitted = fit.mean(grid)
    mean = np.where(grid < end, found * fitted / fitted[last], found + (fitted - fitted[last]))
    # Whole counts can leave a small mean outside them, as 0.01 lies outside 0 to 0.
    lower, upper = np.minimum(ends[0], np.floor(mean)), np.maximum(ends[1], np.ceil(mean))
    upper[upper >= _MOST_EXPECTED / 2] = np.inf
    columns = {"mean": mean, "lower": lower, "upper": upper}
    return {name: column[places[:-1]] for name, column in columns.items()}
