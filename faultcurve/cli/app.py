"""The `faultcurve` command."""

import io
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Annotated

import typer

from faultcurve import __version__
from faultcurve.cli import reading, running
from faultcurve.cli.fit import fit, models
from faultcurve.cli.output import Inert, printable
from faultcurve.cli.plan import plan
from faultcurve.errors import FaultcurveError
from faultcurve.process import take_over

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
    "Undo": (running.remove, running.rename),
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
    take_over()
    with terminal():
        app(arguments, prog_name="faultcurve")


@contextmanager
def terminal() -> Iterator[None]:
    """Output as every command has it. An expected failure ends in one message and its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A version's name may hold characters that a legacy code page lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    log = logging.getLogger("faultcurve")
    handlers, propagates = log.handlers, log.propagate
    log.handlers = [*(h for h in handlers if not isinstance(h, _StandardError)), _StandardError()]
    log.setLevel(logging.DEBUG if os.environ.get("FAULTCURVE_DEBUG") else logging.INFO)
    log.propagate = False
    try:
        with redirect_stdout(Inert(sys.stdout)), redirect_stderr(Inert(sys.stderr)):
            try:
                try:
                    yield
                finally:
                    sys.stdout.flush()
            except FaultcurveError as error:
                log.error("%s", error)
                sys.exit(error.exit_code)
            except OSError as error:  # such as a full disk under standard output
                log.debug("Where it failed", exc_info=True)
                if not isinstance(error, BrokenPipeError):
                    log.error("The system refused: %s.", error)
                _drop_unwritten_output()
                sys.exit(FaultcurveError.exit_code)
    finally:
        log.handlers, log.propagate = handlers, propagates


def _drop_unwritten_output() -> None:
    """Python would try it again as it exits, and replace our exit code with its own."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
