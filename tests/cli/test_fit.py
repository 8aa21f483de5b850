import csv
import io
from importlib.resources import files
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

from faultcurve.cli.fit import DelayName, Detail, DriftName, NoiseName
from faultcurve.models import CURVES, DEFAULT_CURVES, fit
from faultcurve.models.correction.curves import DELAYS
from faultcurve.models.gsrm.equation import DRIFTS, POWERS

DATA = files("faultcurve") / "demo" / "data"
GNOME, FIREFOX = DATA / "gnome-2.0.csv", DATA / "firefox.csv"
JSON = ("--format", "json")
EVERY_DETAIL = [word for detail in Detail for word in ("--show", detail)]


def table(*lines):
    Path("counts.csv").write_text("\n".join(lines) + "\n")
    return "counts.csv"


def test_models_lists_every_model(cli):
    entries = cli("models", *JSON).json()
    others = ["detection-correction", "multi-release", "gsrm"]
    assert [entry["name"] for entry in entries] == [*CURVES, *others]
    assert all(entry["formula"] and entry["source"] for entry in entries)


def test_the_choices_on_offer_are_those_of_the_models():
    offered = [set(get_args(choices)) for choices in (DelayName, DriftName, NoiseName)]
    assert offered == [set(DELAYS), set(DRIFTS), set(POWERS)]


def test_named_models_keep_their_order_and_a_twin_has_no_rank(cli):
    models = ("--model", "usage-4", "--model", "goel-okumoto,Usage-1")
    fits = cli("fit", GNOME, *models, "--method", "lse", *JSON).json()
    assert [(row["model"], row["rank"]) for row in fits] == [
        ("usage-4", None),
        ("goel-okumoto", 2),
        ("usage-1", 1),
    ]
    assert (fits[2]["method"], fits[2]["status"]) == ("lse", "ok")
    assert fits[2]["sse"] == pytest.approx(96.29, abs=0.01)
    assert set(fits[1]["params"]) == {"a", "b"}


def test_by_default_the_usual_curves_come_best_first(cli):
    fits = cli("fit", GNOME, *JSON).json()
    assert {row["model"] for row in fits} == set(DEFAULT_CURVES)
    scores = [round(row["aic"], 4) for row in fits]
    assert scores == sorted(scores)


def test_all_means_every_model_that_the_table_allows(cli):
    fits = cli("fit", GNOME, "--model", "all", *JSON).json()
    assert {row["model"] for row in fits} == {*CURVES, "gsrm"}


def test_a_curve_is_fitted_to_each_versions_detections(cli):
    fits = cli("fit", FIREFOX, "--model", "goel-okumoto", *JSON).json()
    found = {row["version"]: row["total"] - row["remaining"] for row in fits}
    assert found == pytest.approx({"3.0": 65, "3.5": 51, "3.6": 33})


@pytest.mark.parametrize(
    ("delay", "alone", "chained"), [("exponential", 2093.34, 2461.95), ("gamma", 1133.91, 1438.42)]
)
def test_yangs_models_give_an_object_a_version_and_one_for_the_chain(cli, delay, alone, chained):
    models = ("--model", "detection-correction", "--model", "multi-release")
    *versions, chain = cli("fit", FIREFOX, *models, "--delay", delay, *JSON).json()
    assert [row["version"] for row in versions] == ["3.0", "3.5", "3.6"]
    assert (versions[0]["sse"], chain["sse"]) == pytest.approx((alone, chained), abs=0.02)
    assert [release["version"] for release in chain["releases"]] == ["3.0", "3.5", "3.6"]


def test_a_chains_errors_add_up_to_its_sse(cli):
    (chain,) = cli("fit", FIREFOX, "--model", "multi-release", *EVERY_DETAIL, *JSON).json()
    errors = chain["criteria"]["mse_detected"] + chain["criteria"]["mse_corrected"]
    assert 131 * errors == pytest.approx(chain["sse"])
    assert (chain["holdout"]["points"], len(chain["sensitivity"])) == (20, 11 * 6)
    assert chain["curve"][-1]["t"] == 131


def test_some_faults_may_stay_unfixed(cli):
    fits = cli("fit", FIREFOX, "--model", "detection-correction", "--some-unfixed", *JSON).json()
    assert 0.5 < fits[0]["params"]["fixed_share"] < 1  # 48 of 65 were corrected


