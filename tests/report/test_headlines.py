import re
from datetime import UTC, date, datetime
from itertools import product

import pytest
from scipy.stats import fisher_exact

from faultcurve.report import wording
from faultcurve.report.headlines import FixSpeed
from faultcurve.report.status import ProjectStatus, ReleaseStatus
from tests.payloads import github, jira, rows
from tests.report.pages import HOSTILE, day, overview, page, ran, rendered, words

SITE = "https://jira.example"
FIT = "fit = { models = ['goel-okumoto'], methods = ['mle'] }"


def release_history():
    """Five releases had 10 faults in their first fortnight, fixed in a week, and a straggler never
    fixed. 1.5 is 30 days old with 40 faults, and 1.6 is planned."""
    issues = []

    def report(version, week, days, fixed_after=None, part="core", **fields):
        ending = ("Fixed", day(week, days + fixed_after)) if fixed_after else ()
        issue = jira(len(issues) + 1, day(week, days), *ending, versions=[version], **fields)
        issue["fields"]["components"] = [{"name": part}]
        issues.append(issue | {"self": f"{SITE}/rest/api/2/issue/{issue['id']}"})

    for n in range(5):
        version = (f"1.{n}", day(15 * n, 0))
        for days in range(1, 11):
            report(version, 15 * n, days, 7)
        blocker = {"priority": {"name": "Blocker"}, "fixed_in": ["1.6"]} if n == 4 else {}
        report(version, 15 * n, 60, **blocker)
    newest = ("1.5", day(75, 0))
    for n in range(20):  # old enough: 4 are fixed in time, and 2 too late
        report(newest, 75, 1 + n // 2, 3 if n < 4 else 16 if n < 6 else None, HOSTILE[1])
    for n in range(20):  # too young to count, though 13 are fixed at once
        severe = {"priority": {"name": "Critical"}, "summary": HOSTILE[0]} if n >= 13 else {}
        report(newest, 75, 20 + n // 4, None if severe else 1, "ui" if n < 15 else "core", **severe)
    return [*issues, jira(9000, day(75, 30), type="Task")]


def test_every_output_answers_alike(cli):
    ending = ran(cli, release_history(), f'planned_dates = {{ "1.6" = {day(85, 0)} }}').out
    reasons = dict(rows(cli, "SELECT version, reason FROM outlooks"))
    assert reasons["1.5"].startswith("40 faults in the 30 days since its release")
    summary = rendered(cli("report", "--markdown").out)
    tagged = cli("release", "p", "v1.5").out
    outputs = [
        overview(),
        words(summary),
        *(" ".join(o.split()) for o in (ending, cli("status").out)),
    ]
    for text in (*outputs, " ".join(tagged.split())):
        assert re.search(
            r"1\.5:? (▲ )?worse than usual \(?newest, released 10 Jun 2024", text, re.I
        )
        assert reasons["1.5"] in text
        assert "40 faults in all: 21 open, 7 severe." in text
        assert re.search(r"and 2 older\W+The whole project has 26 open, 8 severe\.", text)
        assert re.findall(r"T-(\d+) </text>", text) == ["92", "93", "94", "95", "89"]
        assert re.search(re.escape(HOSTILE[1]) + r" \(?20\)?,? ui \(?15\)?,? core \(?5\b", text)
        assert (
            "Slower than usual: 20% fixed within 14 days (4 of 20 faults old enough to tell), "
            "against 100% for earlier releases at that age."
        ) in text
        assert re.search(r"28 days after release: the 90% range held \d of 2 times", text)
    for text in outputs:
        assert "next, planned for 19 Aug 2024" in text
        assert reasons["1.6"] in text
        assert "Due to be fixed in it: 1 other open fault, 1 severe. T-55" in text
    assert "1.6" not in tagged
    for html in (page(), summary):
        assert f'href="{SITE}/browse/T-95"' in html
        assert not re.search("<(script|img)|href=.javascript", html)

    newest, planned, *_ = cli("status", "--format", "json").json()
    assert list(newest).index("rating") == list(newest).index("is_stale") + 1
    expected = {"rating": "worse than usual", "early_faults": 40, "usual": 11, "severe_open": 7}
    assert (expected | {"project_open": 26, "project_severe_open": 8}).items() <= newest.items()
    assert (planned["version"], planned["planned_on"]) == ("1.6", day(85, 0))


def test_a_new_window_has_the_projects_open_faults_and_projects_get_a_line_each(cli):
    issues = [github(n, day(n), labels=["bug", "area/ui"]) for n in range(1, 21)]
    issues += [github(21, day(21), labels=["bug", "critical"]), github(22, day(22), labels=[])]
    dates = f'release_dates = {{ "1.0" = {day(0)}, "2.0" = {day(22)} }}'
    ending = ran(cli, issues, f'{dates}\n[projects.q]\nsource = "p.jsonl"\n' + FIT).out
    assert "The project has 21 open faults, 1 severe." in overview().split("Every live")[0]
    assert "of the 21 open ui 20" in overview()
    assert "0% fixed within 14 days (0 of 13 faults from 13 recent weeks)" in overview()
    summary = words(rendered(cli("report", "--markdown").out))
    for text in (overview(), summary, ending, cli("status").out):
        lines = " ".join(text.split()).split("newest, released")[0]
        assert re.search(r"p 2\.0 .+ 1 in the project q no dated release yet 1 in the", lines)


def release(version, position=0, **facts):
    known = {"faults": 35, "open_faults": 34, "forecasts": {}} | facts
    return ReleaseStatus(version=version, position=position, **known)


@pytest.mark.parametrize(
    ("facts", "tone", "said"),
    [
        ({}, "", "settled, but 34 still open"),
        ({"released_on": date(2099, 1, 1)}, "", "settled, but 34 still open"),
        ({"is_shipped": True}, "settled", "settled"),
        ({"open_faults": 17}, "settled", "settled"),
        ({"open_faults": None}, "settled", "settled"),
    ],
)
def test_green_is_not_for_unshipped_work_that_is_mostly_open(facts, tone, said):
    settled = release("2.0", verdict="settled", **facts)
    assert (wording.tone(settled, "settled"), wording.verdict(settled)) == (tone, said)
    assert bool(wording.tone(settled, "better than usual")) == bool(tone)
    assert wording.tone(settled, "worse than usual") == "worse than usual"


@pytest.mark.parametrize(
    ("plans", "split", "leads"),
    [
        ({}, "affected", ["2.0", "1.9"]),
        ({}, "window", ["2.0"]),
        ({"3.0": 12, "2.1": 9}, "window", ["2.0", "2.1"]),
        ({"1.5": 1}, "window", ["2.0"]),
        ({"3.0": 1}, "window", ["2.0", "3.0"]),
        ({"3.0": 1, "2.1": 9}, "affected", ["2.0", "2.1", "1.9"]),
    ],
)
def test_which_releases_lead(plans, split, leads):
    releases = [
        release("2.0", 1, released_on=date(2024, 3, 1), is_shipped=True),
        release("1.9", 2, released_on=date(2024, 4, 1), is_shipped=True, is_backport=True),
        release("Sprint 4", 3, released_on=date(2024, 5, 1), is_shipped=True, is_release=False),
    ]
    for position, (name, month) in enumerate(plans.items(), 4):
        releases.append(release(name, position, planned_on=date(2024, month, 1)))
    until = datetime(2024, 6, 1, tzinfo=UTC)
    project = ProjectStatus("p", split=split, observed_until=until, releases=releases)
    assert [each.version for each in project.leads] == leads


def test_faster_and_slower_agree_with_scipy():
    for fixed, late, usual_fixed, usual_late in product((0, 2, 10, 300), repeat=4):
        table = [[fixed, late], [usual_fixed, usual_late]]
        faster, slower = (fisher_exact(table, side).pvalue < 0.025 for side in ("greater", "less"))
        speed = FixSpeed(fixed + late, fixed, usual_fixed + usual_late, usual_fixed)
        assert speed.difference == int(faster) - int(slower)
