import pickle

import numpy as np
import pytest
from scipy import integrate, stats

from faultcurve.models import ModelInputError, fit
from faultcurve.models.gsrm import fit_gsrm

pytestmark = pytest.mark.filterwarnings("error")

DRIFTS = {
    "constant": {"n0": 5000, "alpha": 0.12, "beta": -1.2e-6},
    "step": {"n0": 5000, "alpha": 0.15, "beta": -2e-6, "alpha_after": 0.24, "t1": 22},
    "growing": {"n0": 5000, "alpha": 0.15, "beta": -3e-6, "alpha_slope": 0.004},
}
NOISES = {"proportional": (1, 0.001), "constant": (0, 40), "inverse": (-1, 6e5)}
T = np.arange(1, 91) / 2
COUNTS = [2, 3, 3, 6, 5, 9, 12, 10, 15, 19, 14, 18, 13, 15, 9, 10, 6, 7]


def growth(params, t, found):
    alpha = params["alpha"] + params.get("alpha_slope", 0) * t
    alpha = params["alpha_after"] if t >= params.get("t1", np.inf) else alpha
    return (alpha + params["beta"] * found) * found


def simulate(params, power, sigma, seed=0, paths=1, t=T, substeps=25):
    """Honda's eq. 2 by the Euler–Maruyama method."""
    random, found, rows = np.random.default_rng(seed), np.full(paths, float(params["n0"])), []
    ito = sigma**2 / 2 if power == 1 else 0
    for start, end in zip(np.append(params.get("from", 0), t[:-1]), t, strict=True):
        step = (end - start) / substeps
        for now in start + step * np.arange(substeps):
            shock = sigma * found**power * np.sqrt(step) * random.standard_normal(paths)
            found = found + (growth(params, now, found) + ito * found) * step + shock
        rows.append(found)
    return np.array(rows)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("drift", DRIFTS)
def test_each_of_the_nine_cases_recovers_its_parameters(drift, noise):
    power, sigma = NOISES[noise]
    found = np.maximum.accumulate(simulate(DRIFTS[drift], power, sigma)[:, 0].round())
    result = fit_gsrm(np.diff(found, prepend=0), T, method="lse", drift=drift)
    params = dict(result.params)
    assert (result.status, result.noise) == ("ok", noise)
    assert params.pop("sigma") == pytest.approx(sigma, rel=0.25)
    assert params == pytest.approx(DRIFTS[drift], rel=0.1)


@pytest.mark.parametrize("method", ["lse", "mle"])
@pytest.mark.parametrize("drift", DRIFTS)
def test_the_mean_solves_the_equation_and_gives_the_scores(drift, method):
    result = fit_gsrm(COUNTS, method=method, drift=drift)
    t = np.arange(1, len(COUNTS) + 1)
    solved = integrate.solve_ivp(
        lambda now, found: growth(result.params, now, found),
        (0, t[-1]),
        [result.params["n0"]],
        t_eval=t,
        rtol=1e-9,
    ).y[0]
    assert result.mean(t) == pytest.approx(solved, rel=1e-5)
    assert result.sse == pytest.approx(np.square(solved - np.cumsum(COUNTS)).sum(), rel=1e-3)
    means = np.diff(result.mean(np.append(0, t)))
    assert result.loglik == pytest.approx(stats.poisson.logpmf(COUNTS, means).sum())


def test_a_constant_rate_is_the_logistic_curve():
    logistic = fit(COUNTS, model="logistic", method="lse")
    result = fit_gsrm(COUNTS, method="lse")
    assert (result.sse, result.total) == pytest.approx((logistic.sse, logistic.total))


@pytest.mark.parametrize("drift", DRIFTS)
def test_the_answer_is_the_same_in_any_unit_of_time(drift):
    t = np.arange(1, len(COUNTS) + 1)
    weeks, days = (fit_gsrm(COUNTS, unit * t, drift=drift) for unit in (1, 7))
    assert days.params["sigma"] * 7**0.5 == pytest.approx(weeks.params["sigma"], rel=1e-3)
    assert np.array(days.band([35, 140])) == pytest.approx(np.array(weeks.band([5, 20])), rel=1e-3)
    in_days, in_weeks = days.finish(1, 180), weeks.finish(1, 180)
    assert in_days == pytest.approx([7 * week for week in in_weeks], rel=0.01)


@pytest.mark.parametrize("noise", NOISES)
def test_the_band_and_the_finish_agree_with_an_independent_simulation(noise):
    result = fit_gsrm(COUNTS[:14], noise=noise, method="lse")
    start = result.params | {"n0": sum(COUNTS[:14]), "from": 14}
    t = 14 + np.arange(1, 1201) / 100
    paths = simulate(start, NOISES[noise][0], result.params["sigma"], paths=4000, t=t, substeps=1)
    levels = [0.025, 0.5, 0.975]
    expected = np.quantile(np.maximum(paths[399], start["n0"]), levels)
    assert np.ravel(result.band(18)) == pytest.approx(expected, rel=0.03)
    reached = paths >= 0.9 * result.total
    assert reached.any(axis=0).mean() > 0.975
    times = np.where(reached.any(axis=0), t[reached.argmax(axis=0)], 99)
    assert result.finish(0.9) == pytest.approx(np.quantile(times, levels), rel=0.06)


def test_simulations_repeat_with_their_seed_and_after_pickling():
    result = fit_gsrm(COUNTS)
    assert result.finish(0.99) == pickle.loads(pickle.dumps(result)).finish(0.99)
    assert result.band(9, seed=1).upper != result.band(9, seed=2).upper


def test_a_share_already_found_gives_the_week_in_which_it_was():
    assert fit_gsrm(COUNTS).finish(0.5, total=100) == (8, 8, 8)


def test_counts_that_do_not_level_off_give_no_total():
    result = fit_gsrm(np.round(1.01 ** np.arange(20) ** 2), method="lse")
    assert (result.status, result.total) == ("unbounded", None)
    with pytest.raises(ModelInputError, match="Give a total"):
        result.finish()


@pytest.mark.parametrize("counts", [[0] * 9, [4, 2, 1], [0, 0, 0, 0, 0, 3]])
def test_too_little_is_a_status(counts):
    result = fit_gsrm(counts)
    assert (result.status, result.loglik) == ("too_few_data", None)
    with pytest.raises(ModelInputError, match="no curve"):
        result.band(3)


@pytest.mark.parametrize("drift", DRIFTS)
@pytest.mark.parametrize("counts", [[9] + [0] * 11, [1] * 12, [1] + [0] * 10 + [500]])
def test_odd_counts_give_finite_parameters(counts, drift):
    result = fit_gsrm(counts, drift=drift)
    assert np.isfinite(list(result.params.values())).all()
    assert result.mean(12) == pytest.approx(sum(counts))
