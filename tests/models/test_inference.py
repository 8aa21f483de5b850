"""What is computed from a fit on demand."""

import math
from dataclasses import asdict, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.intervals import coverage
from faultcurve.models import (
    CURVES,
    ModelInputError,
    compare,
    criteria,
    draw_curves,
    fit,
    given_curve,
    holdout,
    intervals,
    laplace_trend,
    pred,
    rank,
    relative_errors,
    sensitivity,
)
from faultcurve.models.goodness import every_criteria
from tests.models.printed import WEEKS, noisy_counts

pytestmark = pytest.mark.filterwarnings("error")

COUNTS = noisy_counts("inflection-s")


@pytest.fixture
def line():
    """m = 2, 4, 6, 8 against y = 1, 4, 5, 10: small enough to score on paper."""
    straight = given_curve("power-law", {"a": 2, "b": 1})
    return replace(fit([1, 3, 1, 5], model="power-law"), curve=straight, loglik=-7.0)


def test_criteria_by_their_definitions(line):
    assert asdict(criteria(line)) == pytest.approx(
        {
            "mse": 6 / 4,
            "mse_dof": 6 / 2,
            "rmse": math.sqrt(6 / 4),
            "r2": 1 - 6 / 42,
            "adjusted_r2": 1 - 6 / 42 * 3 / 2,
            "aic": 18,
            "bic": 14 + 2 * math.log(4),
            "theil_u1": math.sqrt(6) / (math.sqrt(142) + math.sqrt(120)),
            "theil_u2": math.sqrt((1 / 16 + 4 / 25) / (9 + 1 / 16 + 1)),
            "ts": 100 * math.sqrt(6 / 142),
            "pred_25": 3 / 4,
            "kolmogorov": 3 / 4 - 5 / 10,
            "bias": 0,
            "mae": 1,
            "prr": 1 / 4 + 1 / 36 + 4 / 64,
            "pp": 1 + 1 / 25 + 4 / 100,
        }
    )
    assert_allclose(relative_errors(line), [1, 0, 0.2, -0.2])
    assert pred(line, 0.1) == 1 / 4


def test_weeks_before_the_first_fault_do_not_spoil_the_ratios():
    found = fit([0, 0, 5, 8, 4, 2, 1], model="weibull")
    assert None not in asdict(criteria(found)).values()
    assert np.isnan(relative_errors(found)).tolist() == [True] * 2 + [False] * 5


@pytest.mark.parametrize("counts", [[], [3], [0, 0, 0]])
def test_a_fit_without_a_curve_has_no_scores(counts):
    found = fit(counts)
    assert set(asdict(criteria(found)).values()) == {None}
    assert holdout(found).mse is None
    assert sensitivity(found) == rank([found]) == []
    with pytest.raises(ModelInputError, match="has no curve"):
        intervals(found)


def test_holdout_scores_the_last_15_per_cent_unseen():
    scores = holdout(fit(COUNTS, model="weibull", method="lse"))
    errors = fit(COUNTS[:34], None, "weibull", "lse").mean(WEEKS[34:]) - np.cumsum(COUNTS)[34:]
    assert (scores.points, scores.fit.t[-1]) == (6, 34)
    assert (scores.mse, scores.bias) == pytest.approx((np.mean(errors**2), errors.mean()))


def test_laplace_factor_is_chens_equation_29():
    def factor(k):
        n = COUNTS[:k]
        return (np.arange(k) @ n - (k - 1) / 2 * n.sum()) / math.sqrt((k * k - 1) / 12 * n.sum())

    expected = [math.nan, *map(factor, range(2, 41))]
    assert_allclose(laplace_trend(COUNTS), expected, atol=1e-9)
    assert_allclose(laplace_trend(COUNTS, 0.3 * WEEKS), expected, atol=1e-9)


def test_laplace_factor_sees_no_trend_in_a_steady_rate_on_uneven_intervals():
    assert_allclose(laplace_trend([2, 8, 4, 20], [1, 5, 7, 17])[1:], 0, atol=1e-12)
    assert np.isnan(laplace_trend([0, 0, 3])).tolist() == [True, True, False]
    assert len(laplace_trend([])) == 0


def test_sensitivity_moves_one_parameter_at_a_time():
    found = fit(COUNTS)
    a, b = found.params.values()
    moved = {row.parameter: row for row in sensitivity(found, changes=[0.1])}
    assert moved["a"].mean_change == pytest.approx(0.1)
    assert moved["b"].mean == pytest.approx(a * -math.expm1(-1.1 * b * 40))


