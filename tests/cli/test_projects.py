"""Adding projects, and what bad input does to a run."""

import json
import tomllib
from pathlib import Path

import pytest

import faultcurve
from tests.payloads import jira, rows, synced

SETTINGS, WAREHOUSE = Path("faultcurve.toml"), Path("faultcurve.duckdb")


def export(name, count=2):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("".join(json.dumps(jira(n, "2024-01-02")) + "\n" for n in range(count)))
    return name


def projects():
    return tomllib.loads(SETTINGS.read_text())["projects"]


def test_add_keeps_comments_and_takes_any_setting(cli):
    SETTINGS.write_text("# Our projects\nretention_days = 30\n")
    options = ["--include", r"^\d", "--set", "group=minor", "--set", "fit.min_faults=5"]
    assert cli("add", export("My Bugs.jsonl"), *options).code == 0
    assert SETTINGS.read_text().startswith("# Our projects\n")
    assert projects() == {
        "my-bugs": {
            "source": "My Bugs.jsonl",
            "include": r"^\d",
            "group": "minor",
            "fit": {"min_faults": 5},
        }
    }


def test_adding_a_source_again_updates_it_and_a_namesake_gets_its_own_name(cli):
    cli("add", export("a/bugs.jsonl"))
    cli("add", export("b/bugs.jsonl"))
    cli("add", Path("a/bugs.jsonl").absolute(), "--split", "fixed")
    assert projects() == {
        "bugs": {"source": "a/bugs.jsonl", "split": "fixed"},
        "bugs-2": {"source": "b/bugs.jsonl"},
    }
    assert cli("add", "b/bugs.jsonl", "--name", "bugs").code == 2


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["missing.json"], "There is no file or folder missing.json"),
        (["~nobody-here.csv"], "There is no file"),
        (["x" * 5000], "There is no file"),
        ([""], "There is no file"),
        (["github.com/a/b"], "https://"),
        (["p.jsonl", "--include", "a{99999999999999999999}"], "not a regular expression"),
        (["p.jsonl", "--include", "("], "not a regular expression"),
        (["p.jsonl", "--split", "label"], "label_pattern"),
        (["p.jsonl", "--set", "grup=minor"], "did you mean group"),
        (["p.jsonl", "--releases", "missing.csv"], "missing.csv"),
    ],
)
def test_a_bad_add_writes_nothing(cli, arguments, expected):
    export("p.jsonl")
    finished = cli("add", *arguments)
    assert finished.code == 2
    assert expected in finished.err
    assert not SETTINGS.exists()


@pytest.mark.parametrize("argument", ["nonesuch", "missing.json", "broken.json"])
def test_bad_input_is_one_message_and_changes_nothing(cli, argument):
    synced(cli, [jira(1, "2024-01-02")])
    Path("broken.json").write_text('{"issues": [{"id": ')
    before = SETTINGS.read_text().strip(), WAREHOUSE.read_bytes()
    finished = cli("run", argument)
    assert finished.code == 2
    assert finished.err.count("error:") == 1
    assert argument in finished.err
    assert (SETTINGS.read_text().strip(), WAREHOUSE.read_bytes()) == before


def test_any_page_of_a_project_is_the_same_source_and_its_tables_grow(cli):
    cli("add", "https://jira.example/browse/APP-1", "--set", "release_dates.1.0=2024-01-01")
    cli("add", "https://jira.example/projects/app/", "--set", "release_dates.1.1=2024-02-01")
    assert {name: list(table["release_dates"]) for name, table in projects().items()} == {
        "app": ["1.0", "1.1"]
    }


@pytest.mark.parametrize("day", ["0001-01-01", "9999-12-31"])
def test_a_date_centuries_away_is_refused_before_anything_is_written(cli, day):
    finished = cli("run", export("p.jsonl"), "--as-of", day)
    assert (finished.code, day in finished.err, SETTINGS.exists()) == (2, True, False)


def test_one_projects_failure_keeps_its_figures_and_does_not_stop_the_others(cli):
    assert cli("sync", export("a.jsonl"), export("b.jsonl")).code == 0
    Path("a.jsonl").unlink()
    export("b.jsonl", 3)
    assert cli("sync").code == 2
    query = "SELECT project, is_stale, count(*) FROM faults JOIN projects USING (project)"
    assert rows(cli, query + " GROUP BY ALL ORDER BY 1") == [("a", True, 2), ("b", False, 3)]
    assert rows(cli, "SELECT project FROM runs WHERE status = 'failed'") == [("a",)]


def test_paths_follow_the_settings_file(cli):
    assert cli("sync", export("data/a.jsonl"), "--settings", "team/q.toml").code == 0
    assert Path("team/faultcurve.duckdb").exists()
    assert cli("sql", "FROM faults", "--settings", "team/q.toml").code == 0


def test_the_pipeline_is_callable_from_python(cli):
    assert faultcurve.add(export("a.jsonl"), name="ours", group="minor") == "ours"
    run_id = faultcurve.run("ours", as_of="2024-01-08")
    assert faultcurve.query("SELECT run_id FROM runs").run_id.tolist() == [run_id]
    assert faultcurve.sync() > run_id
    faultcurve.release("ours", "v1.0", released_on="2024-01-03")
    assert rows(cli, "SELECT tag, released_on FROM release_snapshots") == [("v1.0", "2024-01-03")]
    with pytest.raises(faultcurve.InputError, match="no project 'theirs'"):
        faultcurve.run("theirs")
