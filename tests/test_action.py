"""The Action's step, with its variables as action.yml gives them, against the stand-in GitHub."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import pytest
from ruamel.yaml import YAML

from faultcurve.warehouse.reading import read_warehouse
from tests.trackers import GitHub, Reply
from tests.trackers.inbox import Inbox
from tests.warehouses import start_warehouse

ROOT = Path(__file__).parents[1]
ACTION = YAML(typ="safe").load(ROOT / "action.yml")
STEPS = ACTION["runs"]["steps"]
TOKEN = "simulated-token-0123456789"


@dataclass
class Job:
    code: int
    log: str
    summary: str
    outputs: dict


class Runner:
    """Gives each job an empty machine, and the cache that the default branch last saved."""

    def __init__(self, folder, github, capsys):
        self.github, self.capsys = github, capsys
        self.temp, self.cache = folder / "temp", folder / "cache"
        self.cache.mkdir()
        start_warehouse(self.cache / "faultcurve.duckdb")

    def job(self, ref="refs/heads/main", event="schedule", **inputs):
        context = {f"inputs.{name}": "" for name in ACTION["inputs"]}
        context |= {"inputs.token": TOKEN, "inputs.name": ACTION["inputs"]["name"]["default"]}
        context |= {f"inputs.{name}": value for name, value in inputs.items()}
        context |= {"runner.temp": self.temp, "github.event.repository.default_branch": "main"}

        def filled(text):
            return re.sub(r"\$\{\{ (\S+) \}\}", lambda found: str(context[found[1]]), text)

        (step,) = (step for step in STEPS if step.get("id") == "run")
        (state,) = {filled(s["with"]["path"]) for s in STEPS if "/cache/" in s.get("uses", "")}
        shutil.rmtree(self.temp, ignore_errors=True)
        shutil.copytree(self.cache, state)
        summary, output = self.temp / "summary", self.temp / "output"
        summary.touch()
        output.touch()
        variables = {name: filled(value) for name, value in step["env"].items()} | {
            "GITHUB_SERVER_URL": self.github.url,
            "GITHUB_REPOSITORY": self.github.repository,
            "GITHUB_EVENT_NAME": event,
            "GITHUB_REF": ref,
            "GITHUB_REF_NAME": ref.split("/", 2)[2],
            "GITHUB_REF_TYPE": "tag" if "/tags/" in ref else "branch",
            "GITHUB_STEP_SUMMARY": str(summary),
            "GITHUB_OUTPUT": str(output),
        }
        script = re.search(r"GITHUB_ACTION_PATH/(\S+)\"", step["run"])[1]
        with patch.dict(os.environ, variables), pytest.raises(SystemExit) as ended:
            runpy.run_path(str(ROOT / script), run_name="__main__")
        outputs = dict(line.split("=", 1) for line in output.read_text().splitlines())
        if outputs.get("save") == "true":
            shutil.copytree(state, self.cache, dirs_exist_ok=True)
        log = "".join(self.capsys.readouterr())
        return Job(ended.value.code, log, summary.read_text(), outputs)

    def saved(self, query):
        with read_warehouse(self.cache / "faultcurve.duckdb") as connection:
            return connection.execute(query).fetchall()


@pytest.fixture
def runner(cli, tmp_path, capsys):
    with GitHub.simulated(12, token=TOKEN, private=True) as github:
        yield Runner(tmp_path, github, capsys)


def test_a_night_then_a_tag_then_a_night(runner):
    github = runner.github
    night = runner.job()
    assert night.code == 0, night.log
    assert night.summary.startswith("## widget passes the gate")
    assert "Release reliability: widget" in Path(night.outputs["report"]).read_text()

    github.served.clear()
    new = github.report()
    github.advance(hours=2)
    github.add_tag("v5.0")
    tag = runner.job("refs/tags/v5.0", "push", gate="--max-open 0 --allow-little-data")
    assert (tag.code, github.served) == (1, [new]), tag.log
    assert tag.summary.startswith("## widget v5.0 fails the gate")
    assert "| open | **failed** |" in tag.summary and "### v5.0" in tag.summary
    assert "save" not in tag.outputs and Path(tag.outputs["report"]).exists()
    assert "--undo" not in tag.log and tag.log.count("fails on open") == 1

    assert runner.job().code == 0
    assert runner.saved("SELECT tag FROM release_snapshots") == [("v5.0",)]
    assert sorted(path.name for path in Path().iterdir()) == ["cache", "temp"]
    for file in filter(Path.is_file, Path().rglob("*")):
        assert TOKEN.encode() not in file.read_bytes(), file


def test_other_projects_are_left_out_and_only_the_default_branch_alerts(runner):
    Path("faultcurve.toml").write_text(f"""
        projects.private.source = "private.csv"
        projects.ours = {{ source = "{runner.github.address}", retries = 0 }}
    """)
    runner.github.intercept = lambda request: Reply({"message": "\n::error::boom"}, 500)
    with Inbox() as inbox:
        tag = runner.job("refs/tags/v5.0", "push", notify=inbox.address)
        assert (tag.code, inbox.take()) == (3, [])
        night, _ = (runner.job(notify=inbox.address) for _ in range(2))
        assert inbox.titles() == ["ours: its run failed"]
    assert night.code == 3 and "nothing was gated" in night.summary
    report = Path(night.outputs["report"]).read_text()
    assert "its first run failed" in report and "private" not in report + night.summary
    assert not re.search(r"(?m)^\s*::", night.log)


def test_settings_that_were_not_checked_out_are_one_message(runner):
    job = runner.job(settings="ci/faultcurve.toml")
    assert (job.code, "actions/checkout" in job.log, runner.github.requests) == (2, True, [])


def test_no_input_is_written_into_a_shell_line():
    assert [step for step in STEPS if "${{" in step.get("run", "")] == []


def test_the_manual_lists_every_input_and_the_readme_has_a_valid_workflow(tmp_path):
    manual = (ROOT / "docs" / "operations.md").read_text()
    assert [name for name in ACTION["inputs"] if f"| `{name}` |" not in manual] == []
    workflow = re.search(r"```yaml\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    (step,) = YAML(typ="safe").load(workflow)["jobs"]["reliability"]["steps"]
    assert step["with"].keys() <= ACTION["inputs"].keys()
    (file := tmp_path / "workflow.yml").write_text(workflow)
    linter = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "github-workflows"]
    subprocess.run([*linter, file], check=True)
