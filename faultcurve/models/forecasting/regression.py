"""A regression of a count's whole distribution on what was known beforehand.

The median is m = exposure · exp(x·β). The count y is the rounding of a value whose power
g(y) = ((y + ½)^0.3 − 1) / 0.3 is logistic about g(m), with scale exp(z·γ). Unlike a Poisson or
negative binomial fit, this aims at the median, and one wild case cannot drag it far.

A project's own cases, recent ones most, move a pooled regression's level, its spread and, slowly,
its slopes. Predictors are held to the range that they were learned on.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.special import logit

from faultcurve.models.series import Flags, Floats, Ints, Values

# A predictor that is a forecast by itself: the median would be exposure · exp(baseline).
BASELINE = "curve"

_OF_SPREAD = {"youth", "fresh", "weeks_to_go", "weeks_left"}  # the spread depends on these too
_POWER = 0.3
_MOST_GROWTH = 10  # no median exceeds the project's present inflow by more than this factor

# Where the baseline has clearly been the better forecast, as when releases repeat one another, a
# few of them must be enough to go over to it. These leave the real projects' scores as they were.
_CONVICTION = 14
_PRIOR_ERROR = 3.0

_ADAPTING_STEPS = 4
_SETTLED = 0.05  # after a step this short, the next would move a forecast by about 1%

_Ridge = tuple[Floats, Floats]  # its matrix, and how far the present point is from its centre


@dataclass(frozen=True)
class RidgePenalties:
    """The penalties with which a pooled regression resists a project's own cases.

    They are in units of log-likelihood. Rows overlap in time, so they are far above one.
    """

    level: float
    slopes: float
    spread: float
    baseline: float  # against moving all the way over to the baseline forecast
    yields: bool = True  # whether that gives way where the baseline has been the better


@dataclass(frozen=True, eq=False)
class Sample:
    predictors: dict[str, Floats]
    exposure: Floats
    count: Floats
    weight: Floats

    def only(self, rows: Flags | Ints, reweigh: Values = 1.0) -> "Sample":
        return Sample(
            {name: values[rows] for name, values in self.predictors.items()},
            self.exposure[rows],
            self.count[rows],
            (self.weight * reweigh)[rows],
        )

    @classmethod
    def joined(cls, samples: Sequence["Sample"]) -> Self:
        return cls(
            {n: np.concatenate([s.predictors[n] for s in samples]) for n in samples[0].predictors},
            np.concatenate([sample.exposure for sample in samples]),
            np.concatenate([sample.count for sample in samples]),
            np.concatenate([sample.weight for sample in samples]),
        )


@dataclass(frozen=True)
class Predictor:
    """How one is standardised. It is held to the range it was learned on: nothing runs away."""

    name: str
    least: float
    most: float
    mean: float
    deviation: float


@dataclass(frozen=True)
class Regression:
    predictors: tuple[Predictor, ...]
    median: tuple[float, ...]  # β: a constant, then the predictors
    spread: tuple[float, ...]  # γ: a constant, ln(1 + m), and the predictors in _OF_SPREAD

    @classmethod
    def fit(cls, sample: Sample, penalty: float) -> Self:
        """By penalised maximum likelihood, from least squares on the logarithms."""
        predictors = tuple(_predictor(*item) for item in sample.predictors.items())
        model = cls(predictors, (), ())
        design, ridge = _Design(model, sample), np.diag([1e-6, *[penalty] * len(predictors)])
        logs = np.log((sample.count + 0.5) / sample.exposure)
        beta = _step(design.x, sample.weight, sample.weight * logs, ridge, np.zeros(len(ridge)))
        gamma = np.zeros(len(design.z))
        spread_ridge = 1e-6 * np.eye(len(gamma))
        for _ in range(8):
            more, wider = design.steps(beta, gamma, (ridge, beta), (spread_ridge, gamma))
            beta, gamma = beta + more, gamma + wider
        return model._with(beta, gamma)

    def adapted(self, sample: Sample, penalties: RidgePenalties) -> Self:
        """Drawn toward a project's own finished cases."""
        design = _Design(self, sample)
        pooled = beta, gamma = np.array(self.median), np.array(self.spread)
        resistance = penalties.baseline
        if penalties.yields:
            share = design.error(self._baseline) / design.error(beta)
            resistance *= min(max(share, 0.5), 1) ** _CONVICTION
        # Freedom is added along the way to the baseline, by Sherman and Morrison's formula.
        stiffness = np.array([penalties.level, *[penalties.slopes] * len(self.predictors)])
        way = self._baseline - beta
        pull = stiffness * way
        ridge = np.diag(stiffness) - pull[:, None] * (pull / (resistance + way @ pull))
        spread_ridge = np.diag([penalties.spread, *[1e9] * (len(gamma) - 1)])
        for _ in range(_ADAPTING_STEPS):
            more, wider = design.steps(
                beta, gamma, (ridge, beta - pooled[0]), (spread_ridge, gamma - pooled[1])
            )
            beta, gamma = beta + more, gamma + wider
            if max(map(abs, more.tolist() + wider.tolist())) < _SETTLED:
                break
        return self._with(beta, gamma)

    def quantiles(self, sample: Sample, levels: Floats) -> Floats:
        """[row, level]: whole numbers."""
        design = _Design(self, sample)
        median = design.median(np.array(self.median))
        scale = design.scale(np.array(self.spread), median)
        powers = _power(median)[:, None] + scale[:, None] * logit(levels)
        return np.asarray(np.floor(np.maximum(1 + _POWER * powers, 0) ** (1 / _POWER)))

    def _with(self, beta: Floats, gamma: Floats) -> Self:
        return replace(self, median=tuple(beta.tolist()), spread=tuple(gamma.tolist()))

    @cached_property
    def _baseline(self) -> Floats:
        """The coefficients that give the baseline forecast alone."""
        chosen = np.array(
            [(p.mean, p.deviation) if p.name == BASELINE else (0, 0) for p in self.predictors]
        )
        return np.append(chosen[:, 0].sum(), chosen[:, 1])

    @cached_property
    def scales(self) -> Floats:
        """The predictors' least values, most, means and deviations, with the constant first."""
        scales = [(p.least, p.most, p.mean, p.deviation) for p in self.predictors]
        return np.array([(1, 1, 0, 1), *scales]).T[:, :, None]


