"""Series, DataFrames and dates going in, and tables and figures coming out."""

from datetime import date, timedelta
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import faultcurve
from faultcurve import models
from faultcurve.models import ModelInputError, fit
from faultcurve.models.correction import ReleaseCounts, fit_chain, fit_correction
from faultcurve.models.curve import DECLARED
from faultcurve.models.gsrm import fit_gsrm

COUNTS = [9, 12, 10, 7, 6, 4, 4, 2, 1, 1]
FIXES = [0, *COUNTS[:-1]]
DAYS = pd.date_range("2024-03-04", periods=10, freq="7D")  # Europe's clocks change in between
FIREFOX = files("faultcurve") / "demo" / "data" / "firefox.csv"
KINDS = {
    "curve": lambda t=None: fit(COUNTS, t, "weibull"),
    "gsrm": lambda t=None: fit_gsrm(COUNTS, t),
    "correction": lambda t=None: fit_correction(COUNTS, FIXES, t),
    "chain": lambda t=None: fit_chain(
        [
            ReleaseCounts("<1>", COUNTS, FIXES, t if t is None else t - timedelta(weeks=10)),
            ReleaseCounts("2", COUNTS, FIXES, t),
        ]
    ),
}


@pytest.mark.parametrize(
    "t",
    [
        DAYS,
        DAYS.tz_localize("Europe/Berlin"),
        pd.Series(DAYS.tz_localize("UTC").tz_convert("America/New_York").as_unit("us")),
        DAYS.to_numpy().astype("datetime64[D]"),
        list(DAYS.date),
        list(DAYS.strftime("%Y-%m-%d")),
        DAYS.to_period("W"),
        DAYS - DAYS[0] + timedelta(weeks=1),
    ],
)
def test_even_dates_fit_as_the_intervals_numbers(t):
    expected = fit(COUNTS).params
    assert fit(COUNTS, t).params == expected
    assert fit(pd.Series(COUNTS, t)).params == expected
    assert fit(pd.DataFrame({"when": t, "Count": COUNTS})).params == expected


def test_uneven_dates_count_in_weeks_from_the_start():
    found = fit([9, 4, 2], ["2024-01-15", "2024-01-22", "2024-02-19"], start=date(2024, 1, 1))
    assert found.t == (2, 3, 7)
    assert found.mean("2024-03-11") == found.mean(10)


def test_an_index_gives_the_times_only_if_it_says_so():
    counts = pd.Series([9, 4, 2], [2, 3, 7])
    assert (fit(counts).t, fit(counts.rename_axis("t")).t) == ((1, 2, 3), (2, 3, 7))


def test_weekly_counts_start_on_their_dates_and_lose_the_running_week():
    frame = pd.DataFrame({"version": "1.0", "week_start": DAYS, "detected": COUNTS})
    found = fit(frame.assign(corrected=None, is_complete=[True] * 9 + [False]))
    assert found.counts == tuple(COUNTS[:9])
    assert found.predict(DAYS[9])["mean"].tolist() == [sum(COUNTS[:9])]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit(pd.Series(DAYS.tz_localize("UTC"))), "not a date"),
        (lambda: fit(COUNTS, DAYS[::-1]), "Row 2.*Sort the dates"),
        (lambda: fit(COUNTS, [*DAYS[:9], pd.NaT]), "Row 10: t is NaT"),
        (lambda: fit(COUNTS, [*DAYS[:9], 10]), "Row 10: t is 10"),
        (lambda: fit([2, 1], [DAYS[0], DAYS[1].tz_localize("UTC")]), "time zone"),
        (lambda: fit([2, 1], ["01/02/2024", "01/03/2024"]), "must be a number"),
        (lambda: fit([3, 2, 1, 1], DAYS[[0, 1, 4, 9]]), "when counting began"),
        (lambda: fit(COUNTS, DAYS, exact_times=True), "when counting began"),
        (lambda: fit(COUNTS, DAYS, start=DAYS[0]), "must come before"),
        (lambda: fit(COUNTS, start=DAYS[0]), "must hold dates"),
        (lambda: fit(COUNTS).predict(DAYS.tz_localize("UTC")), "not a date"),
        (lambda: fit(COUNTS).curve.mean(DAYS), "not a date"),
        (lambda: fit(COUNTS, DAYS).predict("2020-01-01"), "after the start"),
        (lambda: fit(pd.DataFrame({"t": [1, 2], "cumulative": [1, 2]})), "Name it `detected`"),
        (lambda: fit(pd.DataFrame({"effort": [1, 5], "count": [1, 2]})), "Name it `t`"),
        (lambda: fit(pd.read_csv(FIREFOX)), "3 versions"),
        (lambda: fit_chain([ReleaseCounts(v, COUNTS, FIXES, DAYS) for v in "12"]), "must start"),
    ],
)
def test_what_is_not_understood_is_refused(call, message):
    with pytest.raises(ModelInputError, match=message):
        call()


