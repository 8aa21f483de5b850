import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from faultcurve.models import ModelInputError, fit
from faultcurve.models.correction import FaultTimes, ReleaseCounts, fit_chain, fit_correction
from tests.models.correction.histories import published, simulated

pytestmark = pytest.mark.filterwarnings("error")

FIREFOX = published("firefox")
ESTIMATORS = [("lse", False), ("mle", False), ("mle", True)]


def on_one_clock(releases):
    steps = np.concatenate([np.diff(r.t, prepend=0) for r in releases])
    return np.cumsum(steps), *(
        np.concatenate([getattr(r, name) for r in releases]) for name in ("detected", "corrected")
    )


@pytest.mark.parametrize(("delay", "least"), [("exponential", 2093.34), ("gamma", 1133.91)])
def test_firefox_3_0_reaches_the_least_known_sse(delay, least):
    result = fit_correction(FIREFOX[0].detected, FIREFOX[0].corrected, delay=delay)
    assert result.status == "ok"
    assert least - 0.01 <= result.sse <= least


@pytest.mark.parametrize(
    ("name", "delay", "least", "parameters"),
    [
        ("firefox", "exponential", 2461.95, 11),
        ("firefox", "gamma", 1438.42, 16),
        ("gnome-control-center", "exponential", 616.89, 15),
        ("gnome-control-center", "gamma", 355.58, 22),
    ],
)
def test_chains_reach_the_least_known_sse(name, delay, least, parameters):
    releases = published(name)
    result = fit_chain(releases, delay=delay)
    t, detected, corrected = on_one_clock(releases)
    errors = [result.mean(t) - np.cumsum(detected), result.corrected(t) - np.cumsum(corrected)]
    assert result.status == "ok"
    assert result.sse <= least
    assert result.sse == pytest.approx(np.square(errors).sum())
    assert result.aic == pytest.approx(2 * parameters - 2 * result.loglik)
    left = 0
    for release in result.releases:
        assert release.inherited_faults == pytest.approx(left)
        assert release.new_faults == pytest.approx(release.params["a"] - left)
        left = release.params["a"] * np.exp(-release.params["gamma"] * release.span)


def test_the_gnome_gamma_sse_below_the_least_known_is_real():
    releases = published("gnome-control-center")
    params = fit_chain(releases, delay="gamma").params
    model, seen, sse = np.zeros((2, 1)), np.zeros((2, 1)), 0
    for n, counts in enumerate(releases, 1):
        a, gamma = params[f"a_{n}"], params[f"gamma_{n}"]
        own = stats.gamma(params[f"alpha_{n}"], scale=1 / params[f"beta_{n}"])
        x = np.linspace(0, 1, 4001)[:, None] * counts.t
        corrected = integrate.trapezoid(
            a * gamma * np.exp(-gamma * x) * own.cdf(x[-1] - x), x, axis=0
        )
        if n > 1:
            shape, rate = params[f"backlog_alpha_{n}"], params[f"backlog_beta_{n}"]
            corrected += (model[0, -1] - model[1, -1]) * stats.gamma.cdf(rate * counts.t, shape)
        model = model[:, -1:] + [a * (1 - np.exp(-gamma * counts.t)), corrected]
        seen = seen[:, -1:] + np.cumsum([counts.detected, counts.corrected], axis=1)
        sse += np.square(model - seen).sum()
    assert sse < 355


def test_each_method_wins_by_its_own_measure():
    by_squares, by_likelihood = (fit_chain(FIREFOX, method=m) for m in ("lse", "mle"))
    t, detected, corrected = on_one_clock(FIREFOX)
    means = np.diff([by_likelihood.mean(t), by_likelihood.corrected(t)], prepend=0)
    expected = stats.poisson.logpmf([detected, corrected], means).sum()
    assert by_likelihood.loglik == pytest.approx(expected)
    assert by_likelihood.loglik > by_squares.loglik
    assert by_likelihood.sse > by_squares.sse


