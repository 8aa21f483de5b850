import csv
import re

from tests.payloads import jira, rows, synced
from tests.report.pages import day, history, ran, two_releases

OLD = jira(7000, day(-200), "Parked", day(-199), versions=[("0.1", day(-201))])


def test_after_a_run_as_a_table_and_as_rows(cli):
    ending = ran(cli, [OLD, *two_releases()]).out
    assert re.search(r"2\.0 +unrated +still rising +50 +17 +\d+ \(\d+ to \d+\)", ending)
    assert "The report is report.html, and the warehouse faultcurve.duckdb." in ending
    assert "faultcurve status" in ending.splitlines()[-1]

    ((median, lower, upper, record),) = rows(
        cli,
        "SELECT median, lower, upper, record FROM forecasts "
        "WHERE version = '2.0' AND metric = 'detected' AND horizon_weeks = 13",
    )
    out = cli("status").out
    text = " ".join(out.split())
    assert max(map(len, out.splitlines())) <= 100
    assert "2.0 still rising 50 faults, 17 open, released 31 Jul 2023 Reports are speeding" in text
    assert f"Expect {median} new faults ({lower} to {upper}) in 13 weeks" in text
    assert record in text
    assert 'Warning: The resolution "Parked" is unknown' in text
    assert "\n0.1 " not in out
    assert "\n0.1 " in cli("status", "P", "--all").out

    finished = cli("status", "--format", "json")
    newest, older = finished.json()
    assert older["version"] == "1.0"
    expected = {"version": "2.0", "verdict": "still rising", "faults": 50, "open_faults": 17}
    expected |= {"median": median, "lower": lower, "upper": upper, "origin": "2023-10-09"}
    assert expected.items() <= newest.items()
    assert "Parked" in finished.err
    table = csv.DictReader(cli("status", "--format", "csv", "--all").out.splitlines())
    assert [row["version"] for row in table] == ["2.0", "1.0", "0.1"]


def test_before_there_is_anything_to_show(cli):
    missing = cli("status")
    assert (missing.code, missing.out) == (2, "")
    assert "no warehouse" in missing.err

    synced(cli, history(("1.0", 0, [2, 1])))
    assert "faultcurve run p" in " ".join(cli("status").out.split())
    assert cli("status", "--format", "json").json() == []
    unknown = cli("status", "q")
    assert unknown.code == 2
    assert "no project 'q'" in unknown.err
