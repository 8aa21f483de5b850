"""A regression of a count's whole distribution on what was known beforehand.

The median is m = exposure · exp(x·β). The count y is the rounding of a value whose power
g(y) = ((y + ½)^0.3 − 1) / 0.3 is logistic about g(m), with scale exp(z·γ). Unlike a Poisson or
negative binomial fit, this aims at the median, and one wild case cannot drag it far.

A project's own cases, recent ones most, move a pooled regression's level, its spread and, slowly,
its slopes. Predictors are held to the range that they were learned on.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import expit, logit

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
        model = cls(predictors, (), (0.0,) * (2 + len(_OF_SPREAD & sample.predictors.keys())))
        x = model._design(sample)
        ridge = np.diag([1e-6, *[penalty] * len(predictors)])
        logs = np.log((sample.count + 0.5) / sample.exposure)
        start = _step(x, sample.weight, sample.weight * logs, ridge, np.zeros(len(ridge)))
        model = replace(model, median=tuple(start.tolist()))
        for _ in range(8):
            model = model._improved(sample, x, ridge, np.eye(len(model.spread)) * 1e-6, None)
        return model

    def adapted(self, sample: Sample, penalties: RidgePenalties) -> Self:
        """Drawn toward a project's own finished cases."""
        x = self._design(sample)
        freedom = np.diag(
            1 / np.array([penalties.level, *[penalties.slopes] * len(self.predictors)])
        )
        toward_baseline = self._baseline() - self.median
        resistance = penalties.baseline
        if penalties.yields:
            resistance *= self._baseline_error(sample, x) ** _CONVICTION
        ridge = np.linalg.inv(freedom + np.outer(toward_baseline, toward_baseline) / resistance)
        spread_ridge = np.diag([penalties.spread, *[1e9] * (len(self.spread) - 1)])
        model = self
        for _ in range(_ADAPTING_STEPS):
            before, model = model, model._improved(sample, x, ridge, spread_ridge, self)
            moved = np.subtract(model.median + model.spread, before.median + before.spread)
            if np.abs(moved).max() < _SETTLED:
                break
        return model

    def quantiles(self, sample: Sample, levels: Floats) -> Floats:
        """[row, level]: whole numbers."""
        x = self._design(sample)
        median = self._median(sample, x)
        scale = np.exp(self._spread_design(x, median) @ self.spread)
        powers = _power(median)[:, None] + scale[:, None] * logit(levels)
        counts = np.maximum(1 + _POWER * powers, 0) ** (1 / _POWER) - 0.5
        return np.asarray(np.floor(counts + 0.5))

    def _improved(
        self, sample: Sample, x: Floats, ridge: Floats, spread_ridge: Floats, prior: Self | None
    ) -> Self:
        """One step of Fisher scoring, for the median and the spread together."""
        median = self._median(sample, x)
        z = self._spread_design(x, median)
        scale = np.exp(z @ self.spread)
        is_zero = sample.count == 0
        centre = _power(median)
        upper = (_power(sample.count + 0.5) - centre) / scale
        lower = np.where(is_zero, -40, (_power(np.abs(sample.count - 0.5)) - centre) / scale)
        below, within = expit(lower), expit(upper)

        slope = median * (1 + _POWER * centre) / (median + 0.5) / scale
        score = (below + within - 1) * slope
        beta = np.array(self.median)
        offset = beta - prior.median if prior else beta
        step = _step(x, sample.weight * slope**2 / 3, sample.weight * score, ridge, offset)
        beta += step / max(1, np.abs(x @ step).max(initial=0))

        width = np.clip(upper - lower, 1e-12, 40)
        score = lower * below - upper * (1 - within) - width / np.expm1(width)
        # The logistic's information about its log scale is 1.43; a zero tells less.
        information = np.where(is_zero, np.minimum(score**2 + 0.3, 1.43), 1.43)
        gamma = np.array(self.spread)
        offset = gamma - prior.spread if prior else gamma
        step = _step(z, sample.weight * information, sample.weight * score, spread_ridge, offset)
        gamma += step / max(1, 2 * np.abs(z @ step).max(initial=0))
        return replace(self, median=tuple(beta.tolist()), spread=tuple(gamma.tolist()))

    def _baseline(self) -> Floats:
        """The coefficients that give the baseline forecast alone."""
        chosen = np.array(
            [(p.mean, p.deviation) if p.name == BASELINE else (0, 0) for p in self.predictors]
        )
        return np.append(chosen[:, 0].sum(), chosen[:, 1])

    def _baseline_error(self, sample: Sample, x: Floats) -> float:
        """As a share of this regression's, where it is the smaller."""
        actual, baseline = _power(sample.count), replace(self, median=tuple(self._baseline()))
        its, ours = (
            sample.weight @ np.abs(_power(each._median(sample, x)) - actual) + _PRIOR_ERROR
            for each in (baseline, self)
        )
        return float(np.clip(its / ours, 0.5, 1))

    def _design(self, sample: Sample) -> Floats:
        x = np.array([sample.exposure, *(sample.predictors[p.name] for p in self.predictors)]).T
        scales = [(p.least, p.most, p.mean, p.deviation) for p in self.predictors]
        least, most, mean, deviation = np.array([(1, 1, 0, 1), *scales]).T  # the constant first
        np.clip(x, least, most, out=x)
        x -= mean
        x /= deviation
        return x

    def _spread_design(self, x: Floats, median: Floats) -> Floats:
        chosen = [n for n, p in enumerate(self.predictors, start=1) if p.name in _OF_SPREAD]
        z = x[:, [0, 0, *chosen]]
        z[:, 1] = np.log1p(median)
        return z

    def _median(self, sample: Sample, x: Floats) -> Floats:
        return np.asarray(sample.exposure * np.minimum(np.exp(x @ self.median), _MOST_GROWTH))


def _power(counts: Floats) -> Floats:
    return ((counts + 0.5) ** _POWER - 1) / _POWER


def _step(x: Floats, information: Floats, score: Floats, ridge: Floats, offset: Floats) -> Floats:
    """Newton's step under a ridge whose centre lies `offset` behind the present point."""
    curvature = (x.T * information) @ x + ridge
    return np.asarray(np.linalg.solve(curvature, x.T @ score - ridge @ offset), dtype=float)


def _predictor(name: str, values: Floats) -> Predictor:
    least, most = np.quantile(values, [0.001, 0.999]).tolist()
    return Predictor(name, least, most, float(values.mean()), float(values.std()) or 1.0)
