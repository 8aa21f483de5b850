"""Each curve's formula, apart from any fitting."""

import math
import pydoc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import exp
from numpy.testing import assert_allclose

from faultcurve.models import CURVES, DEFAULT_CURVES, ModelInputError, given_curve
from faultcurve.models.curve import space_of
from tests.models.printed import PRINTED, WEEKS, bass, printed_mean, solve

every_curve = pytest.mark.parametrize("model", CURVES)


def example(model, **changes):
    return given_curve(model, PRINTED[model][1] | changes)


def test_every_curve_has_a_printed_form_to_be_checked_against():
    assert set(PRINTED) == set(CURVES) >= set(DEFAULT_CURVES)


@every_curve
def test_help_gives_the_formula_and_explains_every_parameter(model):
    curve = CURVES[model]
    for shown in (pydoc.render_doc(curve), pydoc.render_doc(curve.growth)):
        assert f"m(t) = {curve.formula}" in shown
        assert [name for name in curve.parameters if f"`{name}`" not in shown] == []


@every_curve
def test_equals_the_printed_formula(model):
    assert_allclose(example(model).mean(WEEKS), printed_mean(model), rtol=1e-6)


@pytest.mark.parametrize(
    ("model", "held"),
    [("wang-mi", {"d": 1.2}), ("usage-4", {"alpha": 0.3}), ("usage-5", {"users": 30, "b": 0.7})],
)
def test_parameters_that_a_fit_holds_can_be_given(model, held):
    assert_allclose(example(model, **held).mean(WEEKS), printed_mean(model, **held))


@every_curve
@given(shares=st.lists(st.floats(0, 1), min_size=5, max_size=5))
def test_is_finite_and_never_falls(model, shares):
    space = space_of(CURVES[model])
    starts = space.starts(200)
    low, high = starts.min(axis=0), starts.max(axis=0)
    point = low + (high - low) * shares[: len(low)]
    # The bare formula: `mean` would smooth over a dip.
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        found = CURVES[model].growth(np.linspace(0, 4, 60), *space.arguments(point))
    assert found[0] == 0
    assert np.isfinite(found).all()
    assert (np.diff(found) >= -1e-7 * found[1:]).all()


def turning(b, beta):
    return lambda t: b / (1 + beta * exp(-b * t))


@pytest.mark.parametrize(
    ("model", "changes", "rate"),
    [
        ("goel-okumoto", {}, lambda t: 0.07),
        ("delayed-s", {}, lambda t: 0.12**2 * t / (1 + 0.12 * t)),
        ("inflection-s", {}, turning(0.15, 6)),
        ("inflection-s", {"beta": 0}, lambda t: 0.15),
        ("weibull", {}, lambda t: 0.01 * 1.5 * t**0.5),
        ("diffusion", {}, turning(0.19, 0.15 / 0.04)),
        ("diffusion", {"q": 0}, lambda t: 0.04),
        ("yamada-imperfect", {}, lambda t: 0.2),
        ("yamada-imperfect", {"alpha": 0.2}, lambda t: 0.2),
        ("pham-nordmann-zhang", {}, turning(0.3, 8)),
        ("wang-zhang", {"theta": 0}, turning(0.5, 6)),
        ("wang-zhang-exact", {"theta": 0.16, "d": 0.1}, turning(0.5, 6)),
        ("wang-zhang-exact", {"theta": 0.5, "d": 1, "sigma": 0}, turning(0.5, 6)),
        ("wang-zhang-exact", {"theta": 1e-9, "d": 8, "b": 3}, turning(3, 6)),
    ],
)
def test_solves_its_differential_equation(model, changes, rate):
    curve = example(model, **changes)
    solution = solve(lambda t, m: rate(t) * (curve.content(t) - m), WEEKS)
    assert_allclose(curve.mean(WEEKS), solution, rtol=1e-5)


