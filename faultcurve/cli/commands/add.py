from typing import Annotated, Any, Literal

import typer

from faultcurve.cli.options import SETTINGS_FILE, SettingsOption
from faultcurve.cli.output import printable
from faultcurve.errors import InputError


def command(
    source: Annotated[
        str, typer.Argument(help="A file, a folder, or a tracker's address from your browser.")
    ],
    name: Annotated[str | None, typer.Option(help="Default: taken from the source.")] = None,
    tracker: Annotated[
        Literal["jira", "bugzilla", "github"] | None,
        typer.Option(help="Only needed when the source does not tell."),
    ] = None,
    split: Annotated[
        Literal["affected", "fixed", "window", "label"] | None,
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
