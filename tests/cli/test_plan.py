import math
from datetime import date, timedelta
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import faultcurve
from faultcurve.models.search import Search
from tests.payloads import jira, rows, write_project
from tests.pipeline.stages import skip_forecasts_and_report, skip_stages

MONDAY = date(2024, 1, 1)
COSTS = ["--test-cost", 2, "--field-fault-cost", 30]
GIVEN = "--model goel-okumoto --param a=100 --param b=0.1"
YANG_COSTS = "--test-cost 5 --detection-cost 6 --correction-cost 5 --field-fault-cost 20"
ONLY_YANG_AND_GO = 'fit.models = ["goel-okumoto", "detection-correction", "multi-release"]\n'


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    skip_stages(monkeypatch, "render")


def plan(cli, words, *more):
    return cli("plan", *words.split(), *more, "--format", "json").json()


@pytest.fixture
def tracker(cli, monkeypatch):
    """Simulated: version 1.0 settles over 30 weeks, and 2.0 then rises for 20."""
    skip_forecasts_and_report(monkeypatch)

    def day(weeks):
        return str(MONDAY + timedelta(weeks=weeks))

    def run(settings=""):
        random = np.random.default_rng(0)
        settling = -np.log1p(-np.arange(90) / 100) / 0.08
        reports = [(t, ("1.0", day(0))) for t in settling]
        reports += [(30 + 20 * share**0.5, ("2.0", day(30))) for share in np.arange(61) / 60]
        issues = []
        for number, (t, version) in enumerate(reports):
            fixed = t + random.exponential(4)
            outcome = ("Fixed" if number % 5 else "Won't Fix", day(fixed)) if fixed < 50 else ()
            issues.append(jira(number, day(t), *outcome, versions=[version]))
        write_project(issues, ONLY_YANG_AND_GO + settings)
        finished = cli("run")
        assert finished.code == 0, finished.err
        return finished

    return run


def stored(cli, model, version="1.0"):
    query = f"""
        SELECT parameter, value FROM fit_parameters
        WHERE model = '{model}' AND method = 'mle' AND coalesce(version, '{version}') = '{version}'
    """
    return dict(rows(cli, query))


def test_chen_and_huangs_first_example_needs_no_files(cli):
    (found,) = plan(
        cli,
        "--model diffusion-1 --param a=50 --param p=0.5 --param q=0.6 --test-cost 9000 "
        "--field-fault-cost 6000 --early-benefit 12500 --late-penalty 10000 --deadline 7 "
        "--min-removed 0.7",
    )
    assert found["release_time"] == pytest.approx(5.450, abs=1e-3)
    assert found["cost"] == pytest.approx(57_833, abs=1)
    assert list(Path().iterdir()) == []


def test_yangs_costs_for_a_release_and_along_a_chain(cli):
    first = "--param a{0}=98.8265 --param gamma{0}=0.0507 --param mu{0}=0.1996"
    (alone,) = plan(cli, f"--model detection-correction {first.format('')} {YANG_COSTS}")
    assert (alone["release_time"], alone["cost"]) == pytest.approx((52.23, 1446.9), abs=0.05)
    later = f"{first.format('_2')} --param backlog_mu_2=0.1 --start {MONDAY}"
    one, two = plan(cli, f"--model multi-release {first.format('_1')} {later} {YANG_COSTS}")
    assert one["cost"] == one["chain_cost"] == alone["cost"]
    weeks = one["release_time"] + two["release_time"]
    assert two["release_date"] == str(MONDAY + timedelta(weeks=weeks))


def test_a_deadline_may_be_a_day(cli):
    dates = f"--start {MONDAY} --deadline 2024-11-07 --late-penalty 500"
    (found,) = plan(cli, f"{GIVEN} {dates}", *COSTS)
    assert (found["release_date"], found["binding"]) == ("2024-11-07", "deadline")