@pytest.mark.parametrize(("method", "by_fault"), ESTIMATORS)
@pytest.mark.parametrize(
    ("delay", "own", "carried"),
    [
        ("exponential", {"mu": 0.3}, {"backlog_mu": 0.08}),
        ("gamma", {"alpha": 2, "beta": 0.5}, {"backlog_alpha": 6, "backlog_beta": 0.4}),
    ],
)
def test_known_parameters_are_recovered(method, by_fault, delay, own, carried):
    first = {"a": 40_000, "gamma": 0.05, "fixed_share": 0.7, **own}
    truth = [first, first | carried | {"a": 60_000, "gamma": 0.08}]
    counts, faults = simulated(np.random.default_rng(0), truth, 30)
    faults = faults if by_fault else None
    result = fit_chain(counts, delay=delay, method=method, faults=faults, all_fixed=False)
    for release, params in zip(result.releases, truth, strict=True):
        assert release.params == pytest.approx(params, rel=0.05 if by_fault else 0.25)
        assert release.total_faults == pytest.approx(params["a"], rel=0.03)


def test_open_faults_are_censored_not_dropped():
    (counts,), faults = simulated(
        np.random.default_rng(3), [{"a": 300, "gamma": 0.1, "mu": 0.04}], 25
    )
    waited = np.fmin(faults.corrected_at, 25) - faults.detected_at
    fixes = np.isfinite(faults.corrected_at).sum()
    result = fit_correction(counts.detected, counts.corrected, method="mle", faults=faults)
    assert result.params["mu"] == pytest.approx(fixes / waited.sum(), rel=1e-3)
    assert result.total == pytest.approx(fit(counts.detected).total, rel=1e-4)


def test_fixes_at_once_or_dated_before_the_report_keep_the_likelihood_finite():
    detected_at = np.random.default_rng(0).exponential(5, 80) % 20
    corrected_at = detected_at + np.tile([0, -3, 1, 2], 20)
    weekly = np.histogram(detected_at, np.arange(21))[0]
    faults = FaultTimes(detected_at, corrected_at)
    result = fit_correction(weekly, weekly, delay="gamma", method="mle", faults=faults)
    assert result.status == "ok"
    assert result.loglik < 0
    assert 0.1 < result.params["alpha"] < 1


@pytest.mark.parametrize(("method", "by_fault"), ESTIMATORS)
def test_the_unit_of_time_changes_only_the_rates(method, by_fault):
    (counts,), faults = simulated(
        np.random.default_rng(1), [{"a": 200, "gamma": 0.1, "mu": 0.2}], 30
    )
    weeks, hours = (
        fit_correction(
            counts.detected,
            counts.corrected,
            unit * np.arange(1, 31),
            method=method,
            faults=FaultTimes(unit * faults.detected_at, unit * faults.corrected_at)
            if by_fault
            else None,
        )
        for unit in (1, 168)
    )
    assert hours.corrected(168 * 12.5) == pytest.approx(weeks.corrected(12.5), rel=1e-4)
    assert hours.params["gamma"] * 168 == pytest.approx(weeks.params["gamma"], rel=1e-4)


@pytest.mark.parametrize("method", ["lse", "mle"])
def test_rising_detections_give_a_curve_but_no_total(method):
    detected = np.arange(5, 25)
    result = fit_correction(detected, detected - 2, method=method)
    assert (result.status, result.total, result.remaining) == ("unbounded", None, None)
    assert result.intervals() == {}
    assert result.mean(20) == pytest.approx(detected.sum(), rel=0.2)


def test_a_window_without_growth_leaves_the_others_their_totals():
    rising = ReleaseCounts("next", np.arange(20), np.arange(20))
    result = fit_chain([FIREFOX[0], rising, FIREFOX[2]], method="mle")
    first, middle, last = result.releases
    assert (result.status, result.total) == ("unbounded", None)
    assert result.reason.startswith("next: Detections are not slowing")
    assert first.new_faults == first.total_faults > 65
    assert middle.total_faults is None
    assert last.total_faults > 33
    assert (last.new_faults, last.inherited_faults) == (None, None)


@pytest.mark.parametrize(
    ("detected", "corrected", "words"),
    [
        ([9, 8, 9, 7, 8, 7], [2, 5, 7, 7, 8, 8], "no clear slowdown"),
        ([20, 12, 7, 4, 2, 1], [8, 13, 10, 7, 4, 2], "The search reached an optimum"),
        ([20, 12, 7, 4, 2, 1], [25, 11, 5, 3, 1, 1], "A delay runs to a limit"),
        ([20, 12, 7, 4, 2, 1], [20, 15, 9, 7, 5, 4], "More faults were corrected than detected"),
    ],
)
def test_the_reason_says_what_not_to_trust(detected, corrected, words):
    result = fit_correction(detected, corrected)
    assert result.status == "ok"
    assert words in result.reason


