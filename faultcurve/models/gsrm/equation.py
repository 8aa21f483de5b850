"""The model's stochastic equation: its drifts, its noise and its simulated paths.

Without the noise it is dN/dt = (α(t) + βN)N. 1/N follows a linear equation, so every form of α(t)
has a closed solution. Each is searched as a logistic curve, by its level −α/β, its rate α and its
starting odds, with further parameters that cannot make N fall.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy.special import dawsn, exprel

from faultcurve.models.curve import ANY_RATE, Curve, Parameter, logarithmic
from faultcurve.models.curves import CURVES
from faultcurve.models.series import Floats, Values

# The noise is σ·N^power·dW.
POWERS = {"proportional": 1, "constant": 0, "inverse": -1}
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

    @np.errstate(all="ignore")
    def arrivals(self, found: float, start: float, target: float, seed: int) -> Floats:
        """The band's ends and middle for the time at which a path first reaches the target."""
        t, has_arrived = start * (1 + np.append(0, _WAITS)), np.zeros(_PATHS, bool)
        arrived = []  # by each t
        for paths in self.paths(found, t, seed):
            has_arrived |= paths >= target
            arrived.append(np.count_nonzero(has_arrived))
            if arrived[-1] > _RANKS[-1]:
                break
        return np.asarray(np.append(t, np.inf)[np.searchsorted(arrived, _RANKS, "right")])


@lru_cache(1)
def _normals(seed: int, steps: int) -> Floats:
    """The same for every fit, and dearer than the steps that use them."""
    return np.random.default_rng(seed).standard_normal((steps, _PATHS))


def estimate_noise(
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
