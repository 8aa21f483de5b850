"""Estimation, for every curve and by both methods."""

import dataclasses
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.stats import poisson

import faultcurve
from benchmarks.optimality import rough_series, shortfall
from faultcurve.models import CURVES, fit, given_curve
from tests.models.printed import PRINTED, WEEKS, noisy_counts, printed_mean

pytestmark = pytest.mark.filterwarnings("error")

every_curve = pytest.mark.parametrize("model", CURVES)
both_methods = pytest.mark.parametrize("method", ["mle", "lse"])

AWKWARD = {
    "steady": [5] * 30,
    "all at once": [50] + [0] * 29,
    "all at the end": [0] * 29 + [50],
    "a stray in a long tail": [200, 150, 80, 40, 20, 5] + [0] * 490 + [1],
    "a stray before a burst": [1] + [0] * 200 + [30, 80, 60, 20, 5] + [0] * 50,
}


@every_curve
@both_methods
def test_recovers_known_parameters_on_uneven_intervals(model, method):
    t = np.cumsum(np.tile([0.5, 1, 2, 0.5], 10))
    size, truth = 1e7, PRINTED[model][1]
    # A likelihood never sees the faults from before t = 0.
    before = given_curve(model, truth).mean(0) if method == "mle" else 0
    counts = np.diff(np.round(size * (printed_mean(model, t) - before)), prepend=0)
    found = fit(counts, t, model, method)
    assert found.status == "ok"
    for name, value in truth.items():
        scaled = value * size ** CURVES[model].parameters[name].faults
        assert found.params[name] == pytest.approx(scaled, rel=1e-3), name


@every_curve
@both_methods
def test_gives_the_same_answer_in_any_unit_of_time(model, method):
    counts = noisy_counts(model)
    weeks, seconds = (fit(counts, WEEKS * unit, model, method) for unit in (1, 604_800))
    assert seconds.status == weeks.status
    assert_allclose(seconds.mean(WEEKS * 604_800), weeks.mean(WEEKS), rtol=1e-4, atol=1e-3)
    if weeks.status == "ok":
        rebuilt = given_curve(model, seconds.params).mean(np.append(0, WEEKS) * 604_800)
        assert_allclose(np.diff(rebuilt)[1:], np.diff(weeks.mean(WEEKS)), rtol=1e-3, atol=1e-3)


@every_curve
@pytest.mark.parametrize("counts", AWKWARD.values(), ids=AWKWARD)
def test_scores_of_awkward_series_follow_from_the_mean(model, counts):
    found, t = fit(counts, model=model), np.arange(len(counts) + 1)
    assert found.status in ("ok", "unbounded")
    assert found.loglik == pytest.approx(poisson.logpmf(counts, np.diff(found.mean(t))).sum())
    assert found.sse == pytest.approx(np.square(found.mean(t[1:]) - np.cumsum(counts)).sum())
    assert found.loglik <= poisson.logpmf(counts, counts).sum() + 1e-9
    assert found.mean(t[-1]) == pytest.approx(sum(counts))


@pytest.mark.parametrize("model", ["weibull", "gompertz", "log-normal", "pham-nordmann-zhang"])
@both_methods
def test_is_no_worse_than_a_slow_independent_search(model, method):
    assert shortfall(rough_series(seed=11), model, method) < 0.01


@both_methods
@pytest.mark.parametrize(
    "model",
    ["goel-okumoto", "inflection-s", "weibull", "gamma", "pareto", "log-normal", "log-logistic",
     "frechet", "truncated-normal", "yamada-imperfect", "musa-okumoto", "usage-1"],
)  # fmt: skip
def test_a_steady_rate_gives_a_line_and_no_total(model, method):
    found = fit([5] * 30, model=model, method=method)
    assert (found.status, found.total, found.remaining) == ("unbounded", None, None)
    assert_allclose(found.mean([15, 30]), [75, 150], rtol=5e-3)


@pytest.mark.parametrize("model", ["delayed-s", "inflection-s", "gsrm"])
@both_methods
def test_a_total_without_a_slowdown_comes_with_a_warning(model, method):
    rising = [1, 2, 3, 5, 7, 9, 10, 12, 12, 13, 12, 12]
    early, late = (fit(c, None, model, method) for c in (rising, [*rising, 9, 6, 4, 2, 1, 1]))
    assert (early.status, late.status) == ("ok", "ok")
    assert "no clear slowdown" in early.reason
    assert "slowdown" not in late.reason


@pytest.mark.parametrize("model", ["goel-okumoto", "weibull", "gsrm"])
def test_a_total_is_never_below_the_faults_seen(model):
    counts = [10, 25, 15, 6, 2] + [0] * 40 + [1, 0, 1, 1]
    found = fit(counts, None, model, "lse")
    assert found.mean(math.inf) < 60
    assert found.total == pytest.approx(61, abs=1e-3)


@pytest.mark.parametrize("model", ["usage-2", "usage-3"])
def test_a_stray_fault_years_late_does_not_defeat_the_search(model):
    counts = [1] * 12 + [4] * 12 + [1] * 12 + [0] * 30 + [1] + [0] * 460 + [1] + [0] * 12
    # Each is usage-1 at α = 0.
    assert fit(counts, model=model).loglik >= fit(counts, model="usage-1").loglik - 0.01


def test_gompertz_by_likelihood_says_how_far_it_is_from_the_formula():
    found = fit([6, 5, 8, 8, 6, 4, 3, 2, 1, 1], model="gompertz")
    a, p, c = (found.params[name] for name in "apc")
    assert found.mean(4) == pytest.approx(a * p ** (c**4) - a * p)
    assert f"less its m(0) of {a * p:.6g}" in found.reason


