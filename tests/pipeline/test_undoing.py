"""`remove`, `rename` and `release --undo`."""

import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import faultcurve
from faultcurve.config import load_settings
from faultcurve.pipeline import task
from faultcurve.pipeline.sync import download_folder
from faultcurve.warehouse import schema
from faultcurve.warehouse.draft import Draft
from faultcurve.warehouse.reading import read_warehouse
from tests.payloads import github, jira, rows, write_project
from tests.trackers import Jira, Reply
from tests.warehouses import start_warehouse

SETTINGS, WAREHOUSE = Path("faultcurve.toml"), Path("faultcurve.duckdb")
TITLE = "A title that must not outlive its project"
TWO = """# Ours
[projects.p] # the first
source = "p.jsonl"

[projects.p.gate]
max_open = 1

# About the other
[projects.other]
source = "other.csv"

[serve]
repositories = { "a/b" = "P", "a/c" = "other" }
"""


@pytest.fixture(autouse=True)
def few_stages(cli, monkeypatch):
    for command in ("run", "release", "undo"):
        monkeypatch.setitem(task.STAGES, command, ("count", "render"))
    start_warehouse()


@pytest.fixture
def two(cli):
    write_project([jira(n, "2024-02-01", versions=["1.0"], summary=TITLE) for n in (1, 2)])
    Path("other.csv").write_text("t,count\n1,3\n2,1\n")
    SETTINGS.write_text(TWO)
    assert cli("release", "p", "v1.0").code == cli("run", "other").code == 0
    download_folder(load_settings(), "p").mkdir()


def contents(project):
    """Its rows in every view."""
    with read_warehouse(WAREHOUSE) as connection:
        query = "SELECT * EXCLUDE project FROM {} WHERE project = ? ORDER BY ALL"
        found = {
            view.name: connection.execute(query.format(view.name), [project]).fetchall()
            for view in schema.views()
        }
    return {view: some for view, some in found.items() if some}


def pages():
    return sorted(file.stem for file in Path("report-pages").iterdir())


def test_remove_says_what_it_deletes_and_leaves_nothing(cli, two):
    other, before = contents("other"), WAREHOUSE.read_bytes()
    held = "its entry in faultcurve.toml, 2 issues, 1 run with their fits and forecasts, 1 snapshot"
    assert cli("remove", "p", "--dry-run").out == f"Would remove p: {held} (v1.0).\n"
    assert (WAREHOUSE.read_bytes(), SETTINGS.read_text()) == (before, TWO)

    finished = cli("remove", "p")
    assert held in finished.out and "p.html" in finished.err
    assert (contents("p"), contents("other"), pages()) == ({}, other, ["index", "other"])
    assert rows(cli, "SELECT DISTINCT project FROM internal.cache") == [("other",)]
    assert tomllib.loads(SETTINGS.read_text()) == {
        "projects": {"other": {"source": "other.csv"}},
        "serve": {"repositories": {"a/c": "other"}},
    }
    assert "# About the other\n[projects.other]" in SETTINGS.read_text()
    assert not download_folder(load_settings(), "p").exists()
    assert TITLE.encode() in before and TITLE.encode() not in WAREHOUSE.read_bytes()
    assert 'id="p"' not in Path("report.html").read_text()

    assert cli("run", "p.jsonl").code == 0
    assert "release_snapshots" not in contents("p") and len(contents("p")["issues"]) == 2


def test_rename_moves_everything_and_keeps_the_settings_as_they_were_written(cli, two):
    before = contents("p")
    SETTINGS.chmod(0o600)
    assert "1 snapshot" in cli("rename", "P", "new one").out
    after = contents("new one")
    assert [run for run in after.pop("runs") if "rename" not in run] == before.pop("runs")
    assert (after, contents("p")) == (before, {})
    expected = TWO.replace("projects.p", 'projects."new one"').replace('"P"', '"new one"')
    assert (SETTINGS.read_text(), SETTINGS.stat().st_mode & 0o777) == (expected, 0o600)
    assert download_folder(load_settings(), "new one").exists()
    assert "new one in detail" in Path("report.html").read_text()
    assert "p" not in pages() and len(pages()) == 3


