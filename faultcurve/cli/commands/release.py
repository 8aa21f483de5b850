from datetime import datetime
from typing import Annotated

import typer

from faultcurve.cli.options import SETTINGS_FILE, SettingsOption


def command(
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
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Run a project for a release tag, and freeze a snapshot of its counts, fits and forecasts."""
    from faultcurve.cli.terminal import terminal_progress
    from faultcurve.execution import execute
    from faultcurve.pipeline.tagging import release_request

    request = release_request(project, tag, day and day.date())
    with terminal_progress() as progress:
        result = execute(settings, request, progress=progress)
    result.raise_for_failures()