@pytest.mark.parametrize("seed", range(30))
def test_goel_okumoto_is_bounded_just_when_faults_come_early_on_average(seed):
    counts = np.random.default_rng(seed).poisson(3, 20)
    early = np.average(np.arange(20), weights=counts) < 9.5
    assert fit(counts).status == ("ok" if early else "unbounded")


def test_a_total_that_diverges_slowly_is_still_unbounded():
    counts = np.diff(np.round(1000 * WEEKS**0.2 + 5 * WEEKS), prepend=0)  # beyond a power law
    assert fit(counts, model="gamma").status == "unbounded"


def test_a_step_is_no_estimate():
    found = fit([0, 0, 0, 20, 0, 0, 0, 0], model="weibull")
    assert (found.status, found.total) == ("unbounded", None)
    assert "step" in found.reason


def test_a_limit_that_keeps_its_total_is_ok():
    counts = noisy_counts("delayed-s")  # lighter in the tail than any Pareto
    limit, simple = fit(counts, model="pareto"), fit(counts)
    assert (limit.status, limit.total) == ("ok", pytest.approx(simple.total, rel=1e-4))
    assert "limiting form" in limit.reason


def test_a_fault_beyond_rounding_is_owned_up_to():
    assert "longer tail" in fit(AWKWARD["a stray in a long tail"]).reason


def test_curves_without_a_total_give_none():
    endless = fit(noisy_counts("power-law"), model="power-law")
    assert (endless.status, endless.total, endless.remaining) == ("ok", None, None)
    growing = fit(noisy_counts("yamada-imperfect"), model="yamada-imperfect")
    a, alpha = growing.params["a"], growing.params["alpha"]
    assert growing.total is None
    assert "only those present now" in growing.reason
    assert growing.remaining == pytest.approx(a * (1 + 40 * alpha) - growing.mean(40))


def test_least_squares_has_the_lower_sse_and_likelihood():
    counts = noisy_counts("weibull")
    mle, lse = (fit(counts, model="weibull", method=method) for method in ("mle", "lse"))
    assert lse.sse < mle.sse
    assert lse.loglik < mle.loglik
    assert mle.aic == pytest.approx(6 - 2 * mle.loglik)


def test_aic_counts_only_what_can_be_estimated():
    counted = {name: CURVES[name].free_parameters for name in ("wang-mi", "usage-4", "usage-5")}
    assert counted == {"wang-mi": 3, "usage-4": 4, "usage-5": 6}


def test_failure_times_get_their_exact_likelihood():
    times = np.sort(np.random.default_rng(1).exponential(30, 40))
    n, end = len(times), times[-1]
    # Goel and Okumoto's likelihood equations for failure times.
    b = brentq(lambda b: n / b - times.sum() - n * end / math.expm1(b * end), 1e-4, 1)
    a = n / -math.expm1(-b * end)
    found = fit(np.ones(n), times, exact_times=True)
    assert found.params == pytest.approx({"a": a, "b": b}, rel=1e-4)
    assert found.loglik == pytest.approx(n * math.log(a * b) - b * times.sum() - n, abs=1e-3)


def test_reliability_is_the_chance_of_no_fault():
    found = fit(noisy_counts("goel-okumoto"))
    a, b = found.params.values()
    assert found.reliability(2) == pytest.approx(
        math.exp(a * (math.exp(-42 * b) - math.exp(-40 * b)))
    )
    assert_allclose(found.reliability([0, 1], t=0), [1, math.exp(a * math.expm1(-b))])


@pytest.mark.parametrize(
    ("counts", "cause"), [([], "fewer points"), ([4, 2], "fewer points"), ([0, 0, 0], "zero")]
)
def test_too_few_data_is_a_status(counts, cause):
    found = fit(counts, model="weibull")
    assert (found.status, found.params, found.loglik, found.aic) == ("too_few_data", {}, None, None)
    assert cause in found.reason
    assert math.isnan(found.mean(1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([3, -1, 2],), "Row 2: count is -1.*negative"),
        (([3, 1, 2.5],), "Row 3: count is 2.5.*whole"),
        (([3, None, 2],), "Row 2: count is nan"),
        ((["many"],), "must be a number"),
        (([[1, 2], [3, 4]],), "flat list"),
        (([3, 1], [1, 2, 3]), "2 counts but 3 values"),
        (([3, 1, 1], [1, 2, 2]), "Row 3: t is 2"),
        (([3, 1, 1], [0, 1, 2]), "Row 1: t is 0"),
        (([3, 1, 1], None, "gompertzz"), "Did you mean 'gompertz'"),
        ((np.array(["2024-01-08", "2024-01-15"], "datetime64[D]"), [3, 1]), "not a date"),
        (([3, 1, 1], None, "multi-release"), "needs the corrections too"),
        (([3, 1, 1], None, "weibull", "bayes"), "no method 'bayes'"),
    ],
)
def test_bad_input_names_the_row_or_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit(*arguments)


def test_a_result_is_deterministic_frozen_and_picklable():
    counts = noisy_counts("usage-5")
    found = faultcurve.fit(counts, model="usage-5")
    copy = pickle.loads(pickle.dumps(found))
    assert copy == found == fit(counts, model="usage-5")
    assert copy.mean(50) == found.mean(50)
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.status = "failed"


def test_importing_the_models_stays_light():
    check = "import sys, faultcurve.models; print({'pandas', 'scipy.stats'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "set()"
