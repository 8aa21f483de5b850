"""Each release's status in the terminal: in full for `status`, and briefly after a run."""

import logging
import shlex
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from rich.console import Console
from rich.text import Text

from faultcurve.cli.options import SETTINGS_FILE, Format
from faultcurve.cli.output import print_rows, printable
from faultcurve.config import Settings, load_settings
from faultcurve.pipeline.runner import RunResult
from faultcurve.plurals import counted
from faultcurve.report import wording
from faultcurve.report.project_data import read_chain_errors
from faultcurve.report.status import (
    HEADLINE_WEEKS,
    ProjectStatus,
    ReleaseStatus,
    chosen_names,
    read_statuses,
)
from faultcurve.warehouse.reading import read_warehouse

log = logging.getLogger(__name__)

_WIDEST = 100
_COLOURS = {"still rising": "red", "steady": "yellow", "settling": "cyan", "settled": "green"}
_OF_RELEASE = ("version", "verdict", "reason", "released_on", "is_live", "faults", "open_faults")
_OF_FORECAST = ("origin", "median", "lower", "upper", "record")


def print_status(settings: Settings, projects: Sequence[str], form: Format, every: bool) -> None:
    """The live releases, or with `every` all versions."""
    with read_warehouse(settings.warehouse) as connection:
        statuses = read_statuses(connection, chosen_names(connection, settings, projects))
    shown = [(project, project.live + (project.retired if every else [])) for project in statuses]
    if form is Format.table:
        for project, releases in shown:
            _print_project(project, releases)
        return
    for project, _ in shown:
        for text in (*wording.alerts(project), *project.warnings):
            log.warning("%s: %s", project.project, text)
    columns = ["project", *_OF_RELEASE, "horizon_weeks", *_OF_FORECAST]
    columns += ["comparison", "change", "observed_until", "is_stale"]
    print_rows(columns, (_row(p, release) for p, releases in shown for release in releases), form)


def print_outcome(file: Path, result: RunResult) -> None:
    """The main releases of the projects that ran, and where to go from here."""
    if not (ran := [item.project for item in result.projects if item.error is None]):
        return
    settings = load_settings(file)
    with read_warehouse(settings.warehouse) as connection:
        for project in read_statuses(connection, ran):
            print()
            _print_briefly(project)
            if project.is_count_table:
                _say(wording.chain_errors(read_chain_errors(connection, project.project)))
    option = "" if file == SETTINGS_FILE else f" --settings {shlex.quote(str(file))}"
    print(printable(f"\nThe report is {settings.report}, and the warehouse {settings.warehouse}."))
    print(printable(f'Next: faultcurve status{option}, or faultcurve sql "FROM forecasts"{option}'))


def _row(project: ProjectStatus, release: ReleaseStatus) -> list[object]:
    return [
        project.project,
        *(getattr(release, name) for name in _OF_RELEASE),
        release.inflow and HEADLINE_WEEKS,
        *(getattr(release.inflow, name, None) for name in _OF_FORECAST),
        release.comparison,
        wording.change(release) or None,
        project.observed_until,
        project.is_stale,
    ]


def _print_briefly(project: ProjectStatus) -> None:
    releases = [*project.featured, *filter(None, [project.whole])]
    cells: dict[str, list[object]] = {
        "release": [wording.name(release) for release in releases],
        "verdict": [release.verdict for release in releases],
        "faults": [release.faults for release in releases],
        "open": [release.open_faults for release in releases],
        f"new in {HEADLINE_WEEKS} weeks": [wording.expected(each.inflow) for each in releases],
    }
    cells = {name: column for name, column in cells.items() if set(column) - {None, ""}}
    _say(project.project, style="bold")
    _say(project.description)
    if releases:
        print_rows(list(cells), zip(*cells.values(), strict=True), Format.table)
    if others := len(project.live) - len(project.featured):
        _say(f"and {counted(others, 'quieter live release')}")
    _say(wording.carried(project))
    _say(*wording.alerts(project))


def _print_project(project: ProjectStatus, releases: Sequence[ReleaseStatus]) -> None:
    _say(project.project, style="bold underline")
    _say(project.description)
    _say(wording.freshness(project, datetime.now(UTC)), wording.last_run(project))
    _say(wording.horizon(project), wording.carried(project))
    for alert in wording.alerts(project):
        _say(alert, style="bold red")
    for release in (*releases, *filter(None, [project.whole])):
        print()
        _print_release(release, project)
    if project.warnings:
        print()
    for warning in project.warnings:
        _say("Warning:", warning, style="yellow")
    print()


def _print_release(release: ReleaseStatus, project: ProjectStatus) -> None:
    facts = [counted(release.faults, "fault")]
    if release.open_faults is not None:
        facts.append(f"{release.open_faults:,} open")
    heading = (
        _text(wording.name(release), "bold"),
        _text(release.verdict or "", f"bold {_COLOURS.get(release.verdict or '', '')}"),
        _text(", ".join(filter(None, [*facts, wording.released(release, project)]))),
    )
    _print(Text("  ").join(part for part in heading if part))
    _say(release.reason, indent=2)
    _say(release.comparison, indent=2)
    _say(wording.outlook(release), release.inflow.record if release.inflow else None, indent=2)
    if change := wording.change(release):
        _say(f"Since the run before: {change}.", indent=2)


def _say(*sentences: str | None, style: str = "", indent: int = 0) -> None:
    if any(sentences):
        _print(_text(" ".join(filter(None, sentences)), style), indent)


def _text(words: str, style: str = "") -> Text:
    return Text(printable(" ".join(words.split())), style)


def _print(text: Text, indent: int = 0) -> None:
    console = Console()
    for line in text.wrap(console, min(console.width, _WIDEST) - indent):
        line.rstrip()
        console.print(Text(" " * indent) + line, soft_wrap=True)