def test_the_cost_curve(cli):
    points = plan(cli, f"{GIVEN} --curve --min-removed 0.5", *COSTS)
    for point in points:
        assert point["cost"] == pytest.approx(2 * point["t"] + 3000 * math.exp(-0.1 * point["t"]))
        assert point["meets_targets"] == (point["t"] >= 10 * math.log(2))
    assert min(points, key=lambda point: point["cost"])["t"] == pytest.approx(10 * math.log(150))


def test_the_table_reads_down(cli):
    lines = cli("plan", *GIVEN.split(), *COSTS).out.splitlines()
    assert ["release_time", "50.106"] in [line.split() for line in lines]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "Give either PROJECT VERSION"),
        ("p 1.0 --param a=1", "Give either PROJECT VERSION"),
        ("p 1.0 --min-removed 0.9", "There is no project 'p'"),
        (GIVEN, "Give a --test-cost"),
        (f"{GIVEN} --min-removed 95", "--min-removed is a share"),
        (f"{GIVEN} --test-cost nan", "--test-cost must be"),
        (f"{GIVEN} --param a=3", "gives a twice"),
        (f"{GIVEN} --param c", "Give a name and a number"),
        (f"{GIVEN} --deadline soon", "--deadline is 'soon'"),
        (f"{GIVEN} --deadline 2025-01-01 --max-rate 1", "with --start"),
        (f"{GIVEN} --max-rate 1 --curve", "no cost curve without costs"),
        ("--model goel-okumoto --param a=1 --max-rate 1", "Give a value for b"),
        ("--model power-law --param a=1 --param b=0.5 --min-removed 0.5", "has no total"),
        ("--model multi-release --param a=1 --max-rate 1", "its release's number"),
        ("--model multi-release --param a_1=1 --max-rate 1", "gamma_1, mu_1"),
    ],
)
def test_bad_input_gets_one_message(cli, words, message):
    finished = cli("plan", *words.split())
    assert (finished.code, finished.out) == (2, "")
    assert message in finished.err


def test_plans_from_stored_fits(cli, tracker):
    tracker()
    assert rows(cli, "SELECT count(*) FROM plans") == [(0,)]
    (found,) = plan(cli, "p v1.0", *COSTS)
    a, b = (stored(cli, "goel-okumoto")[name] for name in "ab")
    assert found["release_time"] == pytest.approx(math.log(a * b * 15) / b)  # none is open by then
    assert found["released_on"] == str(MONDAY)
    assert found["reason"].startswith("The version is already out")
    assert found["release_date"] == str(MONDAY + timedelta(weeks=found["release_time"]))
    assert (
        35 < found["release_time_lower"] < found["release_time"] < found["release_time_upper"] < 80
    )

    (found,) = plan(cli, f"p 1.0 {YANG_COSTS}")
    params = " ".join(f"--param {k}={v}" for k, v in stored(cli, "detection-correction").items())
    (again,) = plan(cli, f"--model detection-correction {params} {YANG_COSTS}")
    assert (found["model"], found["cost"]) == (again["model"], pytest.approx(again["cost"]))

    (found,) = plan(cli, "p 1.0 --model multi-release --max-rate 1")
    a, gamma = (stored(cli, "multi-release")[name] for name in ("a_1", "gamma_1"))
    assert found["release_time"] == pytest.approx(math.log(-a * math.expm1(-gamma)) / gamma)

    for words, message in [
        ("p 2.0", "is unbounded, and so gives no total"),
        ("p 2.0 --model multi-release", "do not support a total"),
        ("p 7", "no fit for version '7'. The latest of p that have enough faults are 2.0, 1.0"),
        ("p 1.0 --model GSRM", "that of gsrm is `logistic`"),
        ("p 1.0 --model multi-relase", "Did you mean 'multi-release'"),
        ("p 1.0 --model weibull", "Its models are goel-okumoto"),
    ]:
        finished = cli("plan", *words.split(), *COSTS)
        assert (finished.code, finished.out) == (2, "")
        assert message in finished.err


