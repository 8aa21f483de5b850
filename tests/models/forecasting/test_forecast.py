from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson

from faultcurve.models.forecasting.baselines import extended_curves, rules_of_thumb
from faultcurve.models.forecasting.features import LocalCurve
from faultcurve.models.forecasting.forecast import Pooled, predict
from faultcurve.models.forecasting.ledger import HORIZONS, Lineage, OutcomeCode
from faultcurve.versions import is_patch
from tests.models.forecasting.simulated import ledger_of, releasing, steady


def forecasts(ledger, *versions):
    made = predict(ledger, Pooled.shipped(), versions)
    return {(each.version, each.metric, each.horizon_weeks): each for each in made}


reports = st.tuples(
    st.integers(-900, -1), st.integers(0, 50), st.integers(0, 3), st.integers(-1, 2)
)
release_weeks = st.one_of(st.floats(-1000, -0.01), st.just(np.inf))


@pytest.mark.filterwarnings("error")
@given(
    st.lists(reports, min_size=1, max_size=30),
    st.tuples(release_weeks, release_weeks, release_weeks),
    st.sampled_from(["affected", "fixed", "window"]),
    st.sampled_from([1, 300]),
)
def test_any_history_gives_forecasts_that_agree(rows, released, split, copies):
    reported, delay, outcome, version = np.repeat(rows, copies, axis=0).T
    closed = np.where(outcome == OutcomeCode.OPEN, 0, np.minimum(reported + delay, -1))
    names = dict(zip(("1.0", "1.0.1", "trunk"), released, strict=True))
    ledger = ledger_of(reported, version, closed, outcome, names, split=split)
    made = forecasts(ledger, None, *names)
    assert len(made) == 4 * 3 * 3
    assert all(0 <= each.lower <= each.median <= each.upper for each in made.values())
    for (name, metric), group in groupby(made.values(), lambda each: (each.version, each.metric)):
        ends = np.array([(each.lower, each.median, each.upper) for each in group])
        if metric != "open":
            assert (np.diff(ends, axis=0) >= 0).all()
        now_open = np.sum(ledger.belongs_to(name) & (ledger.outcome == OutcomeCode.OPEN))
        detected = [made[name, "detected", weeks].median for weeks in HORIZONS]
        if metric != "open":  # which has the reports that will be rejected too
            assert (ends[:, 1] <= now_open + np.array(detected)).all()
        assert detected[-1] <= made[None, "detected", 26].median


def test_a_release_silent_for_a_year_gets_next_to_nothing_in_a_busy_project():
    reported = np.repeat(np.arange(-80, 0), 30)
    ledger = ledger_of(reported, (reported >= -52) * 1, released={"1.0": -80, "2.0": -52})
    detected = forecasts(ledger, "1.0")["1.0", "detected", 26]
    # After 52 silent weeks, the chance of more than n in 26 is (26 / 78) ** (n + 1).
    assert (detected.median, detected.upper <= 2) == (0, True)


@pytest.mark.parametrize("rate", [2, 20, 400])
def test_a_steady_project_of_any_size_is_forecast_to_go_on(rate):
    made = forecasts(steady(rate), None)
    for weeks in HORIZONS:
        detected = made[None, "detected", weeks]
        assert detected.median == pytest.approx(rate * weeks, rel=0.25)
        assert detected.lower <= poisson.ppf(0.1, rate * weeks)
        assert detected.upper >= poisson.ppf(0.9, rate * weeks)
        assert made[None, "corrected", weeks].median == pytest.approx(0.75 * rate * weeks, rel=0.3)


@pytest.mark.parametrize(("faults", "mean_age"), [(120, 3), (120, 20), (1500, 8)])
def test_a_release_is_forecast_to_fade_as_earlier_ones_did(faults, mean_age):
    made = forecasts(releasing(faults=faults, mean_age=mean_age, youngest=4), "10.0")
    for weeks in HORIZONS:
        expected = faults * np.exp(-4 / mean_age) * (1 - np.exp(-weeks / mean_age))
        assert made["10.0", "detected", weeks].median == pytest.approx(expected, rel=0.35)


def test_a_forecast_depends_neither_on_the_others_nor_on_versions_without_reports():
    ledger = releasing()
    wider = replace(
        ledger,
        names=(*ledger.names, "10.0.1", "11.0"),
        released=np.append(ledger.released, [-1, np.inf]),
    )
    alone = forecasts(ledger, "10.0")
    assert alone.items() <= forecasts(wider, None, "11.0", "9.0", "10.0", "10.0.1").items()


