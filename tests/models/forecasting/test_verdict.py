from collections import Counter

import numpy as np
import pytest

from faultcurve.models.forecasting.verdict import judge

WEEKS = np.arange(1.0, 53)


def verdicts(means, overdispersion=2, runs=200):
    random = np.random.default_rng(0)
    draws = random.negative_binomial(means / (overdispersion - 1), 1 / overdispersion, (runs, 52))
    return Counter(judge(counts.astype(float), WEEKS).verdict for counts in draws)


@pytest.mark.parametrize(
    ("means", "verdict"),
    [
        (np.exp(WEEKS / 15), "still rising"),
        (np.full(52, 6.0), "steady"),
        (np.full(52, 200.0), "steady"),
        (30 * np.exp(-WEEKS / 30), "settling"),
        (40 * np.exp(-WEEKS / 8), "settled"),
        (np.minimum(WEEKS, 4 * (55 - WEEKS)), "settling"),
        (20 * np.exp(-WEEKS / 5) + np.maximum(WEEKS - 42, 0.1), "still rising"),
    ],
)
def test_overdispersed_counts_get_the_verdict_of_their_mean(means, verdict):
    assert verdicts(means)[verdict] >= 0.8 * 200


def test_a_bulk_import_is_no_peak_to_have_settled_from():
    counts = np.full(52, 6.0)
    counts[3] = 3000
    judged = judge(counts, WEEKS)
    assert judged.verdict == "steady"
    assert "78 faults in the last 13 weeks, against 3,072 in the busiest 13, which" in judged.reason


def test_a_longer_interval_is_not_a_rise():
    t = np.array([1.0, 2, 3, 4, 5, 10, 15])
    assert judge(10 * np.diff(t, prepend=0), t).verdict == "steady"


def test_the_reason_gives_the_counts():
    rising = judge(np.array([1.0, 2, 4, 8, 12, 16]), WEEKS[:6])
    assert rising.reason.endswith("36 faults in the last 3 weeks, against 7 in the 3 before.")
    settled = judge(np.append(np.full(13, 5.0), np.zeros(39)), WEEKS)
    assert settled.reason.endswith("0 faults in the last 13 weeks, against 65 in the busiest 13.")
