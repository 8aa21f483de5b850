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
    form: FormatOption = Format.table,
    every: Annotated[
        bool, typer.Option("--all", help="Show every version, not only the live ones.")
    ] = False,
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Each live release's verdict, open faults and forecast."""
    from faultcurve.cli.status import print_status
    from faultcurve.config import load_settings

    print_status(load_settings(settings), projects or (), form, every)
