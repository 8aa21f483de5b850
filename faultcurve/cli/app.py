"""The `faultcurve` command."""

import io
import logging
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from faultcurve import __version__
from faultcurve.cli import reading, running
from faultcurve.cli.fit import fit, models
from faultcurve.cli.output import printable
from faultcurve.cli.plan import plan
from faultcurve.errors import FaultcurveError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    # Rich tracebacks can print local variables, and with them tokens.
    pretty_exceptions_enable=False,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"faultcurve {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """How reliable is each release? From your bug tracker to models, forecasts and SQL."""


_PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Get results": (running.demo, running.add, running.run, running.sync),
    "Read them": (reading.status, reading.report, reading.sql, reading.export),
    "Decide": (running.backtest, plan, reading.gate),
    "Run unattended": (running.release, running.serve),
    "Fit counts, without a warehouse": (fit, models),
}
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_command)


class _StandardError(logging.Handler):
    """Looks the stream up for each line, as progress bars swap it while they draw."""

    def emit(self, record: logging.LogRecord) -> None:
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        print(level + printable(self.format(record)), file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. An expected failure ends in one message and its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A version's name may hold characters that a legacy code page lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    log = logging.getLogger("faultcurve")
    handler = _StandardError()
    log.addHandler(handler)
    log.setLevel(logging.DEBUG if os.environ.get("FAULTCURVE_DEBUG") else logging.INFO)
    log.propagate = False
    try:
        app(arguments, prog_name="faultcurve")
    except FaultcurveError as error:
        log.error("%s", error)
        sys.exit(error.exit_code)
    finally:
        log.removeHandler(handler)
        log.propagate = True
