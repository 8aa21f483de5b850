"""What all kinds of fit have in common, and the driver that fits several."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from faultcurve import FaultcurveError
from faultcurve.models import ModelInputError, criteria, fit, holdout, rank, sensitivity
from faultcurve.models.correction import ReleaseCounts, fit_chain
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


def test_each_drift_of_gsrm_is_ranked_but_not_each_noise():
    counts = [2, 5, 9, 5, 2, 1, 6, 14, 20, 13, 6, 2, 1]
    fits = [fit_gsrm(counts, drift=drift) for drift in ("constant", "step", "growing")]
    ranked = rank([*fits, fit_gsrm(counts, noise="inverse")])
    assert [each.fit for each in ranked] == sorted(fits, key=lambda found: found.aic)
    assert ranked[0].fit.drift == "step"


def test_gsrm_takes_failure_times_by_their_density():
    times = np.cumsum([9, 5, 4, 2, 2, 1, 1, 1, 2, 2, 3, 5, 8, 15.0])
    counts = np.ones(len(times))
    exact, grouped = (fit(counts, times, "gsrm", exact_times=each) for each in (True, False))

    def density(found):
        n = found.mean(times)
        return np.log((found.params["alpha"] + found.params["beta"] * n) * n).sum() - n[-1]

    assert exact.loglik == pytest.approx(density(exact), abs=1e-3)
    assert density(exact) > density(grouped) + 0.01
    assert holdout(exact).fit.exact_times


@pytest.fixture(scope="module")
def firefox():
    table = pd.read_csv(files("faultcurve") / "demo" / "data" / "firefox.csv")
    releases = [ReleaseCounts(str(v), w.detected, w.corrected) for v, w in table.groupby("version")]
    return releases, fit_chain(releases)


def test_yangs_r2_is_the_correlation_and_ours_the_share_explained(firefox):
    """Table 1 of the paper, whose own fit is a little worse than the optimum."""
    _, chain = firefox
    scores = chain.scores()
    names = [f"{a}correlation_{of}" for a in ("", "adjusted_") for of in ("detected", "corrected")]
    assert [scores[n] for n in names] == pytest.approx([0.9976, 0.9974, 0.9974, 0.9972], abs=2e-4)
    from_papers_mse = 1 - 8.8065 / np.cumsum(chain.counts).var()
    assert scores["r2_detected"] == pytest.approx(from_papers_mse, abs=1e-5)
    assert criteria(chain, of="corrected").r2 == scores["r2_corrected"]


def test_a_chain_is_held_out_within_its_last_release(firefox):
    (*earlier, last), chain = firefox
    early = fit_chain([*earlier, ReleaseCounts("3.6", last.detected[:-20], last.corrected[:-20])])
    errors = early.corrected(chain.t[-20:]) - np.cumsum(chain.corrections)[-20:]
    assert holdout(chain, of="corrected").mse == pytest.approx(np.mean(errors**2))
    assert holdout(chain, 0.9).points == len(last.detected) // 2


def test_a_chains_sensitivity_follows_the_backlog_into_later_releases(firefox):
    _, chain = firefox
    rows = {row.parameter: row for row in sensitivity(chain, [0.1])}
    first = chain.releases[0]
    more = 0.1 * first.mean(first.span)
    assert rows["a_1"].mean == pytest.approx(chain.mean(131) + more)
    # Most of the further faults that the first release leaves open are corrected later.
    left_open = 0.1 * first.backlog_at(first.span)
    assert more - left_open / 2 < rows["a_1"].corrected - chain.corrected(131) < more
    assert (rows["mu_3"].mean_change, rows["mu_3"].corrected_change > 0) == (0, True)
    assert all(row.sse > chain.sse for row in rows.values())
