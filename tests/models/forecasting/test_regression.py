import numpy as np
import pytest

from faultcurve.models.forecasting.regression import Regression, RidgePenalties, Sample

LEVELS = np.array([0.05, 0.5, 0.95])


def drawn(rows, level=1.0, scale=0.4, seed=0):
    """Counts from the regression's own formula, and their true medians."""
    random = np.random.default_rng(seed)
    x, youth = random.normal(size=rows), random.random(rows)
    exposure = random.uniform(20, 200, rows)
    median = level * exposure * np.exp(-2 + 0.6 * x - 0.5 * youth)
    power = ((median + 0.5) ** 0.3 - 1) / 0.3 + scale * random.logistic(size=rows)
    count = np.floor(np.maximum(1 + 0.3 * power, 0) ** (1 / 0.3))
    return Sample({"x": x, "youth": youth}, exposure, count, np.full(rows, 10.0)), median


@pytest.fixture(scope="module")
def fitted():
    return Regression.fit(drawn(8000)[0], penalty=1000)


def test_known_coefficients_are_recovered(fitted):
    slopes = [b / p.deviation for b, p in zip(fitted.median[1:], fitted.predictors, strict=True)]
    assert slopes == pytest.approx([0.6, -0.5], abs=0.04)
    assert fitted.spread == pytest.approx([np.log(0.4), 0, 0], abs=0.08)


def test_its_quantiles_hold_on_new_counts(fitted):
    sample, _ = drawn(8000, seed=1)
    lower, median, upper = fitted.quantiles(sample, LEVELS).T
    for level, quantile in zip(LEVELS, (lower, median, upper), strict=True):
        assert np.mean(sample.count < quantile) < level < np.mean(sample.count <= quantile)


def test_a_project_draws_the_level_and_the_spread_toward_its_own(fitted):
    own, truth = drawn(2000, level=2, scale=0.2, seed=2)
    adapted = fitted.adapted(own, RidgePenalties(level=1, slopes=1, spread=1, baseline=np.inf))
    assert np.median(adapted.quantiles(own, LEVELS)[:, 1] / truth) == pytest.approx(1, abs=0.05)
    assert adapted.spread[0] < fitted.spread[0] - 0.2


def test_without_cases_of_its_own_a_project_keeps_what_was_pooled(fitted):
    sample, _ = drawn(5)
    assert fitted.adapted(sample.only(np.zeros(5, bool)), RidgePenalties(1, 1, 1, 1)) == fitted


def test_a_predictor_far_outside_its_range_does_not_run_away(fitted):
    sample = Sample(
        {"x": np.array([5.0, 500]), "youth": np.zeros(2)}, np.full(2, 100.0), *[None] * 2
    )
    edge, beyond = fitted.quantiles(sample, LEVELS)
    assert edge.tolist() == beyond.tolist()
