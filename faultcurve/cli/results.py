"""Results in the terminal: each release's status, in full or briefly, and the backtest's scores."""

import logging
import shlex
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

from faultcurve.cli.options import SETTINGS_FILE, Format
from faultcurve.cli.output import print_objects, print_rows, printable
from faultcurve.config import load_settings
from faultcurve.plurals import counted
from faultcurve.report import wording
from faultcurve.report.headlines import Headline, read_headlines
from faultcurve.report.project_data import read_chain_errors
from faultcurve.report.status import HEADLINE_WEEKS, ProjectStatus, ReleaseStatus, read_chosen
from faultcurve.warehouse.reading import read_warehouse
from faultcurve.warehouse.rows import Row, select

if TYPE_CHECKING:
    from faultcurve.pipeline.runner import RunResult

log = logging.getLogger(__name__)

_Line = tuple[Text, int] | None  # with its indent; None prints nothing

_BLANK = (Text(), 0)
_WIDEST = 100
_MOST_AFTER_RUN = 5  # projects with more than a line each: more would scroll out of sight
_COLOURS = {"still rising": "red", "steady": "yellow", "settling": "cyan", "settled": "green"}
_COLOURS |= {"worse than usual": "red", "as usual": "cyan", "better than usual": "green"}
_OF_RELEASE = ("version", "verdict", "reason", "released_on", "is_live", "faults", "open_faults")
_OF_FORECAST = ("origin", "median", "lower", "upper", "record")
_OF_OUTLOOK = {
    "rating": "rating",
    "rating_reason": "reason",
    "early_faults": "faults_so_far",
    "early_median": "median",
    "early_lower": "lower",
    "early_upper": "upper",
    "usual": "usual",
    "chance_worse": "chance_worse",
}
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


def print_status(file: Path, projects: Sequence[str], form: Format, every: bool) -> None:
    """The live releases, or with `every` all versions."""
    settings = load_settings(file)
    with read_warehouse(settings.warehouse) as connection:
        statuses = read_chosen(connection, settings, projects)
        headlines = read_headlines(connection, statuses) if form is Format.table else {}
    shown = [(project, project.live + (project.retired if every else [])) for project in statuses]
    if form is Format.table:
        console = Console()
        if len(statuses) > 1:
            _print_at_a_glance(statuses)
            print()
        for project, releases in shown:
            _print(console, _in_full(project, headlines[project.project], releases))
        return
    for project, _ in shown:
        for text in (*wording.alerts(project), *project.warnings):
            log.warning("%s: %s", project.project, text)
    columns = ["project", *_OF_RELEASE, "horizon_weeks", *_OF_FORECAST]
    columns += ["comparison", "change", "observed_until", "is_stale"]
    columns += [*_OF_OUTLOOK, "planned_on", "severe_open", "project_open", "project_severe_open"]
    rows = [_row(project, release) for project, releases in shown for release in releases]
    for project in statuses:
        if project.synced_at is None and project.last_error:
            failed = {"project": project.project, "verdict": "not judged", "is_stale": True}
            rows.append([*map((failed | {"reason": wording.alerts(project)[0]}).get, columns)])
    print_rows(columns, rows, form)


def print_outcome(file: Path, ran: list[str], result: "RunResult") -> None:
    """The main releases of the projects that ran, and where to go from here."""
    settings = load_settings(file)
    with read_warehouse(settings.warehouse, settings.workers) as connection:
        reported = {project.project: project for project in result.reported or ()}
        if reported.keys() >= set(ran):
            statuses = sorted(map(reported.__getitem__, ran), key=lambda p: p.is_count_table)
        else:
            statuses = read_chosen(connection, settings, ran)
        errors = read_chain_errors(connection)
        detailed = statuses if len(statuses) <= _MOST_AFTER_RUN else []
        headlines = read_headlines(connection, detailed)
    console = Console()
    if len(statuses) > 1:
        print()
        _print_at_a_glance(statuses)
    for project in detailed:
        print()
        _print(console, [_line(project.project, style="bold"), _line(project.description)])
        for headline in headlines[project.project]:
            _print(console, [*_headline(headline), _BLANK])
        _print_featured(project)
        others = len(project.live) - len(project.featured)
        notes = (
            f"and {counted(others, 'quieter live release')}" if others else "",
            wording.unversioned(project),
            wording.carried(project),
            " ".join(wording.alerts(project)),
            wording.chain_errors(errors.get(project.project, {})) if project.is_count_table else "",
        )
        _print(console, map(_line, notes))
    if not detailed:
        _print(console, (_line(f"{p.project}:", a) for p in statuses for a in wording.alerts(p)))
    option = "" if file == SETTINGS_FILE else f" --settings {shlex.quote(str(file))}"
    print()
    print(printable(f"The report is {settings.report}, and the warehouse {settings.warehouse}."))
    if settings.pages and len(settings.projects) > 1:
        print(printable(f"Each project has a page of its own: {settings.pages / 'index.html'}."))
    print(printable(f'Next: faultcurve status{option}, or faultcurve sql "FROM forecasts"{option}'))


def print_release(file: Path, name: str, tag: str) -> None:
    """The tagged release as it stands now, or the leading ones if the tag stands for none."""
    settings = load_settings(file)
    with read_warehouse(settings.warehouse) as connection:
        (project,) = read_chosen(connection, settings, [name])
        query = "SELECT version FROM release_snapshots WHERE project = ? AND tag = ?"
        version = next((row["version"] for row in select(connection, query, [name, tag])), None)
        headlines = read_headlines(connection, [project], version)[name]
    lines = [line for headline in headlines for line in _headline(headline)]
    _print(Console(), [*lines, *_alerts(project)])


