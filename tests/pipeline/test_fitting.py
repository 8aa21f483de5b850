import math
import random
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

from faultcurve.models.estimation import Observed
from faultcurve.pipeline.fit.series import first_week
from tests.payloads import jira, rows, write_project
from tests.pipeline.stages import skip_forecasts_and_report

MONDAY = datetime(2022, 1, 3, tzinfo=UTC)
QUICK = 'fit = { models = ["goel-okumoto", "weibull"], methods = ["mle"] }'


def at(week):
    return (MONDAY + timedelta(weeks=week)).isoformat()


def release(name, start, faults, first_number=0):
    """Simulated: reports that die away after the release, most of them soon fixed."""
    chance = random.Random(first_number)
    version = (name, at(start)[:10])
    for number in range(first_number, first_number + faults):
        week = start + min(chance.expovariate(1 / 6), 29)
        fix = ("Fixed", at(week + min(chance.expovariate(1 / 2), 9))) if number % 5 else ()
        yield jira(number, at(week), *fix, versions=[version])


@pytest.fixture
def fits_only(monkeypatch):
    skip_forecasts_and_report(monkeypatch)


def run(cli, issues, settings=QUICK, *arguments):
    write_project(issues, settings)
    finished = cli("run", *arguments)
    assert finished.code == 0, finished.err
    return finished


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ([9, 5, 3, 1], 0),
        ([1] + [0] * 30 + [1] + [0] * 20 + [8, 9, 7, 5], 52),
        ([1, 0, 0, 8, 9, 7, 5], 0),
        (([1] + [0] * 9) * 20, 20),
    ],
)
def test_stray_reports_do_not_start_the_clock(counts, expected):
    assert first_week(np.array(counts, float)) == expected


