import numpy as np
import pytest
from scipy.stats import binom

from faultcurve.models.forecasting.backlog import (
    PATHS,
    Hazards,
    RandomEffect,
    RandomEffects,
    exits_by_age,
    simulate,
)
from faultcurve.models.forecasting.ledger import HORIZONS, OutcomeCode
from tests.models.forecasting.simulated import ledger_of, steady

FLAT_GUESS = np.full((3, 13), 0.02)
NO_EFFECTS = RandomEffects(*[RandomEffect(0, 0)] * 3)
NO_ARRIVALS = np.zeros((3, PATHS), dtype=int)
WEEKS = np.array(HORIZONS)


def constant(fix, dismiss=0.0, reject=0.0):
    return Hazards(np.repeat([[fix], [dismiss], [reject]], 13, axis=1))


def test_an_open_fault_is_at_risk_until_the_origin_but_never_exits():
    ledger = ledger_of([-4, -2], closed=[-3, 0], outcome=[OutcomeCode.FIXED, OutcomeCode.OPEN])
    exits, at_risk = exits_by_age(ledger, ledger.belongs_to(None), half_life=1)
    assert at_risk[:3] == pytest.approx([2**-4 + 2**-2, 2**-3 + 2**-1, 0])
    assert exits[0, 1] == exits.sum() == pytest.approx(2**-3)


def test_some_faults_are_never_fixed_and_age_tells_which():
    hazards = Hazards.estimate(steady(100), FLAT_GUESS, whole_project=True)
    for age in (0, 5, 60):
        fixable = 0.75 * 0.8**age / (0.75 * 0.8**age + 0.25)
        now_open = hazards.cohorts(np.full(10, age))[0]
        assert now_open.fixed == pytest.approx(fixable * (1 - 0.8**WEEKS), abs=0.03)


def test_fixing_dismissal_and_rejection_compete():
    now_open = constant(0.10, 0.03, 0.02).cohorts(np.array([7]))[0]
    assert now_open.upheld == pytest.approx(13 / 15)
    assert now_open.fixed == pytest.approx(10 / 13 * (1 - 0.85**WEEKS))
    assert now_open.dismissed == pytest.approx(3 / 13 * (1 - 0.85**WEEKS))


def test_without_random_effects_corrections_are_binomial():
    cohorts = constant(0.05, 0.02).cohorts(np.zeros(200, dtype=int))
    corrected, still_open = simulate(200, NO_ARRIVALS, cohorts, NO_EFFECTS)
    levels = [0.05, 0.5, 0.95]
    for n, weeks in enumerate(HORIZONS):
        fixed = binom.ppf(levels, 200, 5 / 7 * (1 - 0.93**weeks))
        assert np.quantile(corrected[n], levels) == pytest.approx(fixed, abs=1)
        left = binom.ppf(levels, 200, 0.93**weeks)
        assert np.quantile(still_open[n], levels) == pytest.approx(left, abs=1)


def test_a_fault_is_open_until_the_week_in_which_it_is_rejected():
    cohorts = constant(0.0, reject=0.02).cohorts(np.zeros(200, dtype=int))
    _, still_open = simulate(200, NO_ARRIVALS, cohorts, NO_EFFECTS)
    assert still_open.mean(axis=1) == pytest.approx(200 * 0.98**WEEKS, abs=1)


def test_on_every_path_each_fault_is_either_fixed_or_open():
    detected = np.random.default_rng(0).poisson(30, (3, PATHS)).cumsum(axis=0)
    cohorts = constant(0.1).cohorts(np.arange(40))
    corrected, still_open = simulate(
        40, detected, cohorts, RandomEffects(*[RandomEffect(0, 1)] * 3)
    )
    assert (corrected + still_open == 40 + detected).all()
    assert (np.diff(corrected, axis=0) >= 0).all()


def test_a_new_fault_has_only_the_weeks_after_its_report():
    detected = np.full((3, PATHS), 400)
    corrected, _ = simulate(0, detected, constant(0.1).cohorts(np.zeros(0, int)), NO_EFFECTS)
    assert corrected[0].mean() == pytest.approx(
        sum(100 * (1 - 0.9**w) for w in (1, 2, 3, 4)), abs=1
    )
