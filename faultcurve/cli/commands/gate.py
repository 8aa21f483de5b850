import logging
from dataclasses import asdict
from typing import Annotated, Literal

import typer

from faultcurve.cli.options import SETTINGS_FILE, Format, FormatOption, SettingsOption
from faultcurve.cli.output import print_objects

log = logging.getLogger(__name__)


def command(
    project: Annotated[str, typer.Argument(help="The project's name.")],
    version: Annotated[str, typer.Argument(help="The version, or its tag, such as v1.2.0.")],
    max_open: Annotated[int | None, typer.Option(min=0, help="The most open faults.")] = None,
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
            help="Let a version with too few faults for a verdict pass. The output says so.",
        ),
    ] = None,
    form: FormatOption = Format.table,
    settings: SettingsOption = SETTINGS_FILE,
) -> None:
    """Check a release against thresholds, for CI. Exits with 1 if it fails."""
    from faultcurve.config import load_settings
    from faultcurve.pipeline.gate import check_release
    from faultcurve.warehouse.reading import read_warehouse

    flags = {
        "max_open": max_open,
        "max_forecast": max_forecast,
        "horizon_weeks": horizon_weeks and int(horizon_weeks),
        "bound": bound,
        "trend": trend,
        "allow_little_data": allow_little_data,
    }
    loaded = load_settings(settings)
    chosen = loaded.project(project)
    gate = chosen.gate.model_copy(update={k: v for k, v in flags.items() if v is not None})
    with read_warehouse(loaded.warehouse) as connection:
        checks = check_release(connection, chosen, version, gate)
    print_objects([asdict(check) for check in checks], form)
    if failed := [check for check in checks if not check.passed]:
        for check in failed:
            log.error(
                "%s %s fails on %s: %s", check.project, check.version, check.check, check.reason
            )
        raise typer.Exit(1)
