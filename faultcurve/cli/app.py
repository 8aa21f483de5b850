"""The `faultcurve` command."""

import importlib
import logging
import os
import pkgutil
import sys

import typer

from faultcurve.cli import commands
from faultcurve.cli.output import printable
from faultcurve.errors import FaultcurveError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    # Rich tracebacks can print local variables, and with them tokens.
    pretty_exceptions_enable=False,
)


@app.callback()
def _root() -> None:
    """How reliable is each release? From your bug tracker to models, forecasts and SQL."""


for _module in pkgutil.iter_modules(commands.__path__):
    _command = importlib.import_module(f"{commands.__name__}.{_module.name}").command
    app.command(_module.name)(_command)


class _StandardError(logging.Handler):
    """Looks the stream up for each line, as progress bars swap it while they draw."""

    def emit(self, record: logging.LogRecord) -> None:
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        print(level + printable(self.format(record)), file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. An expected failure ends in one message and its exit code."""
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