class _Design:
    """A sample as a regression sees it. `x` and `z` have a row for each coefficient."""

    def __init__(self, model: Regression, sample: Sample) -> None:
        self.sample, names = sample, [p.name for p in model.predictors]
        least, most, mean, deviation = model.scales
        self.x = x = np.array([sample.exposure, *map(sample.predictors.__getitem__, names)])
        np.minimum(np.maximum(x, least, out=x), most, out=x)
        x -= mean
        x /= deviation
        self.z = x[[0, 0, *(n for n, name in enumerate(names, start=1) if name in _OF_SPREAD)]]

    def median(self, beta: Floats) -> Floats:
        return np.asarray(self.sample.exposure * np.minimum(np.exp(beta @ self.x), _MOST_GROWTH))

    def scale(self, gamma: Floats, median: Floats) -> Floats:
        np.log1p(median, out=self.z[1])
        return np.asarray(np.exp(gamma @ self.z))

    def error(self, beta: Floats) -> float:
        misses = np.abs(_power(self.median(beta)) - self._powers[1])
        return float(self.sample.weight @ misses) + _PRIOR_ERROR

    def steps(
        self, beta: Floats, gamma: Floats, of_beta: _Ridge, of_gamma: _Ridge
    ) -> tuple[Floats, Floats]:
        """One step of Fisher scoring, for the median and the spread together."""
        weight, is_zero = self.sample.weight, self.sample.count == 0
        median = self.median(beta)
        scale, centre = self.scale(gamma, median), _power(median)
        lower, upper = ends = (self._powers[::2] - centre) / scale
        lower[is_zero] = -40
        below, within = (1 + np.tanh(ends / 2)) / 2  # as expit, which is slower

        slope = median * (1 + _POWER * centre) / ((median + 0.5) * scale)
        pull = weight * slope
        more = _step(self.x, pull * slope / 3, pull * (below + within - 1), *of_beta)

        width = np.minimum(np.maximum(upper - lower, 1e-12), 40)
        score = lower * below - upper * (1 - within) - width / np.expm1(width)
        # The logistic's information about its log scale is 1.43; a zero tells less.
        information = np.where(is_zero, np.minimum(score**2 + 0.3, 1.43), 1.43)
        wider = _step(self.z, weight * information, weight * score, *of_gamma)
        # No step moves a median by more than a factor of e, or a scale by more than its root.
        more /= np.abs(more @ self.x).max(initial=1)
        wider /= np.abs(2 * wider @ self.z).max(initial=1)
        return more, wider

    @cached_property
    def _powers(self) -> Floats:
        """Of the least value that rounds to each count, the count, and the greatest."""
        return _power(np.abs(self.sample.count + np.array([[-0.5], [0], [0.5]])))


def _power(counts: Floats) -> Floats:
    return ((counts + 0.5) ** _POWER - 1) / _POWER


def _step(x: Floats, information: Floats, score: Floats, ridge: Floats, offset: Floats) -> Floats:
    """Newton's step under a ridge whose centre lies `offset` behind the present point."""
    *_, step, _ = dgesv((x * information) @ x.T + ridge, x @ score - ridge @ offset)
    return np.asarray(step)


def _predictor(name: str, values: Floats) -> Predictor:
    least, most = np.quantile(values, [0.001, 0.999]).tolist()
    return Predictor(name, least, most, float(values.mean()), float(values.std()) or 1.0)
