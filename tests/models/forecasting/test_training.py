import numpy as np
import pytest

from faultcurve.models.forecasting.forecast import Pooled, predict
from faultcurve.models.forecasting.training import TrainingData, train
from tests.models.forecasting.simulated import releasing


@pytest.fixture(scope="module")
def pooled():
    return train([TrainingData(releasing(mean_age=3, gap=15, seed=seed)) for seed in (1, 2, 3)])


def test_the_pooled_hazard_is_the_simulated_one(pooled):
    assert pooled.hazards[0][0] == pytest.approx(0.75 * 0.2, abs=0.02)
    assert max(pooled.hazards[1][:5]) < 0.002


def test_a_new_project_starts_from_what_others_taught(pooled):
    first_release = releasing(releases=1, mean_age=3, youngest=4)
    made = predict(first_release, pooled, ["1.0"])
    detected = next(f for f in made if (f.metric, f.horizon_weeks) == ("detected", 26))
    assert detected.lower <= 120 * np.exp(-4 / 3) <= detected.upper < 80


def test_the_shipped_constants_were_trained_on_todays_predictors(pooled):
    assert len(pooled.inflow) >= 3
    for regime, by_horizon in pooled.inflow.items():
        for weeks, learned in by_horizon.items():
            in_use = Pooled.shipped().inflow[regime][weeks]
            assert [p.name for p in learned.predictors] == [p.name for p in in_use.predictors]
