"""Honda's generalised software reliability model: logistic growth with noise.

The n0 faults at the start count as found in the first interval. `summary` and `predict` allow for
the drift's uncertainty by a growth curve's bootstrap, and σ's interval is from χ².
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

from faultcurve.errors import ModelInputError
from faultcurve.models.dates import Moment
from faultcurve.models.estimation import Fit, Observed, failure_time_loglik
from faultcurve.models.growth import never_falling
from faultcurve.models.gsrm.equation import (
    DRIFTS,
    POWERS,
    SEARCHABLE,
    Drift,
    Equation,
    Step,
    estimate_noise,
)
from faultcurve.models.objectives import poisson_loglik
from faultcurve.models.result import (
    MOST_PER_FAULT_SEEN,
    NO_FAULTS,
    NO_SLOWDOWN,
    NO_START,
    OPTIMUM,
    Range,
    Record,
    Status,
    finite,
)
from faultcurve.models.search import Search
from faultcurve.models.series import Floats, checked_method, checked_window
from faultcurve.models.trend import slows_after_peak
from faultcurve.models.uncertainty import REPLICATES, bootstrap, range_of, tails_of

__all__ = ["ENTRY", "GSRM", "GsrmFit", "fit_gsrm"]

GSRM = "gsrm"
ENTRY = {
    "name": GSRM,
    "formula": "dN = (alpha(t) + sigma^2/2 + beta N)N dt + noise",
    "source": "Honda, Washizaki and Fukazawa, eq. 2",
}

_FAR_FUTURE = 1e100  # stands for infinity, and can still be squared


class Band(NamedTuple):
    lower: Floats
    median: Floats
    upper: Floats


class Finish(NamedTuple):
    """Infinite where that many paths do not get there."""

    earliest: float
    median: float
    latest: float


@dataclass(frozen=True, kw_only=True, repr=False)
class GsrmFit(Fit):
    """`mean` is the noise-free path. Its n0 faults count as found in the first interval."""

    drift: str
    noise: str | None
    process: Equation | None = None

    @property
    def free_parameters(self) -> int:
        """Those of the drift: σ takes no part in `loglik` or `sse`."""
        return SEARCHABLE[self.drift].free_parameters

    @property
    def variant(self) -> Record:
        return {"drift": self.drift, "noise": self.noise}

    def _mean(self, t: Floats) -> Floats:
        return self._path(self._fitted().drift, t)

    @np.errstate(all="ignore")
    def _path(self, drift: Drift, t: Floats) -> Floats:
        clock = np.clip(t / self._fitted().unit, 0, _FAR_FUTURE)
        return never_falling(drift.path(clock) * (t > 0), t)

    def refit(self, counts: ArrayLike, t: ArrayLike) -> "GsrmFit":
        return fit_gsrm(
            counts,
            t,
            method=self.method,
            drift=self.drift,
            noise=self.noise,
            exact_times=self.exact_times,
        )

    @cached_property
    def _drifts(self) -> list[Drift]:
        curves = bootstrap(self, SEARCHABLE[self.drift], REPLICATES, seed=0)
        return [DRIFTS[self.drift](*curve.values) for curve in curves]

    def plausible_means(self, t: Floats) -> Floats:
        return np.array([self._path(drift, t) for drift in self._drifts])

    @np.errstate(all="ignore")
    def _ranges(self, level: float) -> dict[str, Range]:
        """The drift's from the bootstrap of a growth curve, and σ's from its χ² distribution."""
        tails = tails_of(level)
        if self.status != "ok":
            return {}
        drawn = [drift.params(self._fitted().unit) for drift in self._drifts]
        ranges = {name: range_of([each[name] for each in drawn], tails) for name in drawn[0]}
        freedom = max(np.count_nonzero(np.cumsum(self.counts)) - 1 - self.free_parameters, 1)
        low, high = (self.params["sigma"] * np.sqrt(freedom / chdtri(freedom, tails))).tolist()
        ranges["sigma"] = low, high
        if self.total is not None:
            found, ends = sum(self.counts), self.plausible_means(np.array(self.t[-1:]))[:, 0]
            left = np.maximum(np.array([drift.total for drift in self._drifts]) - ends, 0.0)
            ranges["total"] = range_of(found + left, tails, found)
            ranges["remaining"] = range_of(left, tails, found)
        return ranges

    def mean_band(self) -> tuple[Floats, Floats] | None:
        if self.process is None:
            return None
        band = self.band(self.t)
        return band.lower, band.upper

    def finishing_range(self, share: float) -> Record:
        return {} if self.total is None else {"share": share, **self.finish(share)._asdict()}

    def band(self, t: ArrayLike, seed: int = 0) -> Band:
        """Where 95% of simulated paths lie.

        Up to the last observation they start from the first fault's interval. After it they
        continue from the count observed, and never fall below it.
        """
        process, times = self._fitted(), np.atleast_1d(self.times(t))
        cumulative, end = np.cumsum(self.counts), self.t[-1]
        first, found = self.t[int(np.argmax(cumulative > 0))], cumulative[-1]
        behind, ahead = (first < times) & (times <= end), times > end
        band = np.tile(self.mean(times), (len(Band._fields), 1))
        band[:, behind] = process.levels(self.mean(first), first, times[behind], seed)
        band[:, ahead] = np.maximum(process.levels(found, end, times[ahead], seed), found)
        return Band(*band)

    def finish(self, share: float = 0.95, total: float | None = None, seed: int = 0) -> Finish:
        """The 95% range of the time by which a share of the faults is found.

        `total` replaces the fit's own, and is needed where the fit has none.
        """
        process, total = self._fitted(), self.total if total is None else total
        if total is None:
            raise ModelInputError(f"Give a total: this fit has none. {self.reason}")
        if not (0 < share <= 1 and 0 < total < math.inf):
            raise ModelInputError("Give a share above 0 and at most 1, and a total above 0.")
        cumulative, target, end = np.cumsum(self.counts), share * total, self.t[-1]
        if cumulative[-1] >= target:
            return Finish(*[self.t[int(np.argmax(cumulative >= target))]] * 3)
        return Finish(*process.arrivals(cumulative[-1], end, target, seed).tolist())

    def _fitted(self) -> Equation:
        if self.process is None:
            raise ModelInputError(f"There is no curve to simulate. {self.reason}")
        return self.process


def fit_gsrm(
    counts: ArrayLike,
    t: ArrayLike | None = None,
    *,
    method: str = "mle",
    drift: str = "constant",
    noise: str | None = None,
    exact_times: bool = False,
    start: Moment | None = None,
) -> GsrmFit:
    """Fit one of the nine cases to the faults found in each interval.

    `drift` is the form of α(t): "constant", "step" or "growing". `noise` is "proportional"
    (Nσ dW), "constant" (σ dW) or "inverse" (σ dW/N); by default the likeliest of them. The
    other arguments are those of `faultcurve.fit`.
    """
    if drift not in DRIFTS:
        raise ModelInputError(f"There is no drift {drift!r}. Use one of {', '.join(DRIFTS)}.")
    if noise is not None and noise not in POWERS:
        raise ModelInputError(f"There is no noise {noise!r}. Use one of {', '.join(POWERS)}.")
    window = checked_window(counts, None, t, start, exact_times=exact_times)
    faults, ends = window.detected, window.t
    found, parameters = np.cumsum(faults), SEARCHABLE[drift].free_parameters
    unfitted = GsrmFit(
        model=GSRM,
        method=checked_method(method),
        status="too_few_data",
        reason=f"gsrm needs at least {parameters + 2} intervals from the first fault on, since it "
        f"has {parameters} parameters and a noise to estimate. Give more intervals.",
        counts=tuple(faults.tolist()),
        t=tuple(ends.tolist()),
        drift=drift,
        noise=noise,
        exact_times=exact_times,
        calendar=window.calendar,
    )
    if not faults.any():
        return replace(unfitted, reason=NO_FAULTS)
    if (found > 0).sum() < parameters + 2:
        return unfitted

    with np.errstate(all="ignore"):
        search = Search(
            SEARCHABLE[drift], Observed(faults, ends, exact_times).sample(unfitted.method)
        )
        point = search.best_point()
        if point is None:
            return replace(unfitted, status="failed", reason=NO_START)
        best = search.curve_at(point)
        path, clock = DRIFTS[drift](*best.values), ends / best.unit
        kinds = [noise] if noise else list(POWERS)
        estimates = {kind: estimate_noise(kind, path, found, clock, parameters) for kind in kinds}
        noise = max(estimates, key=lambda kind: estimates[kind][1])
        sigma, _ = estimates[noise]
        params = path.params(best.unit) | {"sigma": sigma / math.sqrt(best.unit)}
        process = Equation(path, noise, sigma, best.unit)
        fitted = replace(
            unfitted, noise=noise, params=params, process=process, point=tuple(point.tolist())
        )
        mean = fitted.mean(ends)
        if exact_times:
            loglik = failure_time_loglik(fitted.mean, faults, ends)
        else:
            loglik = poisson_loglik(faults, np.diff(mean, prepend=0.0))
    status, reason = _diagnose(path, faults, clock)
    has_total = status == "ok" and math.isfinite(path.total)
    remaining = max(path.total - float(mean[-1]), 0.0) if has_total else None
    return replace(
        fitted,
        status=status,
        reason=reason,
        warns_no_slowdown=reason is NO_SLOWDOWN,
        loglik=finite(loglik),
        sse=float(np.square(mean - found).sum()),
        total=None if remaining is None else float(found[-1]) + remaining,
        remaining=remaining,
    )


def _diagnose(path: Drift, counts: Floats, t: Floats) -> tuple[Status, str]:
    extent = path.total if math.isfinite(path.total) else path.level
    if extent > MOST_PER_FAULT_SEEN * counts.sum():
        return "unbounded", "The counts do not level off, so there is no estimate of the total."
    if isinstance(path, Step) and path.change_at >= t[-3]:
        return "unbounded", (
            "The best step is at the very end, where the counts say nothing of the rate after it, "
            "so there is no estimate of the total. Use a constant drift."
        )
    if math.isinf(path.total):
        return "ok", "A rate that keeps growing has no final total."
    expected = np.diff(path.path(np.append(0.0, t)))
    return "ok", OPTIMUM if slows_after_peak(counts, t, expected) else NO_SLOWDOWN
