import re
from datetime import UTC, datetime
from pathlib import Path

import pytest

import faultcurve.report
from faultcurve.config import load_settings
from faultcurve.pipeline import backtest
from faultcurve.pipeline.cache import stored_values
from faultcurve.report import read_report, render_projects, wording
from faultcurve.report.project_data import read_project_data
from faultcurve.report.status import ProjectStatus, read_statuses
from faultcurve.warehouse.connection import attach
from faultcurve.warehouse.reading import read_warehouse
from tests.payloads import github, jira, rows, synced, write_project
from tests.report.pages import (
    DYING,
    day,
    history,
    overview,
    page,
    ran,
    two_releases,
    words,
)


def test_the_first_screen_and_the_details(cli):
    settings = 'description = "Made up."\ncosts = { test_cost = 1, field_fault_cost = 20 }'
    ran(cli, two_releases(), settings, ("goel-okumoto", "weibull", "multi-release"))
    ((median, lower, upper),) = rows(
        cli,
        "SELECT median, lower, upper FROM forecasts "
        "WHERE version = '2.0' AND metric = 'detected' AND horizon_weeks = 13",
    )
    first = overview()
    assert "Made up. Data runs to 10 Oct 2023" in first
    assert re.search(
        rf"2\.0 released 31 Jul 2023 ○ Unrated .+ ▲ Still rising .+ 50 17 "
        rf"{median} \({lower} to {upper}\) "
        r".+ 1\.0 released 2 Jan 2023 .+ ✓ Settled .+ 42 14 .+ Whole project .+ 92 31 ",
        first,
    )
    assert "13 weeks from 9 Oct 2023" in first
    newer, older = first.split("1.0 released")
    assert "for younger releases" in older
    assert "for younger releases" not in newer
    text = words()
    for part in (
        "Faults each week",
        "Open faults",
        "Beside earlier releases at the same age",
        "Laplace test",
        "Relative error",
        "Pred(l)",
        "Sensitivity",
        "Expected cost, by the time of release",
        "Reported New Inherited",
        "Always zero",
        "Issues on the tracker 93 Not marked as a bug 1 92",
    ):
        assert part in text
    rising = text.split("in detail")[1].split("✓ Settled")[0]
    assert "No total of the faults still to come is given" in rising
    assert "curve leaves" not in rising


def test_what_changed_and_what_did_not(cli):
    issues = two_releases()
    ran(cli, issues)
    assert "This is the first run" in overview()

    late = [jira(100 + n, day(39), versions=[("2.0", day(30, 0))]) for n in range(3)]
    ran(cli, issues + late)
    assert "3 more faults; 3 more open" in overview()
    assert "Changes are since the run of" in overview()
    assert "nothing new" not in overview()
    assert "Issues on the tracker 96" in words()

    assert cli("run").code == 0
    assert "The latest run found nothing new." in overview()


def test_a_rendered_part_is_used_and_a_failure_leaves_the_verdicts(cli, monkeypatch):
    def details(html):
        return html.split('<section class="detail">', 1)[1]

    ran(cli, two_releases())
    settings, drawn = load_settings(), details(page())
    with read_warehouse(settings.warehouse) as connection:
        rendered = render_projects(connection, ["p"])
        monkeypatch.delattr("faultcurve.report.read_release_data")
        assert details(read_report(connection, settings, rendered=rendered).whole()) == drawn
    assert "could not be drawn" in cli("report").err
    assert re.search("Still rising.*Its charts could not be drawn", overview())


def test_a_rendered_part_is_the_same_all_through_an_idle_day(cli):
    due_on_thursday = jira(8000, day(40, 0), versions=[("3.0", day(40, 3))])
    ran(cli, [*two_releases(), due_on_thursday])
    assert "3.0 due 12 Oct 2023" in overview()
    assert "3.0 ○ Unrated next, due 12 Oct 2023" in overview()
    with attach(load_settings().warehouse, read_only=False) as connection:
        on_tuesday = render_projects(connection, ["p"])
        connection.execute("""
            UPDATE internal.observations SET observed_until = observed_until + INTERVAL 4 HOURS;
            UPDATE internal.sources SET synced_at = synced_at + INTERVAL 4 HOURS;
            DELETE FROM internal.runs
        """)
        assert render_projects(connection, ["p"]) == on_tuesday
        page_now = read_report(connection, load_settings(), rendered=on_tuesday).whole()
    assert set(re.findall('href="#(.*?)"', page_now)) <= set(re.findall(' id="(.*?)"', page_now))


