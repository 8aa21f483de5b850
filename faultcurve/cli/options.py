"""Options that several commands share."""

from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


SETTINGS_FILE = Path("faultcurve.toml")

FormatOption = Annotated[Format, typer.Option("--format", help="How to print the result.")]
SettingsOption = Annotated[
    Path,
    typer.Option("--settings", envvar="FAULTCURVE_SETTINGS", help="The settings file."),
]
ProjectsArgument = Annotated[
    list[str] | None, typer.Argument(metavar="[PROJECT]...", help="Default: every project.")
]
AsOfOption = Annotated[
    datetime | None,
    typer.Option(
        "--as-of",
        formats=["%Y-%m-%d"],
        metavar="DATE",
        help="Use only what was known at 00:00 UTC that day (YYYY-MM-DD).",
    ),
]
