import numpy as np
import pytest
from scipy import integrate, stats

from faultcurve.models import ModelInputError
from faultcurve.models.correction.curves import given_release
from tests.models.correction.histories import published


def convolved(t, gamma, delay):
    """Yang's eq. 8 by parts, for a = 1: the detection density against the delay's distribution."""

    def integrand(x):
        return gamma * np.exp(-gamma * (t - x)) * delay.cdf(x)

    return integrate.quad(integrand, 0, t, epsabs=1e-11, epsrel=1e-11, points=[t / 100])[0]


@pytest.mark.parametrize("gamma", [0.001, 0.05, 0.8])
@pytest.mark.parametrize("shape", [None, 0.1, 1, 3.5, 400])
@pytest.mark.parametrize("rate", [0.002, 0.05, 0.05 + 1e-12, 0.7, 30])
def test_corrections_equal_the_convolution(gamma, shape, rate):
    delay = {"mu": rate} if shape is None else {"alpha": shape, "beta": rate}
    curves = given_release({"a": 1, "gamma": gamma, **delay})
    t = [0, 0.3, 5, 14, 60]
    expected = [convolved(x, gamma, stats.gamma(shape or 1, scale=1 / rate)) for x in t]
    assert curves.corrected(t) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("delay", [{"mu": 0.2}, {"alpha": 1, "beta": 0.2}])
def test_equal_rates_give_the_delayed_s_curve(delay):
    t = np.array([1e-3, 1, 10, 1e4])
    curves = given_release({"a": 50, "gamma": 0.2, **delay})
    assert curves.corrected(t) == pytest.approx(50 * (1 - (1 + 0.2 * t) * np.exp(-0.2 * t)))


@pytest.mark.parametrize("beta", [0.01, 50])
def test_far_times_do_not_overflow(beta):
    curves = given_release({"a": 50, "gamma": 2, "alpha": 3, "beta": beta})
    assert curves.corrected([1e4, 1e9]) == pytest.approx(50)


def test_the_papers_firefox_parameters_give_its_errors():
    releases = [
        {"a": 57.2316, "gamma": 0.0865, "mu": 0.0489},
        {"a": 59.9005, "gamma": 0.1086, "mu": 0.0561, "backlog_mu": 0.1440},
        {"a": 38.5533, "gamma": 0.0430, "mu": 0.0186, "backlog_mu": 0.0795},
    ]
    backlog, behind, misses = None, np.zeros((2, 1)), []
    for params, counts in zip(releases, published("firefox"), strict=True):
        curves = given_release(params, backlog)
        model = np.array([curves.mean(counts.t), curves.corrected(counts.t)])
        misses.append(behind + model - np.cumsum([counts.detected, counts.corrected], axis=1))
        backlog, behind = curves.backlog_at(counts.t[-1]), misses[-1][:, -1:]
    assert (np.hstack(misses) ** 2).mean(axis=1) == pytest.approx((8.8065, 10.2941), abs=0.002)


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"a": 5, "gamma": 1}, "needs a value for mu"),
        ({"a": 5, "gamma": 1, "alpha": 2}, "needs a value for beta"),
        ({"a": 5, "b": 1, "mu": 2}, "no parameter 'b'"),
        ({"a": 5, "gamma": -1, "mu": 2}, "gamma is -1"),
        ({"a": 5, "gamma": 1, "mu": 2, "fixed_share": 70}, "at most 1"),
    ],
)
def test_unusable_parameters_are_named(params, words):
    with pytest.raises(ModelInputError, match=words):
        given_release(params)
