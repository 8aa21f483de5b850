"""What a command must not overwrite, print, or keep quiet about."""

import errno
import json
import re
import sys
from pathlib import Path

import pytest

from faultcurve.cli.output import Inert, printable
from tests.payloads import jira, rows, synced
from tests.trackers import Jira
from tests.warehouses import start_warehouse

SETTINGS = Path("faultcurve.toml")
ORDERS = "::error::a\n  ::add-mask::b\r::c\u2028::d ##[error]e ##vso[task.complete]f"
OBEYED = re.compile(r"(?m)^\s*::|##(vso)?\[")


def test_export_overwrites_nothing_that_a_project_reads(cli):
    Path("in").mkdir()
    for file in ("bugs.csv", "in/more.csv"):
        Path(file).write_text("id,created\n1,2024-01-02\n")
    Path("tags.csv").write_text("tag,date\nv1,2024-01-01\n")
    Path("link.csv").symlink_to("bugs.csv")
    Path("settings.csv").write_text("""
        warehouse = "warehouse.parquet"
        projects.a = { source = "bugs.csv", releases = "tags.csv" }
        projects.b.source = "in"
    """)
    start_warehouse(Path("warehouse.parquet"))
    before = {file: file.read_bytes() for file in Path().rglob("*.*")}
    for file in (*before, "in/../bugs.csv"):
        refused = cli("export", "faults", file, "--settings", "settings.csv")
        assert (refused.code, "Export to another name" in refused.err) == (2, True), file
    assert {file: file.read_bytes() for file in Path().rglob("*.*")} == before


def test_tracker_text_gives_a_ci_runner_no_command(cli):
    issues = [jira(1, "2024-01-02", ORDERS, "2024-01-03", versions=[ORDERS], summary=ORDERS)]
    said = [synced(cli, issues), cli("status", "--all"), cli("report", "--markdown")]
    said.append(cli("gate", "p", "9", "--max-open", "0"))
    query = "SELECT title FROM issues"
    said += [cli("sql", query, "--format", form) for form in ("table", "csv", "json")]
    for finished in said:
        assert "add-mask" in finished.out + finished.err
        assert not OBEYED.search(f"{finished.out}\n{finished.err}")
    assert said[-1].json() == [{"title": rows(cli, query)[0][0]}] == [{"title": ORDERS}]


def test_a_further_line_is_marked_and_ordinary_text_is_left_alone(capsys):
    assert printable("a\nerror: b") == "a\n| error: b"
    ordinary = "std::vector\n## [a](b)\n: x\n" + json.dumps(["::"], indent=1)
    print(ordinary, end="", file=Inert(sys.stdout))
    assert capsys.readouterr().out == ordinary


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ('fit.models=["weibul"]', "weibull"),
        ('costs.model="gompertx"', "gompertz"),
        ('ca_bundle="none.pem"', "none.pem"),
        ('notify=["secret-word"]', "entry 1 is neither"),
    ],
)
def test_a_setting_is_refused_when_added_and_before_any_request(cli, setting, expected):
    with Jira.simulated(4) as tracker:
        added = cli("add", tracker.address, "--set", setting)
        assert not SETTINGS.exists()
        SETTINGS.write_text(f'[projects.p]\nsource = "{tracker.address}"\n{setting}')
        start_warehouse()
        for finished in (added, cli("run")):
            assert (finished.code, expected in finished.err) == (2, True)
            assert "secret-word" not in finished.err
        assert tracker.requests == []


def test_a_project_that_has_never_succeeded_is_listed_without_its_password(cli):
    start_warehouse()
    SETTINGS.write_text('projects.p.source = "http://me:hunter2@127.0.0.1:1/browse/A"')
    assert cli("sync").code == 2
    ((name, is_stale, error),) = rows(cli, "SELECT project, is_stale, last_error FROM projects")
    assert (name, is_stale, "password" in error) == ("p", True, True)
    assert "hunter2" not in cli("sql", "FROM runs").out
    assert "its first run failed" in " ".join(cli("status").out.split())
    (row,) = cli("status", "--format", "json").json()
    assert (row["project"], row["is_stale"], error in row["reason"]) == ("p", True, True)
    assert cli("gate", "p", "--max-open", "0").code == 2


@pytest.mark.parametrize("days", [99999, 10**15])
def test_any_number_of_days_means_never(cli, days):
    start_warehouse()
    with Jira.simulated(4) as tracker:
        top = f"stale_after_days = {days}\nretention_days = {days}"
        SETTINGS.write_text(f'{top}\nprojects.p.source = "{tracker.address}"')
        assert cli("sync").code == 0
    assert rows(cli, "SELECT is_stale FROM projects") == [(False,)]


def test_a_full_disk_is_not_bad_input_and_keeps_the_last_report(cli, monkeypatch):
    def full(self, *arguments, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    synced(cli, [jira(1, "2024-01-02")])
    Path("report.html").write_text("last night's")
    monkeypatch.setattr(Path, "write_text", full)
    finished = cli("report")
    assert (finished.code, "free space" in finished.err) == (3, True)
    assert [file.read_text() for file in Path().glob("report.*")] == ["last night's"]