def print_scores(scores: Sequence[Row], form: Format) -> None:
    """For reading, a table for each kind of forecast, so that it fits 80 columns."""
    if form is not Format.table:
        print_objects(scores, form)
        return
    for (project, series, metric), some in groupby(
        scores, itemgetter("project", "series", "metric")
    ):
        title = f"{project}: {wording.METRICS[metric].lower()} of {wording.SERIES[series]}"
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
        *(getattr(release.outlook, name, None) for name in _OF_OUTLOOK.values()),
        release.planned_on,
        release.severe_open,
        project.whole and project.whole.open_faults,
        project.whole and project.whole.severe_open,
    ]


def _print_featured(project: ProjectStatus) -> None:
    releases = [*project.featured, *filter(None, [project.whole])]
    cells: dict[str, list[object]] = {
        "release": [wording.name(release) for release in releases],
        "outlook": [wording.rating(release) for release in releases],
        "verdict": [wording.verdict(release) for release in releases],
        "faults": [release.faults for release in releases],
        "open": [release.open_faults for release in releases],
        f"new in {HEADLINE_WEEKS} weeks": [wording.expected(each.inflow) for each in releases],
    }
    _print_columns(cells)


def _print_at_a_glance(projects: Sequence[ProjectStatus]) -> None:
    lines = [wording.at_a_glance(project) for project in projects]
    _print_columns({heading.lower(): [line[heading] for line in lines] for heading in lines[0]})


def _print_columns(cells: dict[str, list[object]]) -> None:
    """Without those that are empty."""
    if cells := {name: column for name, column in cells.items() if set(column) - {None, ""}}:
        print_rows(list(cells), zip(*cells.values(), strict=True), Format.table)


def _headline(headline: Headline) -> Iterator[_Line]:
    release, project = headline.release, headline.project
    rating = _judgement(release, wording.rating(release), release.rating)
    name = _line(wording.name(release), style="bold")
    yield _joined(name, rating, _line(wording.role(release, project)))
    yield _line(wording.answer(release, project), indent=2)
    yield _line(wording.backlog(headline), indent=2)
    for fault in headline.severe:
        yield _line(
            fault["name"], fault["title"], f"({wording.reported(fault)})", fault["url"], indent=4
        )
    yield _line(wording.unlisted(headline), indent=4)
    yield _line(wording.wider_backlog(headline), indent=2)
    yield _line(wording.components(headline), indent=2)
    yield _line(wording.fixes(headline), indent=2)
    yield _line(wording.trust(release, project), indent=2)


def _alerts(project: ProjectStatus) -> list[_Line]:
    return [_line(alert, style="bold red") for alert in wording.alerts(project)]


def _in_full(
    project: ProjectStatus, headlines: Sequence[Headline], releases: Sequence[ReleaseStatus]
) -> Iterator[_Line]:
    yield _line(project.project, style="bold underline")
    yield _line(project.description)
    yield _line(wording.freshness(project, datetime.now(UTC)), wording.last_run(project))
    yield from _alerts(project)
    for headline in headlines:
        yield from (_BLANK, *_headline(headline))
    yield _BLANK if headlines else None
    yield _line(wording.unplanned(project))
    yield _line(wording.counting(project))
    yield _line(wording.unversioned(project))
    yield _line(wording.horizon(project), wording.carried(project))
    for release in (*releases, *filter(None, [project.whole])):
        yield from (_BLANK, _heading(release, project))
        if release.outlook and not any(release is each.release for each in headlines):
            yield _line(
                f"{wording.rating(release).capitalize()}:", release.outlook.reason, indent=2
            )
        yield _line(release.reason, indent=2)
        yield _line(release.comparison, indent=2)
        is_led = release.version is None or release in project.featured  # the rest repeat theirs
        record = release.inflow.record if release.inflow and is_led else None
        yield _line(wording.forecast(release), record, indent=2)
        if change := wording.change(release):
            yield _line(f"Since the run before: {change}.", indent=2)
    yield _BLANK if project.warnings else None
    yield from (_line("Warning:", warning, style="yellow") for warning in project.warnings)
    yield _BLANK


def _heading(release: ReleaseStatus, project: ProjectStatus) -> _Line:
    still_open = "" if release.open_faults is None else f"{release.open_faults:,} open"
    facts = (counted(release.faults, "fault"), still_open, wording.released(release, project))
    return _joined(
        _line(wording.name(release), style="bold"),
        _judgement(release, wording.verdict(release), release.verdict),
        _line(", ".join(filter(None, facts))),
    )


def _judgement(release: ReleaseStatus, words: str, value: str | None) -> _Line:
    return _line(words, style=f"bold {_COLOURS.get(wording.tone(release, value), '')}")


def _joined(*parts: _Line) -> _Line:
    return Text("  ").join(part[0] for part in parts if part), 0


def _line(*sentences: str | None, style: str = "", indent: int = 0) -> _Line:
    words = " ".join(filter(None, sentences)).split()
    return (Text(printable(" ".join(words)), style), indent) if words else None


def _print(console: Console, lines: Iterable[_Line]) -> None:
    """In one call, as each costs far more than a line does."""
    width, wrapped = min(console.width, _WIDEST), []
    for text, indent in filter(None, lines):
        for line in text.wrap(console, width - indent):
            line.rstrip()
            wrapped.append(Text(" " * indent) + line)
    if wrapped:
        console.print(Text("\n").join(wrapped), soft_wrap=True)
