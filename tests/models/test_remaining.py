import numpy as np
import pytest
from scipy import stats

from faultcurve.models.remaining import Remaining, beside_forecast, predict_remaining

WEEKS = np.arange(1.0, 41)


@pytest.mark.parametrize(
    "times", [stats.expon(scale=15), stats.gamma(3, scale=7), stats.lognorm(0.9, scale=12)]
)
def test_the_range_holds_the_faults_still_to_come(times):
    random, held = np.random.default_rng(0), []
    for _ in range(100):
        found = times.rvs(random.poisson(150), random_state=random)
        counts = np.histogram(found, np.append(0, WEEKS))[0].astype(float)
        if remaining := predict_remaining(counts, WEEKS):
            held.append(remaining.lower <= (found > WEEKS[-1]).sum() <= remaining.upper)
    assert len(held) >= 90
    assert np.mean(held) >= 0.9


def test_neither_the_unit_of_time_nor_the_intervals_matter():
    counts = np.round(40 * 0.9 ** np.arange(48))
    weekly = predict_remaining(counts, np.arange(1.0, 49))
    assert weekly == predict_remaining(counts.reshape(-1, 2).sum(axis=1), 14 * np.arange(1.0, 25))


def test_level_counts_give_no_range_and_long_silence_gives_none_to_come():
    assert predict_remaining(np.full(40, 5.0), WEEKS) is None
    assert predict_remaining(np.append([20, 8, 2], np.zeros(297)), np.arange(1.0, 301)).median == 0


def test_the_range_never_contradicts_the_forecast():
    curves, forecast = Remaining(0, 3, 30), Remaining(2, 6, 14)
    assert beside_forecast(curves, forecast, is_window=False) == (2, 6, 30)
    assert beside_forecast(curves, forecast, is_window=True) is None
    assert beside_forecast(None, forecast, is_window=False) is None
