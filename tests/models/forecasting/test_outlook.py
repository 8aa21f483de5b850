from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from faultcurve.models.forecasting.forecast import Pooled
from faultcurve.models.forecasting.ledger import OutcomeCode
from faultcurve.models.forecasting.outlook import EarlyDays, Evidence, early_paths, judge
from tests.models.forecasting.simulated import ledger_of, releasing, steady

USUAL = {"1.0": (-100, 38), "2.0": (-80, 40), "3.0": (-60, 44)}


def judged(releases, name, paths=None, **options):
    """Each release has its week, and the faults that came in the week after."""
    weeks, faults = np.array([*releases.values()]).T
    ledger = ledger_of(
        np.repeat(weeks + 1, faults),
        np.repeat(np.arange(len(weeks)), faults),
        released=dict(zip(releases, weeks, strict=True)),
    )
    paths = None if paths is None else np.array(paths)
    return judge(Evidence(EarlyDays(ledger), name), paths, **options)


@pytest.mark.parametrize(
    ("paths", "rating", "chance"),
    [
        ([10, 20, 25, 60], "better than usual", 0.25),
        ([20, 60, 70, 80], "worse than usual", 0.75),
        ([41, 42, 43, 44], "as usual", 1),
        ([5, 40, 90, 100], "too early to say", 0.5),
    ],
)
def test_a_rating_takes_confidence_and_a_difference_worth_acting_on(paths, rating, chance):
    made = judged(USUAL | {"4.0": (-3, 4)}, "4.0", paths)
    assert (made.usual, made.rating, made.chance_worse) == (40, rating, chance)


def test_usual_is_of_the_last_five_of_its_kind_whose_days_have_ended():
    features = {f"{n}.0": (-200 + 20 * n, 10 * n) for n in range(1, 8)}
    others = {"7.0.1": (-50, 1), "8.0-rc1": (-40, 1), "8.0": (-12, 900), "9.0": (-2, 1)}
    assert judged(features | others, "9.0", [1]).usual == 50
    assert judged(features | others, "5.0").usual == 25
    assert judged(features | others, "7.0.1").rating == "unrated"


@pytest.mark.parametrize(
    ("more", "name", "remark"),
    [
        ({"4.0": (-30, 3), "4.0.1": (-28, 1)}, "4.0", "; 4.0.1 followed after 14 days"),
        ({"2.1": (-30, 3)}, "2.1", "; it is a backport to an older line"),
        ({"4.0": (-30, 3)}, "4.0", ""),
    ],
)
def test_the_reason_says_what_else_explains_a_low_count(more, name, remark):
    reason = judged(USUAL | more, name).reason
    assert reason == f"3 faults in its first 91 days, against a usual 40{remark}."


def test_the_reason_says_when_the_whole_project_is_quiet():
    patches = {"1.0.1": (-96, 30), "2.0.1": (-76, 25), "3.0.1": (-56, 20)}
    reason = judged(USUAL | patches | {"4.0": (-30, 3)}, "4.0").reason
    assert reason.endswith("quiet too, with 0 faults in those days against a usual 25.")


def test_silence_that_may_not_be_the_releases_own_is_unrated():
    assert judged(USUAL | {"4.0": (-30, 0)}, "4.0").rating == "unrated"
    assert judged(USUAL | {"4.0": (-30, 3)}, "4.0", doubt="why").rating == "unrated"
    assert judged(USUAL | {"4.0": (-30, 90)}, "4.0", doubt="why").rating == "worse than usual"
    never_named = {f"3.0.{n}": (-60 + 5 * n, 0) for n in range(1, 4)} | {"3.0.4": (-20, 0)}
    assert judged(USUAL | never_named, "3.0.4").reason.endswith("would be compared with.")


@pytest.mark.parametrize("age_days", [-40, 0, 3, 45, 90])
def test_a_release_like_the_others_is_forecast_their_early_faults_at_any_age(age_days):
    ledger = releasing(youngest=age_days / 7)
    (paths,) = early_paths(ledger, Pooled.shipped(), ["10.0"], [0])
    assert np.median(paths) == pytest.approx(120 * (1 - np.exp(-13 / 8)), rel=0.35)


def test_fewer_reports_are_expected_over_the_turn_of_a_year():
    ledger = replace(steady(30), split="window").dating({"1.0": 0})
    december, june = (
        np.median(early_paths(replace(ledger, origin=day), Pooled.shipped(), ["1.0"], [0]))
        for day in (date(2023, 12, 18), date(2023, 6, 19))
    )
    assert 0.6 * june < december < 0.95 * june


def test_a_release_is_more_likely_than_not_to_stir_a_silent_project():
    silent = ledger_of(np.arange(-160, -60), split="window").dating({"1.0": 0})
    (paths,) = early_paths(silent, Pooled.shipped(), ["1.0"], [0])
    assert 1 <= np.median(paths) <= 2


def test_open_faults_that_are_likely_to_be_rejected_are_not_all_expected_to_stay():
    reported = np.repeat(np.arange(-100, 0), 20)
    is_rejected = (np.arange(2000) % 2 == 0) & (reported < -30)
    ledger = ledger_of(
        reported,
        0,
        closed=np.where(is_rejected, reported + 30, 0),
        outcome=is_rejected * OutcomeCode.REJECTED,
        released={"1.0": -90 / 7},
    )
    (paths,) = early_paths(ledger, Pooled.shipped(), ["1.0"], [0])
    assert np.median(paths) < 0.8 * np.sum(ledger.day >= -90)
