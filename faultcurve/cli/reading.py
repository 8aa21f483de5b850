"""The commands that only read the published warehouse."""

import logging
import re
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from faultcurve.cli.options import (
    SETTINGS_FILE,
    Format,
    FormatOption,
    ProjectsArgument,
    SettingsOption,
)
from faultcurve.cli.output import print_objects, print_rows, printable, write_csv
from faultcurve.errors import InputError

log = logging.getLogger(__name__)


def status(
    projects: ProjectsArgument = None,
    form: FormatOption = Format.table,
    every: Annotated[
        bool, typer.Option("--all", help="Show every version, not only the live ones.")
    ] = False,
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Each live release's verdict, open faults and forecast."""
    from faultcurve.cli.results import print_status

    print_status(settings, projects or (), form, every)


def report(
    projects: ProjectsArgument = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Where to write. Default: the `report` setting."),
    ] = None,
    markdown: Annotated[
        bool,
        typer.Option("--markdown", help="A Markdown summary instead, printed unless --output."),
    ] = False,
    pages: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Write only an index and a page for each project."),
    ] = None,
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Write the HTML report from the published warehouse."""
    from faultcurve.config import load_settings
    from faultcurve.config.file import save_text
    from faultcurve.pipeline.render import write_report
    from faultcurve.report import markdown_summary
    from faultcurve.warehouse.reading import read_warehouse

    loaded = load_settings(settings)
    endings = (".md", ".markdown") if markdown else (".html", ".htm")
    # A mistyped path must not replace the settings, the warehouse or a source.
    if output and output.exists() and not (output.is_file() and output.suffix.lower() in endings):
        raise InputError(f"{output} already exists. Give --output a name ending in {endings[0]}.")
    if output and (use := loaded.use_of(output)):
        raise InputError(f"{output} is {use}. Give --output another name.")
    if markdown and pages:
        raise InputError("The pages are HTML. Give either --pages or --markdown.")
    if markdown:
        with read_warehouse(loaded.warehouse) as connection:
            text = markdown_summary(connection, loaded, projects or ())
        if output is None:
            print(text, end="")
            return
        save_text(output, text)
    else:
        if not (output or pages):
            output, pages = loaded.report, None if projects else loaded.pages
        write_report(loaded, output, pages, projects or ())
    written = filter(None, [output, pages and pages / "index.html"])
    print(printable(f"Wrote {' and '.join(map(str, written))}."))


def sql(
    query: Annotated[str, typer.Argument(help="One SELECT. SHOW TABLES lists the views.")],
    form: FormatOption = Format.table,
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Read-only SQL on the published warehouse."""
    from faultcurve.config import load_settings
    from faultcurve.warehouse.querying import user_query

    with user_query(load_settings(settings).warehouse, query) as answer:
        print_rows(answer.columns, answer.rows, form)


def export(
    query: Annotated[str, typer.Argument(help="A view's name, or a SELECT.")],
    file: Annotated[Path, typer.Argument(help="Where to write: a .parquet or .csv file.")],
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Write a view or a query's result to Parquet or CSV."""
    from faultcurve.config import load_settings
    from faultcurve.config.file import replacing
    from faultcurve.pipeline.sync.file import project_reading
    from faultcurve.warehouse.querying import user_query, write_parquet

    loaded, ending = load_settings(settings), file.suffix.lower()
    if use := loaded.use_of(file):
        raise InputError(f"{file} is {use}. Export to another name.")
    if reader := project_reading(loaded, file):
        raise InputError(f"{file} is part of the `source` of {reader}. Export to another name.")
    if ending not in (".parquet", ".csv"):
        raise InputError(f"Cannot tell the format of {file}: end its name with .parquet or .csv.")
    if re.fullmatch(r"\w+", query):
        query = f"SELECT * FROM {query}"
    with replacing(file) as draft:
        if ending == ".parquet":
            write_parquet(loaded.warehouse, query, draft)
            return
        with (
            draft.open("w", encoding="utf-8", newline="") as stream,
            user_query(loaded.warehouse, query) as answer,
        ):
            write_csv(stream, answer.columns, answer.rows)


def gate(
    project: Annotated[str, typer.Argument(help="The project's name.")],
    version: Annotated[
        str | None,
        typer.Argument(help="The version, or its tag, such as v1.2.0. Default: the whole project."),
    ] = None,
    max_open: Annotated[int | None, typer.Option(min=0, help="The most open faults.")] = None,
    max_severe: Annotated[
        int | None, typer.Option(min=0, help="The most open blockers and critical faults.")
    ] = None,
    not_worse: Annotated[
        bool | None,
        typer.Option("--not-worse/--no-not-worse", help="Fail a release that is worse than usual."),
    ] = None,
    max_forecast: Annotated[
        int | None, typer.Option(min=0, help="The most new faults forecast within the horizon.")
    ] = None,
    horizon_weeks: Annotated[
        Literal["4", "13", "26"] | None, typer.Option(help="The forecast's horizon. Default: 4.")
    ] = None,
    bound: Annotated[
        Literal["median", "upper"] | None,
        typer.Option(help="Limit the forecast's median (default), or its interval's upper end."),
    ] = None,
    trend: Annotated[
        Literal["flat", "falling"] | None, typer.Option(help="The worst trend that passes.")
    ] = None,
    allow_little_data: Annotated[
        bool | None,
        typer.Option(
            "--allow-little-data/--no-allow-little-data",
            help="Pass what too few reports leave unchecked. The output says so.",
        ),
    ] = None,
    as_of: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"], metavar="DATE", help="Check the figures of `run --as-of DATE`."
        ),
    ] = None,
    form: FormatOption = Format.table,
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Check a release or a project against thresholds, for CI. Exits with 1 if it fails."""
    from faultcurve import api

    flags = {
        "max_open": max_open,
        "max_severe": max_severe,
        "not_worse": not_worse,
        "max_forecast": max_forecast,
        "horizon_weeks": horizon_weeks and int(horizon_weeks),
        "bound": bound,
        "trend": trend,
        "allow_little_data": allow_little_data,
    }
    checks = api.gate(project, version, as_of=as_of, settings=settings, **flags).checks
    print_objects([asdict(check) for check in checks], form)
    if failed := [check for check in checks if not check.passed]:
        for check in failed:
            name = " ".join(filter(None, [check.project, check.version]))
            log.error("%s fails on %s: %s", name, check.check, check.reason)
        raise typer.Exit(1)
