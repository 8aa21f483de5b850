"""Honda's generalised software reliability model: logistic growth with noise.

Without the noise it is dN/dt = (α(t) + βN)N. 1/N follows a linear equation, so every form of α(t)
has a closed solution. Each is searched as a logistic curve, by its level −α/β, its rate α and its
starting odds, with further parameters that cannot make N fall.

The n0 faults at the start count as found in the first interval. `summary` and `predict` allow for
the drift's uncertainty by a growth curve's bootstrap, and σ's interval is from χ².
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, dawsn, exprel

from faultcurve.errors import ModelInputError
from faultcurve.models.curve import ANY_RATE, Curve, Parameter, logarithmic
from faultcurve.models.curves import CURVES
from faultcurve.models.dates import Moment
from faultcurve.models.estimation import Fit, Observed, failure_time_loglik
from faultcurve.models.growth import never_falling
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
from faultcurve.models.series import Floats, Values, checked_method, checked_window
from faultcurve.models.trend import slows_after_peak
from faultcurve.models.uncertainty import REPLICATES, bootstrap, range_of, tails_of

__all__ = ["ENTRY", "GSRM", "GsrmFit", "fit_gsrm"]

GSRM = "gsrm"
ENTRY = {
    "name": GSRM,
    "formula": "dN = (alpha(t) + sigma^2/2 + beta N)N dt + noise",
    "source": "Honda, Washizaki and Fukazawa, eq. 2",
}

# The noise is σ·N^power·dW.
POWERS = {"proportional": 1, "constant": 0, "inverse": -1}
_FAR_FUTURE = 1e100  # stands for infinity, and can still be squared
_PATHS = 2000
_LEAST_STEPS = 100
_WAITS = np.geomspace(1e-4, 100, 800)  # in spans of the series
_QUANTILES = (0.025, 0.5, 0.975)
_RANKS = np.array([round(share * _PATHS) - 1 for share in _QUANTILES])


@dataclass(frozen=True)
class Drift:
    """A constant α. The other forms add parameters to this one."""

    level: Values
    rate: Values
    odds: Values

    further: ClassVar[dict[str, Parameter]] = {}

    def exposure(self, t: Values) -> Floats:
        """The integral of α from 0 to t."""
        return np.asarray(self.rate * t)

    def crowding(self, t: Values) -> Floats:
        """The integral over s from 0 to t of exp(exposure(s) − exposure(t))."""
        return np.asarray(t * exprel(-self.rate * t))

    @property
    def total(self) -> float:
        return float(self.level)

    def params(self, unit: float) -> dict[str, float]:
        """The paper's parameters, given the search clock's unit in the user's."""
        alpha, level = float(self.rate) / unit, float(self.level)
        return {"n0": level / (1 + float(self.odds)), "alpha": alpha, "beta": -alpha / level}

    def path(self, t: Values) -> Floats:
        start = (1 + self.odds) * np.exp(-self.exposure(t))
        return np.asarray(self.level / (start + self.rate * self.crowding(t)))

    def transition(self, start: Values, end: Values) -> tuple[Floats, Floats]:
        """1/N at `end` is the first of these times 1/N at `start`, plus the second."""
        decay = np.exp(self.exposure(start) - self.exposure(end))
        return decay, self.rate / self.level * (self.crowding(end) - decay * self.crowding(start))

    def carry(self, found: Floats, start: Values, end: Values) -> tuple[Floats, Floats]:
        """Where the drift takes a count from `start` to `end`, and the derivative by that count."""
        decay, crowding = self.transition(start, end)
        carried = 1 / (decay / found + crowding)
        return carried, decay * (carried / found) ** 2


@dataclass(frozen=True)
class Step(Drift):
    change_at: Values
    renewal: Values  # α + βN just after the step

    further: ClassVar = {
        "change_at": Parameter(logarithmic(1e-3, 1e3, usual=(0.25, 3))),
        "renewal": ANY_RATE,
    }

    @property
    def _later_rate(self) -> Floats:
        share_found = 1 / (1 + self.odds * np.exp(-self.rate * self.change_at))
        return np.asarray(self.rate * share_found + self.renewal)

    def exposure(self, t: Values) -> Floats:
        before = np.minimum(t, self.change_at)
        return np.asarray(self.rate * before + self._later_rate * (t - before))

    def crowding(self, t: Values) -> Floats:
        before = np.minimum(t, self.change_at)
        after = t - before
        fading = -self._later_rate * after
        earlier = before * exprel(-self.rate * before)
        return np.asarray(earlier * np.exp(fading) + after * exprel(fading))

    @property
    def total(self) -> float:
        return float(self.level * self._later_rate / self.rate)

    def params(self, unit: float) -> dict[str, float]:
        step = {"alpha_after": float(self._later_rate) / unit, "t1": float(self.change_at) * unit}
        return super().params(unit) | step


