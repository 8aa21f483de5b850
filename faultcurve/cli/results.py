"""Results in the terminal: each release's status, in full or briefly, and the backtest's scores."""

import logging
import shlex
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import groupby
from operator import itemgetter
from pathlib import Path

from rich.console import Console
from rich.text import Text

from faultcurve.cli.options import SETTINGS_FILE, Format
from faultcurve.cli.output import print_objects, print_rows
from faultcurve.config import Settings, load_settings
from faultcurve.exporting import printable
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
from faultcurve.report.wording import METRICS, SERIES
from faultcurve.warehouse.reading import read_warehouse
from faultcurve.warehouse.rows import Row

log = logging.getLogger(__name__)

_WIDEST = 100
_COLOURS = {"still rising": "red", "steady": "yellow", "settling": "cyan", "settled": "green"}
_OF_RELEASE = ("version", "verdict", "reason", "released_on", "is_live", "faults", "open_faults")
_OF_FORECAST = ("origin", "median", "lower", "upper", "record")


_HEADINGS = {
    "horizon_weeks": "weeks",
    "method": "method",
    "cases": "cases",
    "mean_error": "mean miss",
    "median_error": "median miss",
    "coverage": "held",
    "mean_width": "width",
    "interval_score": "score",
}


def print_status(settings: Settings, projects: Sequence[str], form: Format, every: bool) -> None:
    """The live releases, or with `every` all versions."""
    with read_warehouse(settings.warehouse) as connection:
        statuses = read_statuses(connection, chosen_names(connection, settings, projects))
    shown = [(project, project.live + (project.retired if every else [])) for project in statuses]
    if form is Format.table:
        console = Console()
        for project, releases in shown:
            _print_project(console, project, releases)
        return
    for project, _ in shown:
        for text in (*wording.alerts(project), *project.warnings):
            log.warning("%s: %s", project.project, text)
    columns = ["project", *_OF_RELEASE, "horizon_weeks", *_OF_FORECAST]
    columns += ["comparison", "change", "observed_until", "is_stale"]
    print_rows(columns, (_row(p, release) for p, releases in shown for release in releases), form)


def print_outcome(file: Path, ran: list[str]) -> None:
    """The main releases of the projects that ran, and where to go from here."""
    if not ran:
        return
    settings = load_settings(file)
    with read_warehouse(settings.warehouse) as connection:
        statuses, chain_errors = read_statuses(connection, ran), read_chain_errors(connection)
    console = Console()
    for project in statuses:
        print()
        _print_briefly(console, project)
        if project.is_count_table:
            _say(console, wording.chain_errors(chain_errors.get(project.project, {})))
    option = "" if file == SETTINGS_FILE else f" --settings {shlex.quote(str(file))}"
    print(printable(f"\nThe report is {settings.report}, and the warehouse {settings.warehouse}."))
    print(printable(f'Next: faultcurve status{option}, or faultcurve sql "FROM forecasts"{option}'))


def print_scores(scores: Sequence[Row], form: Format) -> None:
    """For reading, a table for each kind of forecast, so that it fits 80 columns."""
    if form is not Format.table:
        print_objects(scores, form)
        return
    for (project, series, metric), some in groupby(
        scores, itemgetter("project", "series", "metric")
    ):
        title = f"{project}: {METRICS[metric].lower()} of {SERIES[series]}"
        print_rows(list(_HEADINGS.values()), map(itemgetter(*_HEADINGS), some), form, title)
        print()
    if scores:
        print("A miss is in faults. Held, width and score are the 90% interval's.")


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


def _print_briefly(console: Console, project: ProjectStatus) -> None:
    releases = [*project.featured, *filter(None, [project.whole])]
    cells: dict[str, list[object]] = {
        "release": [wording.name(release) for release in releases],
        "verdict": [release.verdict for release in releases],
        "faults": [release.faults for release in releases],
        "open": [release.open_faults for release in releases],
        f"new in {HEADLINE_WEEKS} weeks": [wording.expected(each.inflow) for each in releases],
    }
    cells = {name: column for name, column in cells.items() if set(column) - {None, ""}}
    _say(console, project.project, style="bold")
    _say(console, project.description)
    if releases:
        print_rows(list(cells), zip(*cells.values(), strict=True), Format.table)
    if others := len(project.live) - len(project.featured):
        _say(console, f"and {counted(others, 'quieter live release')}")
    _say(console, wording.carried(project))
    _say(console, *wording.alerts(project))


def _print_project(
    console: Console, project: ProjectStatus, releases: Sequence[ReleaseStatus]
) -> None:
    _say(console, project.project, style="bold underline")
    _say(console, project.description)
    _say(console, wording.freshness(project, datetime.now(UTC)), wording.last_run(project))
    _say(console, wording.horizon(project), wording.carried(project))
    for alert in wording.alerts(project):
        _say(console, alert, style="bold red")
    for release in (*releases, *filter(None, [project.whole])):
        print()
        _print_release(console, release, project)
    if project.warnings:
        print()
    for warning in project.warnings:
        _say(console, "Warning:", warning, style="yellow")
    print()


def _print_release(console: Console, release: ReleaseStatus, project: ProjectStatus) -> None:
    facts = [counted(release.faults, "fault")]
    if release.open_faults is not None:
        facts.append(f"{release.open_faults:,} open")
    heading = (
        _text(wording.name(release), "bold"),
        _text(release.verdict or "", f"bold {_COLOURS.get(release.verdict or '', '')}"),
        _text(", ".join(filter(None, [*facts, wording.released(release, project)]))),
    )
    _print(console, Text("  ").join(part for part in heading if part))
    _say(console, release.reason, indent=2)
    _say(console, release.comparison, indent=2)
    _say(
        console,
        wording.outlook(release),
        release.inflow.record if release.inflow else None,
        indent=2,
    )
    if change := wording.change(release):
        _say(console, f"Since the run before: {change}.", indent=2)


def _say(console: Console, *sentences: str | None, style: str = "", indent: int = 0) -> None:
    if any(sentences):
        _print(console, _text(" ".join(filter(None, sentences)), style), indent)


def _text(words: str, style: str = "") -> Text:
    return Text(printable(" ".join(words.split())), style)


def _print(console: Console, text: Text, indent: int = 0) -> None:
    for line in text.wrap(console, min(console.width, _WIDEST) - indent):
        line.rstrip()
        console.print(Text(" " * indent) + line, soft_wrap=True)