def test_gsrm_has_its_case_band_and_finish(cli):
    case = ("--drift", "constant", "--noise", "inverse", "--finish-share", 0.5)
    (found,) = cli("fit", GNOME, "--model", "gsrm", *case, *EVERY_DETAIL, *JSON).json()
    assert (found["drift"], found["noise"]) == ("constant", "inverse")
    assert found["finish"]["median"] == 9  # when the count passed half of about 87
    assert found["curve"][12]["lower"] < found["curve"][12]["mean"] < found["curve"][12]["upper"]
    assert found["holdout"]["points"] == 4


def test_details_on_request(cli):
    options = ("--model", "weibull", "--reliability", 2, *EVERY_DETAIL)
    (found,) = cli("fit", GNOME, *options, *JSON).json()
    a, b, c = found["params"].values()
    assert found["reliability"] == pytest.approx(
        np.exp(a * np.diff(np.exp([-b * 24**c, -b * 26**c])))[0]
    )
    assert all(row["lower"] < row["estimate"] < row["upper"] for row in found["intervals"])
    assert found["criteria"]["mse"] == pytest.approx(found["sse"] / 24)
    assert [found["trend"][0]["laplace"], found["curve"][-1]["detected"]] == [None, 85]
    assert {row["parameter"] for row in found["sensitivity"]} == {"a", "b", "c"}
    printed = cli("fit", GNOME, *options).out
    assert all(detail.capitalize() in printed for detail in Detail)


def test_cumulative_counts_fit_as_their_increments(cli):
    file = table("t,count", "1,9", "2,15", "4,21", "5,22")
    (found,) = cli("fit", file, "--cumulative", "--model", "goel-okumoto", *JSON).json()
    assert found["params"] == fit([9, 6, 6, 1], [1, 2, 4, 5]).params


def test_failure_times(cli):
    file = table("t", "1", "3", "3", "7", "15", "40")
    (found,) = cli("fit", file, "--failure-times", "--model", "goel-okumoto", *JSON).json()
    assert found["loglik"] == fit([1, 2, 1, 1, 1], [1, 3, 7, 15, 40], exact_times=True).loglik


def test_times_between_failures_with_an_end_fit_as_the_times_that_they_add_up_to(cli):
    file = table("time,fault,indicator", "1,0,1", "2,0,1", "0,0,1", "4,0,1", "8,0,1", "25,0,0")
    (found,) = cli("fit", file, "--between-failures", "--model", "goel-okumoto", *JSON).json()
    assert found["loglik"] == fit([1, 2, 1, 1, 0], [1, 3, 7, 15, 40], exact_times=True).loglik


def test_no_growth_is_an_answer_with_its_reason(cli):
    file = table("t,count", "1,2", "2,4", "3,6", "4,9")
    assert "do not level off" in cli("fit", file, "--model", "goel-okumoto").out
    printed = cli("fit", file, "--model", "goel-okumoto,usage-5", "--format", "csv").out
    rows = [(row["status"], row["total"]) for row in csv.DictReader(io.StringIO(printed))]
    assert rows == [("unbounded", ""), ("too_few_data", "")]


def test_a_plot_shows_each_version_as_text(cli):
    file = table("version,t,detected,corrected", *(
        f"{version},{t},{12 // t},{min(t, 3)}" for version in ("$a_$", "2.0") for t in range(1, 9)
    ))  # fmt: skip
    assert cli("fit", file, "--plot", "fits.svg").code == 0
    drawing = Path("fits.svg").read_text()
    assert all(text in drawing for text in ("$a_$", "2.0", "multi-release", "95% band"))


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (["1,3", "2,-1", "3,1"], [], "line 3"),
        (["1,3", "2,1.5", "3,1"], [], "fractional"),
        (["1,0", "2,0", "3,0"], [], "All the counts are zero"),
        (["1,3", "2,1"], ["--model", "weibull"], "fewer points (2)"),
        (["1,3", "2,1"], ["--model", "multirelease"], "Did you mean 'multi-release'"),
        (["1,3", "2,1"], ["--model", "multi-release"], "needs the corrections"),
        (["1,3", "2,1"], ["--cumulative", "--failure-times"], "not both"),
        (["1,3", "2,1"], ["--reliability", "nan"], "length of time"),
        (["1,3", "2,1"], ["--finish-share", "95"], "at most 1"),
        (["1,3", "2,1"], ["--plot", "fits.doc"], ".png"),
        (["1,3", "2,1"], ["--plot", "missing/fits.png"], "Cannot write"),
    ],
)
def test_bad_input_is_one_message(cli, rows, options, message):
    finished = cli("fit", table("t,count", *rows), *options)
    assert (finished.code, finished.out) == (2, "")
    assert message in finished.err