@dataclass(frozen=True)
class Growing(Drift):
    """α + slope·t. With no constant term, as Honda prints it, N would fall at first."""

    slope: Values

    further: ClassVar = {"slope": ANY_RATE}

    def exposure(self, t: Values) -> Floats:
        return np.asarray((self.rate + self.slope * t / 2) * t)

    def crowding(self, t: Values) -> Floats:
        root = np.sqrt(2 * self.slope)
        now, at_first = dawsn((self.rate + self.slope * t) / root), dawsn(self.rate / root)
        return np.asarray(2 / root * (now - at_first * np.exp(-self.exposure(t))))

    @property
    def total(self) -> float:
        return math.inf

    def params(self, unit: float) -> dict[str, float]:
        return super().params(unit) | {"alpha_slope": float(self.slope) / unit**2}


def _searchable(form: type[Drift]) -> Curve:
    """The form as the search sees it. It stays out of the catalogue, where `gsrm` is one name."""

    def growth(t: Floats, *values: Floats) -> Floats:
        return form(*values).path(t)

    logistic = CURVES["logistic"]
    parameters = {**logistic.parameters, **form.further}
    return replace(logistic, parameters=parameters, growth=growth, at_zero=None)


DRIFTS: dict[str, type[Drift]] = {"constant": Drift, "step": Step, "growing": Growing}
SEARCHABLE = {name: _searchable(form) for name, form in DRIFTS.items()}


@dataclass(frozen=True)
class Equation:
    """The fitted drift and noise, on a clock whose unit is `unit` of the user's."""

    drift: Drift
    noise: str
    sigma: float
    unit: float

    def paths(self, found: float, t: Floats, seed: int) -> Iterator[Floats]:
        """The simulated counts at each t in turn, all starting from `found` at the first."""
        t = t / self.unit
        paths = np.full(_PATHS, found)
        yield paths
        steps = *self.drift.transition(t[:-1], t[1:]), self.sigma * np.sqrt(np.diff(t))
        normals = _normals(seed, max(len(t) - 1, len(_WAITS)))
        for decay, crowding, deviation, normal in zip(*steps, normals, strict=False):
            carried = 1 / (decay / paths + crowding)
            shock = deviation * normal
            if self.noise == "proportional":
                # The mean of exp(shock) supplies the σ²/2 of Honda's eq. 2.
                paths = carried * np.exp(shock)
            else:
                # Reflected at 0, and σ/N is held at one fault's, so that no path explodes.
                if self.noise == "inverse":
                    shock /= np.maximum(carried, 1)
                paths = np.abs(carried + shock)
            yield paths

    @np.errstate(all="ignore")
    def levels(self, found: float, start: float, t: Floats, seed: int) -> Floats:
        """A row for each end of the band and its middle, at times after `start`."""
        if not len(t):
            return np.empty((len(_QUANTILES), 0))
        grid = np.union1d(np.linspace(start, t.max(), _LEAST_STEPS), t)
        levels = np.empty((len(_QUANTILES), len(grid)))
        for step, (paths, is_asked) in enumerate(
            zip(self.paths(found, grid, seed), np.isin(grid, t), strict=True)
        ):
            if is_asked:
                levels[:, step] = np.sort(paths)[_RANKS]
        return levels[:, np.searchsorted(grid, t)]


@lru_cache(1)
def _normals(seed: int, steps: int) -> Floats:
    """The same for every fit, and dearer than the steps that use them."""
    return np.random.default_rng(seed).standard_normal((steps, _PATHS))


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
        band = np.tile(self.mean(times), (len(_QUANTILES), 1))
        band[:, behind] = process.levels(self.mean(first), first, times[behind], seed)
        band[:, ahead] = np.maximum(process.levels(found, end, times[ahead], seed), found)
        return Band(*band)

    @np.errstate(all="ignore")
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
        t, has_arrived = end * (1 + np.append(0, _WAITS)), np.zeros(_PATHS, bool)
        arrivals = []  # by each t
        for paths in process.paths(cumulative[-1], t, seed):
            has_arrived |= paths >= target
            arrivals.append(np.count_nonzero(has_arrived))
            if arrivals[-1] > _RANKS[-1]:
                break
        return Finish(*np.append(t, np.inf)[np.searchsorted(arrivals, _RANKS, "right")].tolist())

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
        estimates = {kind: _estimate_noise(kind, path, found, clock, parameters) for kind in kinds}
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


def _estimate_noise(
    kind: str, drift: Drift, found: Floats, t: Floats, fitted_parameters: int
) -> tuple[float, float]:
    """σ from how far each count lands from where the drift takes the one before.

    Also the Gaussian log-likelihood of those errors, less a constant, for comparing the kinds.
    """
    found, t = found[found > 0], t[found > 0]
    expected, stretch = drift.carry(found[:-1], t[:-1], t[1:])
    power = POWERS[kind]
    # A shock early in an interval is stretched or damped by the drift before the interval ends.
    gain = exprel(2 * np.log(stretch * (found[:-1] / expected) ** power + 1e-300))
    variances = expected ** (2 * power) * np.diff(t) * gain
    errors = found[1:] - expected
    variance = (errors**2 / variances).sum() / max(len(errors) - fitted_parameters, 1)
    loglik = -np.log(variance * variances).sum() / 2
    return float(np.sqrt(variance)), float(loglik)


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