def test_a_sync_shows_its_counts_and_says_that_the_verdicts_are_behind(cli):
    issues = two_releases()
    ran(cli, issues)
    synced(cli, [*issues, jira(100, day(39), versions=[("2.0", day(30, 0))])])
    assert cli("report").code == 0
    assert " 51 18 " in overview()
    assert "The counts are newer than the verdicts and forecasts." in overview()


def test_a_project_without_versions_also_says_when_it_needs_a_run(cli):
    issues = [github(n, day(n)) for n in range(1, 4)]
    synced(cli, issues)
    assert cli("report").code == 0
    assert "It has been synced, but has no verdicts or forecasts yet." in overview()
    assert "none to score" not in words()
    ran(cli, issues)
    assert "faultcurve run" not in overview()
    synced(cli, [*issues, github(4, day(4))])
    assert "counts are newer" in " ".join(cli("status").out.split())


@pytest.mark.parametrize(
    ("issues", "expected"),
    [
        ([jira(1, day(0), type="Task")], ["There are no faults", "None of the 1 issues"]),
        ([jira(1, day(0), versions=["1"])], ["Too little data", "too few faults to fit a curve"]),
        ([github(n, day(n // 2)) for n in range(1, 41)], ["No fault has a version", "Models"]),
        (two_releases(dated=False), ["Weeks since the first reports", "two or more dated"]),
    ],
    ids=["empty", "tiny", "no versions", "undated"],
)
def test_a_poor_project_says_what_is_missing(cli, issues, expected):
    ran(cli, issues)
    assert [part for part in expected if part not in words()] == []
    assert not re.search(r"\b(None|nan|inf)\b(?! of| has)", words())


def test_count_tables_come_last_and_promise_no_forecast(cli):
    lines = [f"{v},{t * 10**8},{n}" for v in "ab" for t, n in enumerate(DYING, start=1)]
    Path("counts.csv").write_text("\n".join(["version,t,detected", *lines]))
    assert cli("run", "counts.csv").code == 0
    assert "no dates, so there are no forecasts" in overview()
    assert "Laplace test" in words()
    assert "does not say when faults were fixed" in words()
    assert not re.search("Open|New in|Forecast", words())

    Path("p.csv").write_text(
        f"key,created,version,resolution\nA-1,{day(0)},1,Fixed\nA-2,{day(3)},1,\n"
    )
    assert cli("run", "p.csv").code == 0
    assert re.findall("<h2>(\\w+)</h2>", page()) == ["p", "counts"]
    assert "New in 13 weeks" in overview()
    assert "Open" not in overview()


def test_failed_and_unrun_projects_say_so(cli):
    others = '[projects.lost]\nsource = "lost.csv"\n[projects.later]\nsource = "p.jsonl"'
    write_project(history(("1.0", 0, [2, 1])), others)
    assert cli("run", "p", "lost").code == 2
    assert re.search("lost No data yet: its first run failed. .*lost.csv", overview())
    assert "later No data yet: use faultcurve run later" in overview()
    assert "Stale" not in overview()

    Path("lost.csv").write_text("t,count\n1,3\n")
    Path("p.jsonl").unlink()
    assert cli("run", "p", "lost").code == 2
    assert re.search("Stale: the last run failed.*p.jsonl.* 1.0 ", overview())


def test_a_closed_window_shows_no_forecast_of_new_faults(cli):
    issues = [github(n, day(n // 3)) for n in range(1, 60)]
    ran(cli, issues, f'release_dates = {{ "1.0" = {day(0)}, "2.0" = {day(10)} }}')
    assert re.search(
        r"1\.0 released 3 Jan 2023 ○ Unrated 11 in 28 days ○ Superseded 29 29 – Whole", overview()
    )


def test_two_hundred_live_versions_stay_small(cli, monkeypatch):
    # The page shows only the sums of past cases, so the newest few will do.
    monkeypatch.setattr(backtest, "_MOST_ISSUES_AT_ONCE", 0)
    ran(cli, history(*((f"1.{n}", n // 2, [1, *[0] * (99 - n // 2), 20]) for n in range(200))))
    assert Path("report.html").stat().st_size < 5_000_000
    assert len(set(re.findall(r" (1\.\d+) ", overview()))) == 200
    assert page().count('class="card release"') == 21


def test_open_faults_link_to_the_tracker(cli):
    address = "https://github.example/o/r/issues/"
    issues = [github(n, day(n), html_url=f"{address}{n}", title=f"Bug {n}") for n in range(1, 8)]
    ran(cli, issues, f'release_dates = {{ "1.0" = {day(0)} }}')
    assert re.findall(f'href="{address}(\\d)"', page()) == list("76543")


def test_a_tracker_that_has_gone_unsynced_is_called_stale():
    synced_at = datetime(2024, 3, 1, tzinfo=UTC)
    (stale, *_) = wording.alerts(ProjectStatus("p", synced_at=synced_at, is_stale=True))
    assert stale == "Stale: the tracker was last synced on 1 Mar 2024. Use `faultcurve run p`."


def test_only_the_public_views_are_read():
    modules = Path(faultcurve.report.__file__).parent.glob("*.py")
    assert [module.name for module in modules if "internal." in module.read_text("utf-8")] == []


def test_a_chain_total_with_no_upper_limit_is_not_shown(cli):
    first = [9, 9, 8, 9, 8, 8, 8, 8, 7, 8]  # barely slowing: a far larger total fits too
    second = [30, 20, 14, 9, 6, 4, 3, 2, 1, 1]
    lines = [
        f"{version},{t},{count},{count - 1}"
        for version, counts in (("1.0", first), ("2.0", second))
        for t, count in enumerate(counts, 1)
    ]
    Path("chain.csv").write_text("version,t,detected,corrected\n" + "\n".join(lines) + "\n")
    cli("add", "chain.csv", "--set", 'fit.models=["multi-release"]', "--set", 'fit.methods=["mle"]')
    assert cli("run").code == 0
    query = "SELECT total_faults > 200, total_upper IS NULL FROM chain_releases ORDER BY t"
    assert rows(cli, query) == [(True, True), (False, False)]
    table = words().partition("In all")[2].partition("Solid bars")[0]
    assert re.fullmatch(r" 1 1\.0 82 – – – \d+ or more 2 2\.0 90 – – \d+ \d+ to \d+ ", table)


def test_a_project_reads_the_same_alone_and_among_others(cli, monkeypatch):
    Path("counts.csv").write_text("version,t,detected\n1.0,1,3\n1.0,2,1\n")
    others = "".join(f'[projects.{name}]\nsource = "counts.csv"\n' for name in "az")
    ran(cli, two_releases(), others)
    with read_warehouse(load_settings().warehouse) as connection:
        alone = [read_statuses(connection, [name])[0] for name in "paz"]
        assert read_statuses(connection, list("apz")) == alone
        assert read_statuses(connection, list("az")) == alone[1:]
        assert read_statuses(connection, []) == []
        parts = {name: render_projects(connection, [name])[name] for name in "paz"}
        assert stored_values(connection, "stages", "render") == parts

        def failing_for_a(connection, names):
            return 1 / 0 if "a" in names else read_project_data(connection, names)

        monkeypatch.setattr("faultcurve.report.read_project_data", failing_for_a)
        assert render_projects(connection, list("apz")) == {name: parts[name] for name in "pz"}
    assert [[release.faults for release in each.releases] for each in alone] == [[42, 50], [4], [4]]