def test_sensitivity_keeps_a_parameter_in_its_range():
    rows = sensitivity(fit(COUNTS, model="gompertz"), changes=[-0.3, 0.3])
    assert [row.change for row in rows if row.parameter == "c"] == [-0.3]


@pytest.mark.parametrize(("method", "dispersion"), [("mle", 4), ("lse", 2)])
def test_intervals_hold_the_truth_on_overdispersed_counts(method, dispersion):
    # Poisson intervals would hold 67% and 83% of the time.
    _, shares = coverage("goel-okumoto", {"a": 300, "b": 0.05}, method, dispersion, series=50)
    assert min(shares.values()) >= 0.86


def test_intervals_of_poisson_counts_match_the_information_matrix():
    truth = given_curve("goel-okumoto", {"a": 10_000, "b": 0.3})
    found = intervals(fit(np.diff(np.round(truth.mean(WEEKS)), prepend=0)))
    # Every fault has been seen, so a is a Poisson count: 10,000 ± 1.96·100.
    assert found.params["a"] == pytest.approx((9804, 10196), abs=40)
    assert found.total == pytest.approx((10_000, 10_000), abs=0.5)
    assert found.dispersion == 1


def test_weak_growth_has_no_upper_limit():
    found = intervals(fit([6, 4, 7, 3, 5, 4, 6, 3, 4, 4]))
    assert found.total[1] == found.remaining[1] == found.params["a"][1] == math.inf
    assert found.total[0] > 46


def test_an_unbounded_fit_has_a_band_and_nothing_else():
    found = intervals(fit([5] * 30), t=[10, 40])
    assert (found.params, found.total, found.remaining) == ({}, None, None)
    assert found.lower[0] < 50 < found.upper[0] < found.lower[1] < 200 < found.upper[1]


@pytest.mark.parametrize("model", CURVES)
def test_drawn_curves_are_seeded_and_scatter_around_the_fit(model):
    found = fit(noisy_counts(model), model=model)
    curves = draw_curves(found, count=12, seed=3)
    assert curves == draw_curves(found, count=12, seed=3)
    ends = [curve.mean(40) for curve in curves]
    assert 0.5 * found.mean(40) < min(ends) < found.mean(40) < max(ends) < 1.5 * found.mean(40)


def ranked(models, method="mle", counts=COUNTS):
    return rank(fit(counts, model=model, method=method) for model in models)


def test_ranking_is_by_aic_and_counts_a_curve_once():
    places = ranked(["goel-okumoto", "diffusion", "logistic", "inflection-s"])
    assert [(place.rank, place.fit.model) for place in places] == [
        (1, "inflection-s"),
        (2, "goel-okumoto"),
    ]
    assert places[1].delta == pytest.approx(places[1].fit.aic - places[0].fit.aic)


def test_logistic_is_a_curve_of_its_own_under_least_squares():
    places = ranked(["logistic", "inflection-s", "diffusion"], "lse")
    assert {place.fit.model for place in places} == {"logistic", "inflection-s"}
    assert places[0].fit.sse < places[1].fit.sse


def test_a_winner_that_is_unbounded_supplies_no_total():
    best, other = ranked(["delayed-s", "goel-okumoto"], counts=[5] * 30)
    assert (best.fit.status, best.fit.total, other.fit.status) == ("unbounded", None, "ok")


def test_ranking_refuses_what_has_no_common_scale():
    with pytest.raises(ModelInputError, match="each method apart"):
        rank([fit(COUNTS), fit(COUNTS, method="lse")])
    with pytest.raises(ModelInputError, match="each series apart"):
        rank([fit(COUNTS), fit(COUNTS[:30])])


def test_a_fit_and_its_criteria_are_the_same_alone_as_among_others():
    table = compare([0, *COUNTS], method="lse")
    together = every_criteria(table.fit.tolist())
    for found, scores in zip(table.fit, together, strict=True):
        alone = fit([0, *COUNTS], model=found.model, method="lse")
        assert (found, scores) == (alone, asdict(criteria(alone)))


def test_the_fitted_mean_cannot_be_changed_under_the_scores(line):
    assert_allclose(line.fitted_mean, [2, 4, 6, 8])
    with pytest.raises(ValueError, match="read-only"):
        line.fitted_mean[0] = 1