@pytest.mark.parametrize(
    ("model", "changes", "content"),
    [
        ("usage-1", {}, lambda n, m: 100),
        ("usage-2", {"alpha": 0.6}, lambda n, m: 100 * (1 + 0.6 * n)),
        ("usage-3", {"alpha": 0.6}, lambda n, m: 100 * exp(0.6 * n)),
        ("usage-4", {"alpha": 0.3}, lambda n, m: 100 + 0.3 * m),
        ("usage-5", {"alpha": 9}, lambda n, m: 50 + 100 * (1 - exp(-9 * n))),
        ("usage-5", {"alpha": 4}, lambda n, m: 50 + 100 * (1 - exp(-4 * n))),  # b = α
    ],
)
def test_usage_curves_solve_gandhis_equation_4(model, changes, content):
    curve, users = example(model, b=4, **changes), bass(WEEKS, 1, 0.01, 0.15)
    solution = solve(lambda n, m: 4 * (content(n, m) - m), users)
    assert_allclose(curve.mean(WEEKS), solution, rtol=1e-6)
    assert_allclose(curve.content(WEEKS), content(users, solution), rtol=1e-6)


def test_a_growing_lag_without_imitation_is_the_delayed_s_curve():
    assert_allclose(example("diffusion-1", q=0).mean(WEEKS), printed_mean("delayed-s"))


def test_small_arguments_keep_their_digits():
    # The leading terms of the series: a·α·b·t²/2 on top of a·b·t, and a·p²·t²/2.
    slow = given_curve("yamada-imperfect", {"a": 1, "b": 1e-12, "alpha": 2})
    assert slow.mean(1) == pytest.approx(2e-12, rel=1e-9, abs=0)
    lagged = given_curve("diffusion-1", {"a": 1, "p": 1e-12, "q": 0})
    assert lagged.mean(1) == pytest.approx(0.5e-24, rel=1e-9, abs=0)


def test_chens_share_of_faults_removed():
    curve = given_curve("diffusion-1", {"a": 50, "p": 0.3, "q": 0.3})  # table 8, example 2
    assert curve.mean(7) / curve.content(7) == pytest.approx(0.748, abs=5e-4)


def test_wang_and_zhangs_printed_form_parts_from_their_equation():
    knox = {"a": 100.01, "b": 0.047628, "theta": 0.00013, "d": 2.6091}
    knox |= {"sigma": 0.28442, "beta": 0.19922}
    assert given_curve("wang-zhang", knox).mean(33) == pytest.approx(554, abs=1)
    assert given_curve("wang-zhang-exact", knox).mean(33) == pytest.approx(289, abs=1)


def test_total_and_remaining_follow_the_fault_content():
    assert example("goel-okumoto").total == 100
    assert example("goel-okumoto").remaining(10) == pytest.approx(100 * exp(-0.7))
    growing = example("yamada-imperfect")
    assert growing.total == math.inf
    assert growing.remaining(40) == pytest.approx(180 - printed_mean("yamada-imperfect", 40))
    assert example("yamada-imperfect", alpha=0).total == 100
    assert example("power-law").remaining(40) == math.inf


@every_curve
def test_takes_any_shape_of_time(model):
    curve = example(model)
    assert isinstance(curve.mean(3), float)
    assert curve.mean([[3, 5]]).shape == (1, 2)
    assert_allclose(curve.mean([5, 3]), [curve.mean(5), curve.mean(3)])
    assert curve.mean(-1) == curve.mean(0)
    assert curve.mean(math.inf) >= curve.mean(40)


@pytest.mark.parametrize(
    ("model", "params", "message"),
    [
        ("weibul", {}, "Did you mean 'weibull'"),
        ("weibull", {"a": 1}, "Give a value for b, c"),
        ("goel-okumoto", {"a": 1, "b": 1, "z": 1}, "no parameter 'z'"),
        ("goel-okumoto", {"a": 1, "b": 0}, "b is 0. It must be above 0"),
        ("goel-okumoto", {"a": math.nan, "b": 1}, "a is nan"),
        ("gompertz", {"a": 1, "p": 1, "c": 0.5}, "above 0 and below 1"),
        ("diffusion", {"a": 1, "p": 1, "q": -1}, "at least 0"),
    ],
)
def test_bad_parameters_are_named(model, params, message):
    with pytest.raises(ModelInputError, match=message):
        given_curve(model, params)
