from typing import Annotated

import typer

from faultcurve.cli.options import (
    SETTINGS_FILE,
    Format,
    FormatOption,
    ProjectsArgument,
    SettingsOption,
)


def command(
    projects: ProjectsArgument = None,
    offline: Annotated[
        bool, typer.Option("--offline", help="Replay the stored issues without syncing first.")
    ] = False,
    form: FormatOption = Format.table,
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Make the forecasts of the past again, and score them beside simple baselines."""
    from faultcurve.cli.scores import print_scores
    from faultcurve.cli.terminal import terminal_progress
    from faultcurve.config import load_settings
    from faultcurve.execution import execute
    from faultcurve.pipeline.backtest import read_scores
    from faultcurve.pipeline.job import Request
    from faultcurve.warehouse.reading import read_warehouse

    request = Request("backtest", tuple(projects or ()), offline=offline)
    with terminal_progress() as progress:
        result = execute(settings, request, progress=progress)
    if done := [item.project for item in result.projects if item.error is None]:
        with read_warehouse(load_settings(settings).warehouse) as connection:
            print_scores(read_scores(connection, done), form)
    result.raise_for_failures()