def write_table(detected, corrected):
    lines = (
        f"1.0,{t},{n},{c}" for t, (n, c) in enumerate(zip(detected, corrected, strict=True), 1)
    )
    Path("counts.csv").write_text("\n".join(["version,t,detected,corrected", *lines]))
    Path("faultcurve.toml").write_text(f'[projects.p]\nsource = "counts.csv"\n{ONLY_YANG_AND_GO}')


def test_open_faults_are_not_removed(cli, monkeypatch):
    # Simulated: the reports die away, and 50 of the 55 faults stay open.
    skip_forecasts_and_report(monkeypatch)
    weeks = -4 * np.log1p(-np.arange(55) / 56)
    days = [str(MONDAY + timedelta(weeks=week)) for week in weeks]
    fixes = [("Fixed", "2024-03-01")] * 5 + [()] * 50
    issues = [jira(n, days[n], *fixes[n], versions=[("1.0", None)]) for n in range(55)]
    write_project([*issues, jira(99, "2024-10-01")], ONLY_YANG_AND_GO)
    assert cli("run").code == 0
    (found,) = plan(cli, "p 1.0 --min-removed 0.95")
    assert (found["release_time"], found["release_date"], found["released_on"]) == (None,) * 3
    assert "2024-10-01" < found["release_date_lower"] < "2026-10-01"
    assert f"no sooner than {found['release_date_lower']}" in found["reason"]
    assert found["reason"].endswith("It has 50 faults still open.")
    (found,) = plan(cli, "p 1.0 --max-rate 1")
    assert found["removed_share"] == pytest.approx(5 / 55, abs=0.005)
    assert found["remaining"] == pytest.approx(50, abs=1)
    refused = cli("plan", "p", "1.0", "--model", "detection-correction", "--min-removed", 0.95)
    assert refused.code == 2
    assert "50 faults still open" in " ".join(refused.err.split())


def test_no_plan_rests_on_a_total_that_the_report_withholds(cli, monkeypatch):
    # Simulated: a fall too slight to be a trend, from which a curve still makes a total.
    skip_forecasts_and_report(monkeypatch)
    write_table(*[[6, 5, 6, 5, 5, 6, 4, 5, 5, 4]] * 2)
    assert cli("run").code == 0
    assert rows(cli, "SELECT status FROM fits WHERE is_best") == [("ok",)]
    assert rows(cli, "SELECT remaining FROM release_status") == [(None,)]
    for model in ([], ["--model", "goel-okumoto"]):
        refused = cli("plan", "p", "--min-removed", 0.9, *model)
        assert refused.code == 2
        assert "do not support a total" in refused.err
    (found,) = plan(cli, "p --max-rate 4")
    assert found["release_time"] > 0
    assert (found["removed_share"], found["remaining"]) == (None, None)


def test_a_stored_curve_is_planned_with_no_new_search(cli, tracker, monkeypatch):
    tracker()
    monkeypatch.delattr(Search, "best_point")
    (found,) = plan(cli, "p 1.0", *COSTS)
    assert found["release_time_lower"] < found["release_time"] < found["release_time_upper"]


def test_a_plan_warns_when_the_counts_show_no_clear_slowdown(cli):
    # Simulated. Reports of 1.0 die away, and those of 2.0 barely fall.
    counts = {"1.0": [16, 9, 5, 3, 1, 1], "2.0": [6, 5, 6, 5, 5, 6, 4, 5, 5, 4]}
    lines = [f"{v},{t},{n},{n // 2}" for v in counts for t, n in enumerate(counts[v], 1)]
    Path("counts.csv").write_text("\n".join(["version,t,detected,corrected", *lines]))
    Path("faultcurve.toml").write_text(f'[projects.p]\nsource = "counts.csv"\n{ONLY_YANG_AND_GO}')
    assert cli("run").code == 0
    for version, model in product(counts, ("goel-okumoto", "multi-release")):
        (found,) = plan(cli, f"p {version} --model {model} --max-rate 1")
        assert ("no clear slowdown" in found["reason"]) == (version == "2.0")


