from typing import Annotated

import typer

from faultcurve.cli.options import SETTINGS_FILE, AsOfOption, SettingsOption


def command(
    projects: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PROJECT or SOURCE]...", help="Default: every project."),
    ] = None,
    as_of: AsOfOption = None,
    offline: Annotated[
        bool, typer.Option("--offline", help="Ask no tracker: use the issues already stored.")
    ] = False,
    prefect: Annotated[
        bool,
        typer.Option("--prefect", help="Run as a Prefect flow, as when PREFECT_API_URL is set."),
    ] = False,
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Sync, count, fit, forecast, publish and report. A new source is added first."""
    from faultcurve.cli.status import print_outcome
    from faultcurve.cli.terminal import terminal_progress
    from faultcurve.execution import execute
    from faultcurve.pipeline.job import Request

    request = Request("run", tuple(projects or ()), as_of and as_of.date(), offline)
    with terminal_progress() as progress:
        result = execute(settings, request, prefect=prefect, progress=progress)
    print_outcome(settings, result)
    result.raise_for_failures()
