from datetime import date
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultcurve.config import load_settings
from faultcurve.report import release_charts
from faultcurve.report.chart import (
    Chart,
    Trace,
    amounts,
    bars,
    calendar,
    durations,
    mirrored,
    shares,
)
from faultcurve.report.release_data import read_release_data
from faultcurve.report.status import read_statuses
from faultcurve.warehouse.reading import read_warehouse
from tests.payloads import jira, rows
from tests.report.pages import DYING, MONDAY, RISING, day, history, ran, two_releases


def data_of(version):
    settings = load_settings()
    with read_warehouse(settings.warehouse) as connection:
        releases = read_release_data(connection, read_statuses(connection, ["p"]))["p"]
        return next(each for each in releases if each.release.version == version)


def traces(chart):
    return {trace.label: list(trace.points) for trace in chart.drawn}


def monday(week):
    return MONDAY.toordinal() + 7 * week


def test_ticks_are_round():
    assert list(amounts([3, 87]).ticks.values()) == ["0", "20", "40", "60", "80", "100"]
    assert list(amounts([0]).ticks.values()) == ["0", "1"]
    assert list(amounts([19_000]).ticks.values()) == ["0", "5,000", "10k", "15k", "20k"]
    assert list(mirrored([-1, 2]).ticks.values()) == ["1", "0", "1", "2"]
    year = calendar([date(2023, 2, 10).toordinal(), date(2024, 1, 20).toordinal()])
    assert list(year.ticks.values()) == ["Apr 2023", "Jul 2023", "Oct 2023", "Jan 2024"]


@pytest.mark.parametrize(
    ("scale", "numbers"),
    [
        (amounts, st.integers(-(10**12), 10**12)),
        (shares, st.floats(-1e6, 1e6)),
        (durations, st.integers(-(10**6), 10**9).map(lambda n: n / 100)),
        (calendar, st.integers(1, date.max.toordinal())),
    ],
)
@given(data=st.data())
def test_an_axis_holds_its_values_and_few_ticks(scale, numbers, data):
    values = data.draw(st.lists(numbers, min_size=1, max_size=3))
    axis = scale(values)
    assert all(-1e-9 <= axis.share(value) <= 1 + 1e-9 for value in (*values, *axis.ticks))
    assert 1 <= len(axis.ticks) <= 7


def test_points_land_on_the_grid_with_y_upwards():
    trace = Trace("", "", [(0, 0), (1, 5), (2, 5), (3, 5), (4, 10)])
    assert Chart("", [trace], durations).outline(trace) == "0,1000 250,500 750,500 1000,0"


def test_a_long_series_is_thinned_but_keeps_its_spike():
    trace = Trace("", "", [(n, 10 if n == 50_001 else n % 2) for n in range(100_001)])
    cells = Chart("", [trace], durations).outline(trace).split()
    assert len(cells) <= 4 * 1001
    assert "500,0" in cells


def test_bars_cover_uneven_intervals():
    assert bars([(0, 0), (1, 4), (3, 2)]) == [(0, 0), (0, 4), (1, 4), (1, 2), (3, 2), (3, 0)]


def test_counts_forecast_and_release_lie_on_their_dates(cli):
    ran(cli, two_releases())
    data = data_of("2.0")
    chart = release_charts.cumulative(data)
    drawn = traces(chart)
    totals = accumulate(RISING, initial=0)
    assert drawn["Reported"][:11] == [(monday(30 + n), total) for n, total in enumerate(totals)]
    assert [(mark.label, mark.x) for mark in chart.marks] == [("Released", monday(30))]

    query = "SELECT horizon_weeks, median, lower, upper FROM forecasts WHERE version = '2.0'"
    new, left = (rows(cli, f"{query} AND metric = '{m}' ORDER BY 1") for m in ("detected", "open"))
    assert drawn[""] == [(monday(40), 50), *((monday(40 + h), 50 + m) for h, m, _, _ in new)]
    assert set(drawn["Forecast range"]) == {(monday(40), 50)} | {
        (monday(40 + h), 50 + end) for h, _, *ends in new for end in ends
    }
    backlog = traces(release_charts.backlog(data))
    assert backlog[""] == [(monday(40), 17), *((monday(40 + h), m) for h, m, _, _ in left)]

    aged = traces(release_charts.same_age(data))
    assert list(aged) == ["2.0", "1.0"]
    assert (dict(aged["2.0"])[4], dict(aged["1.0"])[4]) == (sum(RISING[:4]), sum(DYING[:4]))


def test_the_same_age_chart_draws_what_the_comparison_says(cli):
    stray = jira(8000, day(-30), versions=["1.0"])
    releases = ("1.0", 0, [4, 3, 2, 1]), ("1.0.1", 5, DYING), ("2.0", 20, [5, 1, 1])
    ran(cli, [stray, *history(*releases, dated=False)])
    data = data_of("2.0")
    assert data.release.comparison == (
        "6 faults by 2 weeks after its first reports: an earlier version had 8 at that age."
    )
    drawn = traces(release_charts.same_age(data))
    assert {version: dict(points)[2] for version, points in drawn.items()} == {"2.0": 6, "1.0": 8}


def test_the_curve_sits_on_top_of_the_stray_reports_that_it_leaves_out(cli):
    stray = jira(8000, day(-100), versions=[("1.0", day(0, 0))])
    ran(cli, [stray, *history(("1.0", 0, DYING)), jira(9000, day(20), type="Task")])
    drawn = traces(release_charts.cumulative(data_of("1.0")))
    # A maximum-likelihood curve ends at the count that it was fitted to.
    assert drawn["Fitted curve"][-1] == (monday(20), pytest.approx(43, abs=0.01))
    assert drawn["Reported"][0] == (monday(-26), 1)


def test_the_forecast_of_a_dormant_project_starts_from_its_counts(cli):
    ran(cli, [*(jira(n, day(n // 4)) for n in range(1, 25)), jira(99, day(80), type="Task")])
    data = data_of(None)
    assert data.series["is_resting"]
    assert traces(release_charts.cumulative(data))[""][0] == (monday(80), 24)