@pytest.mark.parametrize("released", [-60, np.inf])
def test_a_version_that_has_never_had_a_competitor_is_not_expected_to_fade(released):
    trunk = ledger_of(steady(30, weeks=60).reported, version=0, released={"trunk": released})
    assert forecasts(trunk, "trunk")["trunk", "detected", 26].median == pytest.approx(780, rel=0.2)


def test_the_local_curve_recovers_an_exponential_decay():
    weekly = np.append(0, 5000 * np.exp(-0.04 * np.arange(60)))
    curve = LocalCurve(weekly, np.array([30, 60]))
    assert curve.growth == pytest.approx([-0.04, -0.04], rel=0.01)
    coming = 5000 * np.exp(-0.04 * np.arange(60, 73)).sum()
    assert curve.coming_count(13)[1] == pytest.approx(coming, rel=0.01)


def test_a_bulk_import_is_not_taken_for_the_rate():
    usual = steady(5).reported
    imported = ledger_of(np.append(usual, np.full(3000, -3)))
    assert forecasts(imported, None)[None, "detected", 13].median < 2 * 5 * 13


def test_the_newest_window_takes_the_whole_inflow_and_closed_ones_none():
    made = forecasts(releasing(split="window"), None, "9.0", "10.0")
    assert made["9.0", "detected", 26].upper == 0
    assert made["9.0", "open", 26].median > 0
    assert replace(made["10.0", "detected", 13], version=None) == made[None, "detected", 13]


@pytest.mark.parametrize("split", ["window", "affected"])
def test_a_midweek_tag_shares_the_inflow_with_the_release_before(split):
    ledger = releasing(split=split, gap=6, faults=200).dating({"11.0": 3 / 7})
    made = forecasts(ledger, None, "10.0", "11.0")
    whole, old, new = (made[name, "detected", 4].median for name in (None, "10.0", "11.0"))
    assert old > 0 and new > 0 and old + new <= whole
    if split == "window":
        assert made["10.0", "detected", 26].median == round(whole * 3 / 28) == whole - new


def test_a_backlog_that_has_only_grown_is_not_forecast_to_fall():
    reported = np.repeat(np.arange(-100, 0), 3)
    outcome = np.tile([0, 0, OutcomeCode.FIXED, 0, 0, OutcomeCode.REJECTED], 50)
    made = forecasts(ledger_of(reported, closed=reported * (outcome > 0), outcome=outcome), None)
    assert 190 <= made[None, "open", 13].lower <= 200 + 2 * 13 <= made[None, "open", 13].upper


def test_without_fix_times_only_detections_are_forecast():
    made = forecasts(releasing(has_fix_times=False), None, "10.0")
    assert {metric for _, metric, _ in made} == {"detected"}


def test_the_rules_of_thumb():
    ledger = ledger_of(
        [-20, -9, -8, -3, -2, -1],
        closed=[-9, -8, 0, -1, 0, -1],
        outcome=[
            OutcomeCode.FIXED,
            OutcomeCode.FIXED,
            OutcomeCode.OPEN,
            OutcomeCode.REJECTED,
            OutcomeCode.OPEN,
            OutcomeCode.DISMISSED,
        ],
    )
    made = {(m, f.metric, f.horizon_weeks): f.median for m, f in rules_of_thumb(ledger, None)}
    assert made["naive", "detected", 26] == 3 / 8 * 26
    assert made["naive", "corrected", 4] == 1 / 8 * 4
    assert made["naive", "open", 13] == 2
    assert made["zero", "detected", 4] == 0


def test_the_goel_okumoto_baseline_extends_the_curve():
    ledger = ledger_of(np.repeat(np.arange(-6, 0), [3200, 1600, 800, 400, 200, 100]))
    made = {(method, f.horizon_weeks): f for method, f in extended_curves(ledger, None)}
    four = made["goel-okumoto", 4]
    assert four.median == pytest.approx(50 + 25 + 12.5 + 6.25, rel=1e-3)
    assert [four.lower, four.upper] == poisson.ppf([0.05, 0.95], 93.75).tolist()


def test_names_are_related_by_their_numbers():
    lineage = Lineage(["Release 3.9", "3.9.1", "v3.10.0-rc1", "trunk"])
    assert lineage.higher[0].tolist() == [False, True, True, False]
    assert lineage.lower[2].tolist() == [True, True, False, False]
    assert lineage.same_line[0].tolist() == [True, True, False, False]
    assert [is_patch(name) for name in ("3.9.0", "3.9.1", "log4j 2.1", "0.20.0.1")] == [0, 1, 0, 1]
