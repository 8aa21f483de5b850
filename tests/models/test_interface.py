"""What all kinds of fit have in common, and the driver that fits several."""

import numpy as np
import pytest

from faultcurve import FaultcurveError
from faultcurve.models import ModelInputError, fit, holdout
from faultcurve.models.fitting import FitOptions, fit_models, fit_versions
from faultcurve.models.gsrm import fit_gsrm
from faultcurve.models.result import NO_SLOWDOWN
from faultcurve.models.series import Series, Window

KINDS = ["weibull", "gsrm", "detection-correction", "multi-release"]
FALLING = [9, 12, 10, 7, 6, 4, 4, 2, 1, 1]
LEVEL = [6, 5, 6, 5, 5, 6, 4, 5, 5, 4]


def window(counts):
    detected = np.array(counts, float)
    return Window("1.0", np.arange(1.0, len(counts) + 1), detected, np.append(0, detected[:-1]))


def fitted(model, counts):
    series = Series("chain" if model == "multi-release" else "version", (window(counts),))
    ((found, _),) = fit_models(series, [model], FitOptions())
    return found


@pytest.mark.parametrize("model", KINDS)
def test_every_fit_sets_its_curve_beside_the_counts(model):
    found = fitted(model, FALLING)
    values = found.fitted_values()
    assert values["detected"].tolist() == np.cumsum(FALLING).tolist()
    assert values["mean"][-1] == found.mean(10) == pytest.approx(sum(FALLING), rel=0.1)
    assert found.reliability(2) == pytest.approx(np.exp(found.mean(10) - found.mean(12)))
    estimates = found.params | {"total": found.total, "remaining": found.remaining}
    assert all(low <= estimates[name] <= high for name, (low, high) in found.intervals().items())


@pytest.mark.parametrize("model", KINDS)
def test_a_fit_with_no_curve_gives_empty_answers(model):
    found = fitted(model, [0, 0, 0, 0])
    assert np.isnan(found.mean(1))
    assert (found.intervals(), found.mean_band(), found.sensitivity_rows()) == ({}, None, [])


@pytest.mark.parametrize("model", ["goel-okumoto", *KINDS[2:]])
@pytest.mark.parametrize("counts", [FALLING, LEVEL])
def test_the_lack_of_a_slowdown_is_a_value_too(model, counts):
    found = fitted(model, counts)
    assert found.warns_no_slowdown == (NO_SLOWDOWN in found.reason) == (counts is LEVEL)


def test_only_the_catalogues_curves_are_ranked_and_each_method_apart():
    models = ["gsrm", "detection-correction", "weibull", "power-law"]
    ((_, fits),) = fit_versions([window(FALLING)], models, FitOptions(methods=["mle", "lse"]))
    assert [rank for _, rank in fits] == [None, None, None, None, 1, 1, 2, 2]


def test_a_holdout_keeps_the_drift():
    assert holdout(fit_gsrm(FALLING, drift="step")).fit.drift == "step"


def test_bad_input_is_one_of_our_errors_and_a_value_error():
    with pytest.raises(ModelInputError) as raised:
        fit([3, -1])
    assert isinstance(raised.value, FaultcurveError)
    assert isinstance(raised.value, ValueError)
    assert raised.value.exit_code == 2
