"""The commands that add and remove projects, and take them through the pipeline."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from faultcurve.cli.options import (
    SETTINGS_FILE,
    AsOfOption,
    Format,
    FormatOption,
    ProjectsArgument,
    SettingsOption,
)
from faultcurve.cli.output import printable
from faultcurve.errors import InputError
from faultcurve.records import TrackerName

if TYPE_CHECKING:
    from faultcurve.pipeline.job import Request
    from faultcurve.pipeline.runner import RunResult


def demo(settings: SettingsOption = SETTINGS_FILE) -> None:
    """Run the whole pipeline offline, on published counts and a simulated tracker."""
    from faultcurve.demo import lay_out_demo

    run(settings=lay_out_demo(settings))


def add(
    source: Annotated[
        str, typer.Argument(help="A file, a folder, or a tracker's address from your browser.")
    ],
    name: Annotated[str | None, typer.Option(help="Default: taken from the source.")] = None,
    tracker: Annotated[
        TrackerName | None, typer.Option(help="Only needed when the source does not tell.")
    ] = None,
    split: Annotated[
        Literal["affected", "fixed", "window", "label", "reported"] | None,
        typer.Option(help="How each fault is given to one version."),
    ] = None,
    include: Annotated[
        str | None, typer.Option(metavar="RE", help="Keep only versions that match.")
    ] = None,
    releases: Annotated[
        str | None, typer.Option(metavar="CSV", help="A file of release dates: tag,date.")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Any other setting of the project."),
    ] = None,
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Add a project to the settings."""
    from faultcurve.pipeline.projects import add_project

    values = {"tracker": tracker, "split": split, "include": include, "releases": releases}
    for assignment in assignments or []:
        _assign(values, assignment)
    project = add_project(settings, source, name, values)
    print(printable(f"{project.name} is in {settings}. Next: faultcurve run {project.name}"))


def run(
    projects: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PROJECT or SOURCE]...", help="Default: every project."),
    ] = None,
    as_of: AsOfOption = None,
    offline: Annotated[
        bool, typer.Option("--offline", help="Ask no tracker: use the issues already stored.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Work everything out again, ignoring the cache.")
    ] = False,
    prefect: Annotated[
        bool,
        typer.Option("--prefect", help="Run as a Prefect flow, as when PREFECT_API_URL is set."),
    ] = False,
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Sync, count, fit, forecast, publish and report. A new source is added first."""
    from faultcurve.cli.results import print_outcome
    from faultcurve.pipeline.job import Request

    request = Request("run", tuple(projects or ()), as_of and as_of.date(), offline, force=force)
    _execute(settings, request, partial(print_outcome, settings), prefect=prefect)


def sync(
    projects: ProjectsArgument = None,
    full: Annotated[
        bool,
        typer.Option("--full", help="Read everything again, and find deleted or moved issues."),
    ] = False,
    as_of: AsOfOption = None,
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Sync, count and publish, without fitting."""
    from faultcurve.pipeline.job import Request

    _execute(settings, Request("sync", tuple(projects or ()), as_of and as_of.date(), full=full))


def backtest(
    projects: ProjectsArgument = None,
    offline: Annotated[
        bool, typer.Option("--offline", help="Use the stored issues without syncing first.")
    ] = False,
    form: FormatOption = Format.table,
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Make the forecasts of the past again, and score them beside simple baselines."""
    from faultcurve.api import backtest_scores
    from faultcurve.cli.results import print_scores
    from faultcurve.pipeline.job import Request

    request = Request("backtest", tuple(projects or ()), offline=offline)
    _execute(settings, request, lambda ran, _: print_scores(backtest_scores(settings, ran), form))


def release(
    project: Annotated[str, typer.Argument(help="A project's name, or a source to add first.")],
    tag: Annotated[str, typer.Argument(help="Such as v1.2.0, release-1.2.0 or 1.2.0.")],
    day: Annotated[
        datetime | None,
        typer.Option(
            "--date",
            formats=["%Y-%m-%d"],
            metavar="DATE",
            help="The day of the release, if the tracker has none (YYYY-MM-DD). Default: now.",
        ),
    ] = None,
    undo: Annotated[
        bool, typer.Option("--undo", help="Delete the tag and its snapshot, and count again.")
    ] = False,
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Run a project for a release tag, and freeze a snapshot of its counts, fits and forecasts."""
    from faultcurve.cli.results import print_release
    from faultcurve.pipeline.job import Request

    request = Request.for_tag(project, tag, day and day.date(), undo=undo)
    _execute(settings, request, lambda ran, _: print_release(settings, ran[0], request.tag or tag))


def remove(
    project: Annotated[str, typer.Argument(help="The project's name.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only say what would be deleted.")
    ] = False,
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Delete a project from the settings and the warehouse, with its history and snapshots."""
    from faultcurve import api

    held = api.remove(project, dry_run=dry_run, settings=settings)
    print(printable(f"{'Would remove' if dry_run else 'Removed'} {project}: {', '.join(held)}."))


def rename(
    old: Annotated[str, typer.Argument(help="The project's name.")],
    new: Annotated[str, typer.Argument(help="Its new name.")],
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Rename a project, with its history and snapshots."""
    from faultcurve import api

    moved = api.rename(old, new, settings=settings)
    print(printable(f"Renamed {old} to {new}: {', '.join(moved)}."))


def serve(settings: SettingsOption = SETTINGS_FILE) -> None:
    """Run every night and on every new tag, on Prefect, until stopped.

    Uses the server at PREFECT_API_URL, or else starts one on loopback. The schedule, polling and
    the GitHub webhook are set in the settings' `serve` table.
    """
    from faultcurve.flows.service import serve

    serve(settings)


def _assign(values: dict[str, Any], assignment: str) -> None:
    """A dotted name reaches into a table. The value is TOML if it parses as such, else text."""
    import tomllib

    name, equals, text = assignment.partition("=")
    if not equals:
        raise InputError(f"--set {assignment} needs a value, as in --set group=minor.")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text
    table, dot, key = name.strip().partition(".")
    if not dot:
        values[table] = value
    elif isinstance(values.setdefault(table, {}), dict):
        values[table][key] = value
    else:
        raise InputError(f"--set {assignment}: {table} is not a table of settings.")


def _execute(
    file: Path,
    request: "Request",
    show: Callable[[list[str], "RunResult"], None] | None = None,
    *,
    prefect: bool = False,
) -> None:
    """The projects that succeeded are shown before the others' failures end the command."""
    from faultcurve.api import execute
    from faultcurve.cli.progress import terminal_progress

    with terminal_progress() as progress:
        result = execute(file, request, prefect=prefect, progress=progress)
    if show and (ran := [item.project for item in result.projects if item.error is None]):
        show(ran, result)
    result.raise_for_failures()