@pytest.mark.parametrize("kind", KINDS)
def test_every_fit_has_a_summary_a_prediction_and_a_picture(kind):
    found = KINDS[kind]()
    summary = found.summary()
    assert list(summary.index) == [*found.params, "total", "remaining"]
    assert summary.eval("lower <= estimate <= upper and std_error > 0").all()
    for name, ends in found.intervals().items():
        assert tuple(summary.loc[name, ["lower", "upper"]]) == ends

    end, seen = found.t[-1], sum(found.counts)
    predicted = found.predict([0, end / 2, end, end + 3, 1e6])
    assert predicted.eval("lower <= mean <= upper").all()
    assert all(predicted[name].is_monotonic_increasing for name in predicted)
    assert predicted.loc[end].tolist() == [seen] * 3
    assert predicted["mean"].iloc[-1] == pytest.approx(found.total)

    axes = found.plot(Figure().subplots(), until=end + 3)
    curve = next(line for line in axes.lines if line.get_label() == found.label)
    assert curve.get_ydata()[-1] == pytest.approx(found.mean(end + 3))
    assert f"{seen:.0f} found" in repr(found)
    assert "std_error" in found._repr_html_()
    assert "<1>" not in found._repr_html_()


@pytest.mark.parametrize("kind", KINDS)
def test_a_fit_of_dates_predicts_at_dates(kind):
    days = DAYS.tz_localize("Europe/Berlin")
    found = KINDS[kind](days if kind != "chain" else DAYS)
    later = found.predict([date(2024, 5, 20)])
    assert later.to_numpy().tolist() == KINDS[kind]().predict(found.t[-1] + 2).to_numpy().tolist()
    assert later.index[0].date() == date(2024, 5, 20)
    assert found.plot(Figure().subplots(), level=None).lines[0].get_xdata()[-1].day == 6


def test_a_fit_with_no_curve_says_why():
    found = fit([0, 0, 0])
    assert found.predict(5).isna().all(axis=None)
    assert found.summary().isna().all(axis=None)
    assert found.reason in repr(found)
    assert found.reason in found._repr_html_()


def test_an_unbounded_fit_has_no_estimates_but_still_predicts():
    found = fit([2, 4, 3, 6, 5, 9])
    assert found.summary().isna().all(axis=None)
    assert found.predict(12)["mean"].item() == pytest.approx(2 * 29)


def test_the_standard_error_of_a_finished_series_is_poissons():
    """With all faults found, a is a Poisson count, whose variance is its mean."""
    counts = np.round(-400 * np.diff(np.exp(-0.3 * np.arange(31))))
    assert fit(counts).summary().std_error["a"] == pytest.approx(20, rel=0.15)


def test_predictions_hold_as_often_as_they_say():
    """Simulated. At 80%, a miss either way shows in few series: the standard error is 5 points."""
    random, held = np.random.default_rng(0), []
    expected = -200 * np.diff(np.exp(-0.06 * np.arange(46)))
    for _ in range(60):
        counts = random.negative_binomial(expected / 2, 1 / 3)  # thrice as variable as Poisson
        _, lower, upper = fit(counts[:30]).predict(45, level=0.8).iloc[0]
        held.append(lower <= counts.sum() <= upper)
    assert 0.7 < np.mean(held) < 0.9


def test_compare_gives_the_table_of_the_command(cli):
    names = ["goel-okumoto", "weibull", "multi-release"]
    table = faultcurve.compare(pd.read_csv(FIREFOX), models=names)
    printed = cli("fit", FIREFOX, "--model", ",".join(names), "--format", "json").json()
    assert sorted(table.aic) == sorted(row["aic"] for row in printed)
    assert table.version[:6].tolist() == ["3.0", "3.0", "3.5", "3.5", "3.6", "3.6"]
    assert table["rank"][:6].tolist() == [1, 2] * 3
    assert [found.model for found in table.fit] == table.model.tolist()


@pytest.fixture
def define():
    known = set(DECLARED)
    yield models.define_curve
    for name in set(DECLARED) - known:
        del DECLARED[name]


def test_a_curve_of_ones_own_matches_its_twin_in_the_catalogue(define):
    @define("mine", c="shape", a="faults", scale="time")
    def mine(t, a, scale, c):
        return -a * np.expm1(-((t / scale) ** c))

    @define("endless", a="faults", b="rate")
    def endless(t, a, b):
        return a * np.log1p(b * t)

    t, names = 24 * np.arange(1, 11), ["mine", "weibull", "endless", "musa-okumoto"]
    own, twin, no_end, its_twin = faultcurve.compare(COUNTS, t, names).set_index("model").fit[names]
    assert (own.loglik, own.total) == pytest.approx((twin.loglik, twin.total), rel=1e-5)
    assert own.params["scale"] ** -own.params["c"] == pytest.approx(twin.params["b"], rel=1e-3)
    assert (no_end.loglik, no_end.total) == (pytest.approx(its_twin.loglik), None)
    assert own.summary().notna().all(axis=None)


@pytest.mark.parametrize(
    ("name", "formula", "message"),
    [
        ("weibull", lambda t, a, b: a * b * t, "own names"),
        ("x", lambda t, a, c: a * c * t, "Give a kind for each"),
        ("x", lambda t, a, b: a / (1 + np.exp(-b * t)), "0 at t = 0"),
        ("x", lambda t, a, b: np.log1p(a * b * t), "proportional"),
        ("x", lambda t, a, b: -a * np.expm1(-b * t**2), "unit of time"),
        ("x", lambda t, a, b: a * min(b * t, 1), "NumPy arrays"),
    ],
)
def test_a_curve_that_the_search_would_get_wrong_is_refused(define, name, formula, message):
    with pytest.raises(ModelInputError, match=message):
        define(name, a="faults", b="rate")(formula)
