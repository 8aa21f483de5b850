from typing import Annotated

import typer

from faultcurve.cli.options import SETTINGS_FILE, AsOfOption, ProjectsArgument, SettingsOption


def command(
    projects: ProjectsArgument = None,
    full: Annotated[
        bool,
        typer.Option("--full", help="Read everything again, and find deleted or moved issues."),
    ] = False,
    as_of: AsOfOption = None,
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Sync, count and publish, without fitting."""
    from faultcurve.cli.terminal import terminal_progress
    from faultcurve.execution import execute
    from faultcurve.pipeline.job import Request

    request = Request("sync", tuple(projects or ()), as_of and as_of.date(), full=full)
    with terminal_progress() as progress:
        execute(settings, request, progress=progress).raise_for_failures()
