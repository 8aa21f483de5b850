from pathlib import Path
from typing import Annotated

import typer

from faultcurve.cli.options import SETTINGS_FILE, ProjectsArgument, SettingsOption
from faultcurve.cli.output import printable
from faultcurve.errors import InputError


def command(
    projects: ProjectsArgument = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Where to write. Default: the `report` setting."),
    ] = None,
    markdown: Annotated[
        bool,
        typer.Option("--markdown", help="A Markdown summary instead, printed unless --output."),
    ] = False,
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Write the HTML report from the published warehouse."""
    from faultcurve.config import load_settings
    from faultcurve.config.file import save_text
    from faultcurve.report import html_report, markdown_summary
    from faultcurve.warehouse.reading import read_warehouse

    loaded = load_settings(settings)
    endings = (".md", ".markdown") if markdown else (".html", ".htm")
    # A mistyped path must not replace the settings, the warehouse or a source.
    if output and output.exists() and not (output.is_file() and output.suffix.lower() in endings):
        raise InputError(f"{output} already exists. Give --output a name ending in {endings[0]}.")
    with read_warehouse(loaded.warehouse) as connection:
        text = (markdown_summary if markdown else html_report)(connection, loaded, projects or ())
    if markdown and output is None:
        print(text, end="")
    else:
        save_text(output or loaded.report, text)
        print(printable(f"Wrote {output or loaded.report}."))