def test_a_project_renamed_or_taken_out_by_hand_can_be_followed_up(cli, two):
    SETTINGS.write_text('projects.q.source = "p.jsonl"')
    assert faultcurve.rename("p", "q")[0] == "2 issues"
    assert faultcurve.remove("other")[0] == "2 counts"
    assert rows(cli, "SELECT project FROM projects UNION SELECT project FROM runs") == [("q",)]


@pytest.mark.parametrize(
    "text",
    [
        'projects.p.source = "a"\nprojects.pp.source = "b"\nprojects.p.group = "minor"',
        '[projects]\np = { source = "a", group = "minor" }\npp.source = "b"',
        '[projects.\'p\']\nsource = "a"\ngroup = "minor"\n[gate]\n[projects.pp]\nsource = "b"',
        'projects = { p = { source = "a", group = "minor" }, pp = { source = "b" } }',
    ],
)
def test_any_spelling_of_the_settings_can_be_edited(text):
    WAREHOUSE.unlink()
    SETTINGS.write_text(text)
    faultcurve.rename("p", "q")
    projects = tomllib.loads(SETTINGS.read_text())["projects"]
    assert projects == {"q": {"source": "a", "group": "minor"}, "pp": {"source": "b"}}
    faultcurve.remove("q")
    assert (list(load_settings().projects), WAREHOUSE.exists()) == (["pp"], False)


def test_what_is_refused_or_cannot_be_published_changes_nothing(cli, two, monkeypatch):
    before = WAREHOUSE.read_bytes()
    for arguments, expected in [
        (("remove", "q"), "There are p; other"),
        (("rename", "p", "Other"), "already a project"),
        (("rename", "p", " "), "cannot be a project's name"),
        (("release", "p", "1.0", "--undo"), "The latest are v1.0"),
        (("release", "p", "v1.0", "--undo", "--date", "2024-01-01"), "takes no date"),
    ]:
        finished = cli(*arguments)
        assert (finished.code, expected in finished.err) == (2, True), finished.err
    monkeypatch.setattr(Draft, "_compacted", lambda self: Path("no/such/folder"))
    assert cli("remove", "p").code == 3
    assert (WAREHOUSE.read_bytes(), SETTINGS.read_text()) == (before, TWO)


@pytest.mark.parametrize("fails", [False, True])
def test_a_run_under_way_does_not_bring_a_removed_project_back(cli, fails):
    with Jira.simulated(4) as slow, ThreadPoolExecutor() as background:
        SETTINGS.write_text(f'projects.p = {{ source = "{slow.address}", retries = 0 }}')
        faultcurve.sync()
        with slow.silent() as asked:
            nightly = background.submit(faultcurve.run)
            assert asked.wait(120)
            faultcurve.remove("p")
            if fails:
                slow.answer = lambda request: Reply({}, 503)
        nightly.result()
    assert contents("p") == {}
    assert 'id="p"' not in Path("report.html").read_text()


def test_a_tag_under_way_follows_its_project_to_the_new_name(cli):
    with Jira.simulated(4) as slow, ThreadPoolExecutor() as background:
        SETTINGS.write_text(f'projects.p.source = "{slow.address}"')
        with slow.silent() as asked:
            tagging = background.submit(faultcurve.release, "p", "v4.0")
            assert asked.wait(120)
            faultcurve.rename("p", "q")
            faultcurve.rename("q", "r")
        tagging.result()
    assert rows(cli, "SELECT project, tag FROM release_snapshots") == [("r", "v4.0")]
    assert rows(cli, "SELECT project FROM projects") == [("r",)]


def test_a_mistyped_tag_is_warned_of_and_gives_its_faults_back(cli):
    issues = [github(n, f"2024-0{n}-15") for n in (1, 2, 3)]
    write_project(issues, 'release_dates = { "1.2.0" = 2024-01-01 }')
    assert "--undo" not in cli("release", "p", "v1.2.0").err
    before = contents("p")
    warning = cli("release", "p", "v12.0", "--date", "2024-02-01").err
    assert "warning: p: neither the tracker nor the settings know v12.0" in warning
    assert "faultcurve release p v12.0 --undo" in warning
    assert rows(cli, "SELECT count(*) FROM faults WHERE version = '1.2.0'") == [(1,)]

    assert "deleting the tag v12.0" in cli("release", "p", "v12.0", "--undo").err
    after = contents("p")
    assert len(after["runs"]) == 3
    for view in {*before, *after} - {"runs", "projects"}:
        assert after[view] == before[view], view
