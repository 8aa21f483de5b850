"""The GitHub Action's own step: run one project, gate it, and write the job's summary.

action.yml restores ACTION_FOLDER/state before it, and saves that and uploads the report after it.
A tag's run can restore the default branch's cache, but no other run can restore what it saves. So
only the default branch keeps state: it sends the alerts, and takes the snapshots that last.
"""

import io
import json
import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from tempfile import NamedTemporaryFile

import tomlkit

from faultcurve.cli.app import main, terminal
from faultcurve.cli.output import printable
from faultcurve.config import Project, load_settings
from faultcurve.config.file import DEFAULT_FILE, save_text
from faultcurve.decoding import read_text
from faultcurve.errors import InputError
from faultcurve.flows.polling import Poller
from faultcurve.pipeline.projects import add_project, find_project
from faultcurve.report.escaping import as_markdown, prose_as_markdown

_DEFAULT_GATE = "--not-worse --allow-little-data"
_SUMMARY_BYTES = 1_000_000  # GitHub drops a step's summary of over 1 MiB


def given(name: str) -> str:
    return os.environ.get(name, "").strip()


def run_step() -> int:
    folder = Path(given("ACTION_FOLDER"))
    tag = given("GITHUB_REF_NAME") if given("GITHUB_REF_TYPE") == "tag" else None
    keeps_state = (
        given("GITHUB_EVENT_NAME") == "schedule"
        or given("GITHUB_REF") == f"refs/heads/{given('ACTION_DEFAULT_BRANCH')}"
    )
    try:
        flags = shlex.split(given("ACTION_GATE"))
    except ValueError as error:
        raise InputError(f"Mend the input `gate`: {error}.") from None
    with own_settings(folder, sends_alerts=keeps_state) as (file, project):
        os.environ["FAULTCURVE_SETTINGS"] = str(file)
        if not (flags or project.gate.has_thresholds):
            flags = _DEFAULT_GATE.split()
        subject = [project.name, *filter(None, [tag])]
        if keeps_state:
            append("GITHUB_OUTPUT", "save=true\n")
            snapshot_new_tags(file)
        status = command("release" if tag else "run", "--", *subject)
        if status:
            summary = "## The run failed, so nothing was gated\n\nThe job's log says why.\n\n"
        else:
            status, checks = captured("gate", *flags, "--format", "json", "--", *subject)
            summary = gate_summary(" ".join(subject), status, json.loads(checks or "[]"))
        if load_settings(file).warehouse.exists():
            summary += captured("report", "--markdown")[1]
            if captured("report")[0] == 0:
                append("GITHUB_OUTPUT", f"report={folder / 'report.html'}\n")
    append("GITHUB_STEP_SUMMARY", summary.encode()[:_SUMMARY_BYTES].decode(errors="ignore"))
    return status


@contextmanager
def own_settings(folder: Path, *, sends_alerts: bool) -> Iterator[tuple[Path, Project]]:
    """The user's settings for one project alone, beside theirs so that relative paths hold."""
    theirs = Path(given("ACTION_SETTINGS") or DEFAULT_FILE)
    if given("ACTION_SETTINGS") and not theirs.is_file():
        raise InputError(f"There is no {theirs}. Put a step with actions/checkout before this one.")
    load_settings(theirs)  # so that a mistake is told under their file's name
    with NamedTemporaryFile(dir=theirs.parent, prefix=".faultcurve-", suffix=".toml") as temporary:
        file = Path(temporary.name)
        save_text(file, read_text(theirs) if theirs.is_file() else "")
        name = chosen_project(file).name
        values = tomlkit.parse(read_text(file)).unwrap()
        own = values["projects"][name]
        if not sends_alerts:
            own["notify"] = []
        elif given("ACTION_NOTIFY"):
            own["notify"] = ["$ACTION_NOTIFY"]
        values.pop("dask_scheduler", None)
        values |= {
            "warehouse": str(folder / "state" / "faultcurve.duckdb"),
            "report": str(folder / "report.html"),
            "pages": "",
            "projects": {name: own},
        }
        save_text(file, tomlkit.dumps(values))
        yield file, load_settings(file).project(name)


def chosen_project(file: Path) -> Project:
    settings = load_settings(file)
    if wanted := given("ACTION_PROJECT"):
        return find_project(settings, wanted) or add_project(file, wanted)
    if len(settings.projects) == 1:
        return settings.chosen()[0]
    repository = f"{given('GITHUB_SERVER_URL')}/{given('GITHUB_REPOSITORY')}"
    return add_project(file, repository, values={"tracker": "github"})


def snapshot_new_tags(file: Path) -> None:
    def release(project: str, tag: str) -> bool:
        captured("release", "--", project, tag)
        return True  # one that fails is due again at the next run

    Poller(file, release).poll()


def gate_summary(subject: str, status: int, checks: list[dict[str, str]]) -> str:
    if not checks:
        return f"## {as_markdown(subject)} could not be gated\n\nThe job's log says why.\n\n"
    outcome = f"{subject} {'fails' if status else 'passes'} the gate"
    print(printable(f"{outcome}."))
    lines = [f"## {as_markdown(outcome)}", "", "| Check | Result | Why |", "|---|---|---|"]
    for check in checks:
        result = "passed" if check["passed"] else "**failed**"
        lines.append(f"| {check['check']} | {result} | {prose_as_markdown(check['reason'])} |")
    return "\n".join(lines) + "\n\n"


def command(*arguments: str) -> int:
    try:
        main(list(arguments))
    except SystemExit as ended:
        return int(ended.code or 0)
    return 0


def captured(*arguments: str) -> tuple[int, str]:
    with redirect_stdout(io.StringIO()) as output:
        return command(*arguments), output.getvalue()


def append(variable: str, text: str) -> None:
    with Path(given(variable)).open("a", encoding="utf-8") as stream:
        stream.write(text)


if __name__ == "__main__":
    with terminal():
        sys.exit(run_step())