def test_an_opening_backlog_explains_corrections_beyond_the_detections():
    t = np.arange(31)
    detected = np.diff(np.round(1000 * -np.expm1(-0.1 * t)))
    corrected = detected + np.diff(np.round(5000 * -np.expm1(-0.03 * t)))
    result = fit_chain([ReleaseCounts("1", detected, corrected)], backlog=5000)
    assert result.params["backlog_mu_1"] == pytest.approx(0.03, rel=0.01)


@pytest.mark.parametrize("detected", [[0] * 9, [7, 3], [1, 0, 1, 0, 0]])
def test_too_little_is_a_status(detected):
    result = fit_correction(detected, detected)
    assert (result.status, result.params, result.aic) == ("too_few_data", {}, None)
    assert np.isnan(result.mean(3))


weeks = st.lists(st.tuples(*[st.sampled_from([0, 0, 0, 1, 4, 900])] * 2), min_size=1, max_size=9)


@given(
    windows=st.lists(weeks, min_size=1, max_size=3),
    delay=st.sampled_from(["exponential", "gamma"]),
    method=st.sampled_from(["lse", "mle"]),
    backlog=st.sampled_from([0, 40]),
    all_fixed=st.booleans(),
)
def test_any_counts_give_rising_curves_or_a_status(windows, **options):
    releases = [ReleaseCounts(str(n), *np.transpose(w)) for n, w in enumerate(windows)]
    result = fit_chain(releases, **options)
    assert result.status != "failed"
    if result.releases:
        assert (np.diff(result.corrected(np.arange(40))) > -1e-6).all()
        assert all(low <= high for low, high in result.intervals().values())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"corrected": [-1] * 28}, "Version 3.5: Row 1: corrected is -1"),
        ({"detected": [0.5] * 28}, "Version 3.5: Row 1: detected is 0.5"),
        ({"corrected": [1]}, "28 counts of detections and 1 of corrections"),
    ],
)
def test_bad_counts_are_named(change, words):
    with pytest.raises(ModelInputError, match=words):
        fit_chain([FIREFOX[0], replace(FIREFOX[1], **change)])


def test_a_fit_survives_pickling():
    result = fit_chain(FIREFOX)
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result
    assert copy.intervals() == result.intervals()


@pytest.mark.parametrize(("method", "by_fault"), ESTIMATORS)
def test_intervals_hold_the_truth_when_faults_come_in_bursts(method, by_fault):
    truth, random, held = {"a": 300, "gamma": 0.06, "mu": 0.15}, np.random.default_rng(5), []
    for _ in range(80):
        (counts,), faults = simulated(random, [truth], 40, burst=2)
        faults = faults if by_fault else None
        result = fit_correction(counts.detected, counts.corrected, method=method, faults=faults)
        held.append([low <= truth[k] <= high for k, (low, high) in result.intervals().items()])
    assert np.mean(held, axis=0).min() >= 0.87
    assert np.mean(held) < 0.99


@pytest.mark.parametrize(("method", "weeks"), [("lse", 70), ("mle", 8)])
def test_standard_errors_from_counts_match_the_scatter_of_simulated_chains(method, weeks):
    first = {"a": 20_000, "gamma": 2 / weeks, "mu": 12 / weeks}
    releases, random = [first, first | {"backlog_mu": 6 / weeks}], np.random.default_rng(3)
    fits = [fit_chain(simulated(random, releases, weeks)[0], method=method) for _ in range(100)]
    scatter = np.std([list(each.params.values()) for each in fits], axis=0)
    widths = np.median([np.diff([*each.intervals().values()])[:, 0] for each in fits[:15]], axis=0)
    # A hundred estimates give their standard deviation to about 7%. Counts hardly tell the second
    # release's two delays apart, so those estimates, which come last, are far from normal.
    assert widths[:-2] / (2 * 1.96) == pytest.approx(scatter[:-2], rel=0.25)