@pytest.mark.usefixtures("fits_only")
def test_a_stored_fit_solves_the_likelihood_equation_on_whole_weeks(cli):
    stray = jira(999, at(-60.5), versions=[("1.0", at(0)[:10])])
    running = jira(998, at(40.5), versions=[("1.0", at(0)[:10])])
    issues = list(release("1.0", 0, 80))
    run(cli, [stray, *issues, running])
    assert rows(cli, "SELECT clock_start, early_faults, faults, weeks FROM fit_series") == [
        ("2022-01-03", 1, 80, 40)
    ]
    weeks = [(datetime.fromisoformat(i["fields"]["created"]) - MONDAY).days // 7 for i in issues]
    # The mean of a geometric distribution cut off at 40 weeks equals the mean week.
    rate = brentq(lambda b: 1 / math.expm1(b) - 40 / math.expm1(40 * b) - np.mean(weeks), 0.001, 5)
    query = "SELECT parameter, value FROM fit_parameters WHERE model = 'goel-okumoto'"
    assert dict(rows(cli, query)) == pytest.approx(
        {"a": 80 / -math.expm1(-40 * rate), "b": rate}, rel=1e-3
    )
    ((lower, fitted, upper, detected, day),) = rows(
        cli,
        """SELECT lower, fitted, upper, detected, ends_on FROM fitted_curves
        WHERE t = 40 AND lower IS NOT NULL""",
    )
    assert lower < fitted < upper
    assert (round(fitted), detected, day) == (80, 80, "2022-10-10")


@pytest.mark.usefixtures("fits_only")
def test_only_changed_series_are_refitted_and_dormant_ones_rest(cli):
    old, new = list(release("1.0", 0, 40)), list(release("2.0", 100, 40, 100))
    settings = QUICK.replace("}", ", chain_releases = 0 }")
    run(cli, [*old, *new, *release("1.5", 50, 5, 200)], settings)
    fitted_by = "SELECT DISTINCT version, run_id FROM fits"
    before = dict(rows(cli, fitted_by))
    assert set(before) == {"1.0", "2.0"}

    run(cli, [*old, *new, jira(300, at(145))], settings)
    after = dict(rows(cli, fitted_by))
    assert after["1.0"] == before["1.0"]
    assert after["2.0"] != before["2.0"]
    assert rows(cli, "SELECT version FROM fit_series WHERE is_resting") == [("1.0",)]

    run(cli, [*old, jira(300, at(145))], settings.replace(', "weibull"', ""))
    assert rows(cli, "SELECT version, model FROM fits") == [("1.0", "goel-okumoto")]


@pytest.mark.usefixtures("fits_only")
def test_the_chain_counts_corrections_in_the_window_of_the_fix(cli):
    issues = [*release("1.0", 0, 60), *release("1.0.1", 2, 3, 100), *release("2.0", 20, 60, 200)]
    issues.append(jira(300, at(60.5)))
    run(cli, issues, 'fit = { models = ["multi-release"], methods = ["lse"] }')

    def before_2(field):
        return sum(bool(time := issue["fields"][field]) and time < at(20) for issue in issues)

    windows = "SELECT version, merged, starts_on, weeks, detected FROM chain_releases ORDER BY t"
    assert rows(cli, windows) == [
        ("1.0", ["1.0.1"], "2022-01-03", 20, before_2("created")),
        ("2.0", [], "2022-05-23", 40, 123 - before_2("created")),
    ]
    query = "SELECT corrected FROM fitted_curves WHERE model = 'multi-release' AND t = 20"
    assert rows(cli, query) == [(before_2("resolutiondate"),)]


@pytest.mark.usefixtures("fits_only")
def test_the_chain_is_cut_at_feature_releases_and_takes_their_own_faults(cli):
    # Simulated: 1.0.1 is a patch, 1.1 is too quiet for a window, and 2.0's reports never slow.
    issues = [*release("1.0", 0, 60), *release("1.0.1", 10, 30, 100), *release("1.1", 42, 2, 200)]
    issues += [jira(300 + n, at(80.25 + n / 2), versions=[("2.0", at(80)[:10])]) for n in range(40)]
    issues += [jira(400, at(5)), jira(401, at(90), versions=[("1.0", at(0)[:10])])]
    issues += [*release("3.0", 100, 50, 500), jira(600, at(140.5))]
    run(cli, issues, 'fit = { models = ["multi-release"], methods = ["mle"] }')
    windows = "SELECT version, merged, weeks, detected, rests_on_neighbours FROM chain_releases"
    assert rows(cli, f"{windows} ORDER BY t") == [
        ("1.0", ["1.0.1", "1.1"], 80, 92, False),
        ("2.0", [], 20, 40, True),
        ("3.0", [], 40, 50, False),
    ]
    query = """SELECT bool_and(new_faults > 0 AND total_upper > total_faults
        AND abs(new_faults + inherited_faults - total_faults) < 1e-6) FILTER (status = 'ok'),
        count(total_upper), count(new_faults) FROM chain_releases"""
    assert rows(cli, query) == [(True, 3, 3)]


@pytest.mark.usefixtures("fits_only")
def test_a_release_whose_faults_all_name_its_patches_can_be_planned(cli):
    issues = [*release("1.0.1", 1, 40), *release("2.0", 30, 40, 100), jira(200, at(60))]
    issues.append(jira(201, at(0), "Duplicate", at(1), versions=[("1.0.0", at(0)[:10])]))
    run(cli, issues, 'fit = { models = ["multi-release"], methods = ["mle"] }')
    words = ["p", "1.0.0", "--model", "multi-release", "--max-rate", 1, "--format", "json"]
    (found,) = cli("plan", *words).json()
    assert 5 < found["release_time"] < 30
    assert found["released_on"] == "2022-01-03"


@pytest.mark.usefixtures("fits_only")
def test_a_project_of_patches_alone_is_cut_at_them(cli):
    issues = [*release("1.0.1", 0, 30), *release("1.0.2", 30, 30, 100), jira(200, at(60))]
    run(cli, issues, 'fit = { models = ["multi-release"], methods = ["mle"] }')
    assert rows(cli, "SELECT version FROM chain_releases ORDER BY t") == [("1.0.1",), ("1.0.2",)]


@pytest.mark.usefixtures("fits_only")
def test_each_papers_model_is_fitted_to_the_live_versions(cli):
    issues = [*release("1.0", 0, 25), *release("2.0", 100, 60, 100)]
    run(cli, issues, 'fit = { methods = ["mle"], chain_releases = 0 }', "--as-of", at(114)[:10])
    further = "model IN ('wang-zhang', 'usage-3', 'gsrm')"
    assert rows(
        cli, f"SELECT version, count(*), max(rank) FROM fits WHERE {further} GROUP BY 1"
    ) == [("2.0", 3, None)]
    # A likelihood's best curve ends at the count, here of the fixes.
    fixed = sum((i["fields"]["resolutiondate"] or "9") < at(114) for i in issues[25:])
    query = "SELECT version, model, fitted[-1], parameters['p'] > 0 FROM correction_fits ORDER BY 2"
    assert rows(cli, query) == [
        ("2.0", model, pytest.approx(fixed), True) for model in ("diffusion-1", "diffusion-3")
    ]
    ((earliest, median, day),) = rows(
        cli, "SELECT earliest, median, median_on FROM finishing_ranges"
    )
    ((total,),) = rows(cli, "SELECT total FROM fits WHERE model = 'gsrm'")
    found = dict(rows(cli, "SELECT t, detected FROM fitted_curves WHERE model = 'gsrm'"))
    assert earliest <= median
    assert (median <= 14) == (found[14] >= 0.95 * total)
    assert day == at(100 + median)[:10]


def run_table(cli, counts, settings, *arguments):
    """Every fault but the first of each interval is corrected at once."""
    lines = [f"{v},{t},{n},{max(n - 1, 0)}" for v in counts for t, n in enumerate(counts[v], 1)]
    Path("counts.csv").write_text("\n".join(["version,t,detected,corrected", *lines]))
    Path("faultcurve.toml").write_text(f'[projects.p]\nsource = "counts.csv"\n{settings}')
    return cli("run", *arguments)


@pytest.mark.usefixtures("fits_only")
def test_a_count_table_honours_its_settings(cli):
    counts = dict.fromkeys(("1.0.0", "1.0.1", "2.0.0"), (12, 8, 4, 2, 1))
    assert run_table(cli, counts, f"{QUICK}\ninclude = '^1'").code == 0
    assert rows(cli, "SELECT DISTINCT version FROM fits ORDER BY 1") == [("1.0.0",), ("1.0.1",)]

    assert run_table(cli, counts, f"{QUICK}\ngroup = 'minor'").code == 0
    query = "SELECT version, max(t), sum(detected), max(open_faults) FROM weekly_counts"
    assert rows(cli, f"{query} GROUP BY 1 ORDER BY 1") == [("1.0", 10, 54, 10), ("2.0", 5, 27, 15)]

    chain = 'fit = { models = ["multi-release"], methods = ["lse"], chain_releases = %d }'
    assert run_table(cli, counts, chain % 2).code == 0
    assert rows(cli, "SELECT version FROM chain_releases ORDER BY t") == [("1.0.1",), ("2.0.0",)]
    assert rows(cli, "SELECT count(*) FROM fit_parameters WHERE parameter = 'backlog_mu_1'") == [
        (1,)
    ]
    assert run_table(cli, counts, chain % 0).code == 0
    assert rows(cli, "FROM chain_releases") == []

    for settings, arguments, message in [
        ("include = '^7'", [], "matches none of the table's versions"),
        (QUICK, ["--as-of", "2024-01-01"], "A count table has no dates"),
    ]:
        refused = run_table(cli, counts, settings, *arguments)
        assert refused.code == 2
        assert message in refused.err


@pytest.mark.usefixtures("fits_only")
def test_a_trickle_is_not_said_to_have_ended(cli):
    counts = [25, 8, 1] + ([0] * 19 + [1]) * 4
    settings = 'fit = { models = ["goel-okumoto", "yamada-imperfect"], methods = ["mle"] }'
    assert run_table(cli, {"1.0": counts}, settings).code == 0
    assert rows(cli, "SELECT model, total FROM fits WHERE is_best") == [("yamada-imperfect", None)]
    ((upper,),) = rows(cli, "SELECT remaining_upper FROM release_status")
    assert upper >= 4  # as many as came in the last 80 intervals


@pytest.mark.usefixtures("fits_only")
def test_a_window_is_fitted_from_its_release_to_the_next(cli):
    # Simulated: one report a day, whatever the release. 1.0 is current from Thursday to Wednesday.
    issues = [jira(day, at((day + 0.5) / 7)) for day in range(3, 150)]
    dates = 'release_dates = { "1.0" = 2022-01-06, "2.0" = 2022-03-16 }'
    run(cli, issues, f'{QUICK}\nsplit = "window"\n{dates}')
    series = "SELECT clock_start, faults, round(7 * weeks), is_resting FROM fit_series"
    assert rows(cli, f"{series} WHERE scope = 'version' ORDER BY version") == [
        ("2022-01-06", 69, 69, True),
        ("2022-03-16", 75, 75, False),
    ]
    assert rows(cli, "SELECT DISTINCT status, total FROM fits") == [("unbounded", None)]


@pytest.mark.usefixtures("fits_only")
def test_a_backport_does_not_open_its_groups_window_again(cli):
    issues = [jira(day, at((day + 0.5) / 7)) for day in range(150)]
    dates = '"1.0.0" = 2022-01-03, "1.1.0" = 2022-02-07, "1.0.1" = 2022-03-07, "1.2.0" = 2022-04-04'
    run(cli, issues, f'{QUICK}\nsplit = "window"\ngroup = "minor"\nrelease_dates = {{ {dates} }}')
    query = "SELECT faults, weeks FROM fit_series WHERE version = '1.0'"
    assert rows(cli, query) == [(35, 5)]  # a fault a day from 3 January to 7 February


def test_gsrm_is_stored_with_its_band(cli):
    run(cli, release("1.0", 0, 80), 'fit = { models = ["gsrm", "weibull"], methods = ["mle"] }')
    assert rows(cli, "SELECT model, is_best FROM fits ORDER BY 1") == [
        ("gsrm", False),
        ("weibull", True),
    ]
    query = "SELECT lower, fitted, upper FROM fitted_curves WHERE model = 'gsrm' AND t = 10"
    ((lower, fitted, upper),) = rows(cli, query)
    assert lower < fitted < upper


def test_a_project_with_no_versions_is_fitted_whole(cli):
    run(cli, release("1.0", 0, 40), QUICK + '\ninclude = "^none"')
    assert rows(cli, "SELECT scope, version FROM fit_series") == [("project", None)]
    (found,) = cli("plan", "p", "--max-remaining", 20, "--format", "json").json()
    assert found["remaining"] == pytest.approx(20)


def test_a_fit_that_breaks_is_a_row(cli, monkeypatch):
    real = Observed.fit
    monkeypatch.setattr(
        Observed, "fit", lambda *a, **k: 1 / 0 if a[1] == "weibull" else real(*a, **k)
    )
    run(cli, release("1.0", 0, 40))
    assert rows(cli, "SELECT model, status FROM fits ORDER BY 1") == [
        ("goel-okumoto", "ok"),
        ("weibull", "failed"),
    ]


def test_an_unknown_model_is_named(cli):
    write_project(release("1.0", 0, 3), 'fit = { models = ["weibul"] }')
    finished = cli("run")
    assert finished.code == 2
    assert "Did you mean 'weibull'" in finished.err
    assert not Path("faultcurve.duckdb").exists()


@pytest.mark.usefixtures("fits_only")
def test_other_cores_give_the_same_fits(cli):
    issues = [i for n in range(7) for i in release(f"{n}.0", 5 * n, 25, 100 * n)]
    results = []
    for workers in (1, 2):
        write_project(issues, QUICK)
        file = Path("faultcurve.toml")
        file.write_text(f'workers = {workers}\nwarehouse = "{workers}.duckdb"\n{file.read_text()}')
        assert cli("run", "--as-of", date(2023, 6, 5)).code == 0
        results.append(rows(cli, "SELECT version, model, loglik FROM fits ORDER BY ALL"))
    assert len(results[0]) == 14
    assert results[0] == results[1]


@pytest.mark.usefixtures("fits_only")
def test_the_chain_counts_a_fix_with_no_time_as_the_weekly_counts_do(cli):
    issues = [*release("1.0", 0, 60), *release("2.0", 20, 60, 200), jira(300, at(60.5))]
    timed = sum(bool(time := i["fields"]["resolutiondate"]) and time < at(20) for i in issues)
    issues.append(jira(301, at(1), "Fixed", versions=[("1.0", at(0)[:10])], updated=at(19.5)))
    run(cli, issues, 'fit = { models = ["multi-release"], methods = ["lse"] }')
    chain = "SELECT corrected FROM fitted_curves WHERE model = 'multi-release' AND t = 20"
    weekly = "SELECT sum(corrected)::INTEGER FROM weekly_counts WHERE version = '1.0' AND t <= 20"
    assert rows(cli, chain) == rows(cli, weekly) == [(timed + 1,)]


def test_criteria_that_break_cost_neither_the_fits_nor_the_project(cli, monkeypatch):
    monkeypatch.setattr("faultcurve.pipeline.fit.rows.every_criteria", lambda fits: 1 / 0)
    run(cli, release("1.0", 0, 40))
    reasons = "SELECT model, 'ZeroDivisionError' IN reason FROM fits WHERE rank > 0 ORDER BY 1"
    assert rows(cli, reasons) == [("goel-okumoto", True), ("weibull", True)]
