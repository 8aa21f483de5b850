import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from faultcurve.models import ModelInputError, given_curve
from faultcurve.models.correction.curves import given_release
from faultcurve.models.planning import Policy, plan_chain, plan_release, release_range

pytestmark = pytest.mark.filterwarnings("error")

YANG_COSTS = Policy(test_cost=5, detection_cost=6, correction_cost=5, field_fault_cost=20)
CHEN_NAMES = [
    "test_cost",
    "field_fault_cost",
    "early_benefit",
    "late_penalty",
    "deadline",
    "min_removed",
]


def curve(model="goel-okumoto", **params):
    return given_curve(model, params)


@pytest.mark.parametrize(
    ("costs", "p", "q", "floor_at", "best", "cost", "share", "binding"),
    [
        ((9000, 6000, 12500, 10000, 7, 0.7), 0.5, 0.6, 3.767, 5.450, 57_833, 0.906, "none"),
        ((10000, 3500, 4500, 10000, 7, 0.7), 0.3, 0.3, 6.495, 7.000, 114_085, 0.748, "deadline"),
        ((20000, 6000, 1000, 0, 12, 0.5), 0.1, 0.4, 11.006, 13.617, 364_226, 0.694, "none"),
        (
            (20000, 6000, 5000, 10000, 7, 0.95),
            0.2,
            0.3,
            14.591,
            14.591,
            316_823,
            0.95,
            "min_removed",
        ),
    ],
)
def test_chen_and_huangs_table_8(costs, p, q, floor_at, best, cost, share, binding):
    given = curve("diffusion-1", a=50, p=p, q=q)
    plan = plan_release(given, Policy(**dict(zip(CHEN_NAMES, costs, strict=True))))
    assert (plan.release_time, plan.removed_share) == pytest.approx((best, share), abs=1e-3)
    assert plan.cost == pytest.approx(cost, abs=1)
    assert plan.binding == binding
    floor = plan_release(given, Policy(min_removed=costs[-1]))
    assert floor.release_time == pytest.approx(floor_at, abs=1e-3)
    assert floor.cost is None


def test_yangs_cost_for_one_release():
    given = given_release({"a": 98.8265, "gamma": 0.0507, "mu": 0.1996})
    plan = plan_release(given, YANG_COSTS)
    assert plan.release_time == pytest.approx(52.23, abs=0.005)
    assert plan.cost == pytest.approx(1446.9, abs=0.05)
    equal = Policy(test_cost=5, detection_cost=5, correction_cost=5, field_fault_cost=5)
    at_once = plan_release(given, equal)
    assert (at_once.release_time, at_once.binding) == (0, "start")


@pytest.mark.parametrize("unit", [1e-4, 1, 6e5])
def test_goel_okumoto_has_its_textbook_answers_in_any_unit(unit):
    given, b = curve(a=100, b=0.1 / unit), 0.1 / unit
    for policy, expected in [
        (Policy(test_cost=2 / unit, field_fault_cost=30), math.log(100 * 0.1 * 30 / 2) / b),
        (Policy(min_removed=0.9), math.log(10) / b),
        (Policy(min_removed=0.5, max_remaining=4), math.log(25) / b),
    ]:
        assert plan_release(given, policy).release_time == pytest.approx(expected, rel=1e-6)


def test_a_slow_start_does_not_count_as_meeting_the_rate():
    def next_week(t):
        return 100 * np.diff([1 - (1 + x / 20) * math.exp(-x / 20) for x in (t, t + 1)])[0] - 0.5

    plan = plan_release(curve("delayed-s", a=100, b=0.05), Policy(max_rate=0.5))
    assert next_week(0) < 0
    assert plan.release_time == pytest.approx(optimize.brentq(next_week, 20, 500))
    assert plan.binding == "max_rate"


prices = st.floats(1, 1000)


@given(prices, prices, prices, prices, st.floats(-5, 60), st.floats(0, 0.9), st.floats(1, 5000))
def test_no_allowed_time_is_cheaper(test, field, benefit, penalty, deadline, floor, beta):
    t = np.linspace(0, 150, 150_001)
    found = 80 * (1 - np.exp(-0.3 * t)) / (1 + beta * np.exp(-0.3 * t))
    timing = np.where(t < deadline, benefit * (t - deadline), penalty * (1 - np.exp(deadline - t)))
    least = (test * t + field * (80 - found) + timing)[found >= 80 * floor].min()
    policy = dict(zip(CHEN_NAMES, (test, field, benefit, penalty, deadline, floor), strict=True))
    plan = plan_release(curve("inflection-s", a=80, b=0.3, beta=beta), Policy(**policy))
    assert least - 10 <= plan.cost <= least + 1e-6
    times, costs, allowed = plan.cost_curve()
    assert times[allowed][costs[allowed].argmin()] == pytest.approx(plan.release_time, abs=1e-4)


def test_imperfect_debugging_can_put_a_target_out_of_reach():
    given = curve("yamada-imperfect", a=100, b=0.1, alpha=0.01)  # 10 faults always remain
    assert plan_release(given, Policy(max_remaining=11)).release_time == pytest.approx(
        10 * math.log(90)
    )
    with pytest.raises(ModelInputError, match="never meets max_remaining"):
        plan_release(given, Policy(max_remaining=9))


def test_the_range_is_open_when_enough_curves_show_no_growth():
    curves = [curve(a=100, b=math.log(2) / half_life) for half_life in range(1, 101)]
    assert release_range(curves, Policy(min_removed=0.5)) == pytest.approx((5, 95))
    assert release_range(curves + [None] * 20, Policy(min_removed=0.5))[1] == math.inf


def test_a_chain_hands_on_its_backlog_and_its_undetected_faults():
    def corrected(t, a, gamma, mu):
        return a * (1 - (mu * math.exp(-gamma * t) - gamma * math.exp(-mu * t)) / (mu - gamma))

    params = {"a_1": 98.8265, "gamma_1": 0.0507, "mu_1": 0.1996}
    params |= {"new_2": 70, "gamma_2": 0.04, "mu_2": 0.1, "backlog_mu_2": 0.08}
    first, second = plan_chain(params, YANG_COSTS)
    end = first.plan.release_time
    found, fixed = 98.8265 * -math.expm1(-0.0507 * end), corrected(end, 98.8265, 0.0507, 0.1996)
    a, backlog = 70 + 98.8265 - found, found - fixed

    def cost(t):
        done = corrected(t, a, 0.04, 0.1) + backlog * -math.expm1(-0.08 * t)
        return 5 * t + 6 * a * -math.expm1(-0.04 * t) + 5 * done + 20 * (a + backlog - done)

    best = optimize.minimize_scalar(cost, bounds=(20, 200))
    assert (second.plan.release_time, second.plan.cost) == pytest.approx((best.x, best.fun))
    assert second.ends_at == pytest.approx(end + best.x)
    assert second.chain_cost == pytest.approx(5 * end + 6 * found + 5 * fixed + best.fun)


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        ({}, "Give a test_cost"),
        ({"field_fault_cost": 5, "min_removed": 0.5}, "Give a test_cost"),
        ({"test_cost": 5}, "nothing is gained"),
        ({"test_cost": -1}, "test_cost must be"),
        ({"test_cost": math.nan}, "test_cost must be"),
        ({"min_removed": 95}, "share below 1"),
        ({"max_remaining": 0}, "above 0"),
        ({"test_cost": 1, "field_fault_cost": 1, "late_penalty": 9}, "need a deadline"),
    ],
)
def test_a_policy_with_no_answer_is_refused(policy, words):
    with pytest.raises(ModelInputError, match=words):
        Policy(**policy)