def test_the_reason_for_no_plan_follows_the_chain(cli):
    # Simulated: reports of 1.0 die away, and those of 2.0 stay level.
    counts = {"1.0": [16, 9, 5, 3, 1, 1], "2.0": [5, 5, 5, 5, 5, 6]}
    lines = [f"{v},{t},{n},{n // 2}" for v in counts for t, n in enumerate(counts[v], 1)]
    for table in (lines, lines[:6]):
        Path("counts.csv").write_text("\n".join(["version,t,detected,corrected", *table]))
        Path("faultcurve.toml").write_text(
            f'[projects.p]\nsource = "counts.csv"\n{ONLY_YANG_AND_GO}'
            'costs = { min_removed = 0.9, model = "weibull" }'
        )
        assert cli("run").code == 0
        ((reason,),) = rows(cli, "SELECT reason FROM plans WHERE version = '1.0'")
        assert ("multi-release" in reason) == (table is lines)


def test_a_run_stores_the_plans_that_the_settings_ask_for(cli, tracker):
    tracker("costs = { test_cost = 2, field_fault_cost = 30 }")
    (found,) = plan(cli, "p 1.0")
    query = "SELECT release_time, cost, reason FROM plans ORDER BY version"
    planned, refused = rows(cli, query)
    assert planned == (found["release_time"], found["cost"], found["reason"])
    assert refused[0] is None
    assert "unbounded" in refused[2]
    cheapest = "SELECT arg_min(t, cost), min(cost) FROM cost_curves"
    assert rows(cli, cheapest) == [pytest.approx(planned[:2])]
    assert plan(cli, "p 1.0 --test-cost 20")[0]["release_time"] < found["release_time"]

    tracker('description = "Changed."\ncosts = { test_cost = 2, field_fault_cost = 30 }')
    assert rows(cli, query) == [planned, refused]
    tracker(
        "costs = { test_cost = 2, field_fault_cost = 30, deadline = 2024-06-03, "
        "early_benefit = 200 }"
    )
    assert rows(cli, query)[0][0] < 22
    assert "`costs` is incomplete" in tracker("costs = { test_cost = 2 }").err
    assert rows(cli, query) == []


def test_a_later_release_of_a_stored_chain_starts_with_its_backlog(cli):
    table = Path(__file__).parents[2] / "faultcurve" / "demo" / "data" / "firefox.csv"
    Path("faultcurve.toml").write_text(f"[projects.p]\nsource = '{table}'\n{ONLY_YANG_AND_GO}")
    assert cli("run").code == 0
    (found,) = plan(cli, "p 3.5 --model multi-release --method lse --max-remaining 200")
    assert (found["release_time"], found["release_date"]) == (0, None)
    # From the published parameters, which lie near the optimum.
    backlog = 57.2316 * 0.0865 / 0.0376 * (math.exp(-0.0489 * 53) - math.exp(-0.0865 * 53))
    assert found["remaining"] == pytest.approx(59.9005 + backlog, abs=1)


def test_a_plan_is_a_python_call():
    """The cost is least where 30 m'(t) = 2: t = ln(30 a b / 2) / b."""
    given = {"model": "goel-okumoto", "params": {"a": 100, "b": 0.1}}
    costs = {"test_cost": 2, "field_fault_cost": 30}
    ((_, found),) = faultcurve.plan(**given, **costs, start="2024-01-01").iterrows()
    assert found.release_time == pytest.approx(10 * math.log(150), rel=1e-5)
    assert found.release_date == MONDAY + timedelta(days=350)
    curve = faultcurve.plan(**given, **costs, curve=True)
    assert curve.cost.min() == pytest.approx(found.cost, rel=1e-3)
    with pytest.raises(faultcurve.InputError, match="no option 'testcost'"):
        faultcurve.plan(**given, testcost=2)
