"""Progress bars and countdowns on standard error."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import rich.progress
from rich.console import Console

from faultcurve.cli.output import printable
from faultcurve.progress import SILENT, Progress, Task


@contextmanager
def terminal_progress() -> Iterator[Progress]:
    """Bars when someone is watching; a log file gets the log lines alone."""
    if not sys.stderr.isatty():
        yield SILENT
        return
    with rich.progress.Progress(
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.MofNCompleteColumn(),
        rich.progress.TimeElapsedColumn(),
        console=Console(file=sys.stderr),
        transient=True,
        redirect_stdout=False,
    ) as bars:
        yield _Bars(bars)


class _Bar(Task):
    def __init__(self, bars: rich.progress.Progress, task_id: rich.progress.TaskID) -> None:
        self._bars = bars
        self._id = task_id

    def advance(self, steps: int = 1, *, total: int | None = None) -> None:
        self._bars.update(self._id, advance=steps, total=total)


class _Bars(Progress):
    def __init__(self, bars: rich.progress.Progress) -> None:
        self._bars = bars

    @contextmanager
    def task(self, description: str, total: int | None = None) -> Iterator[Task]:
        task_id = self._bars.add_task(printable(description), total=total)
        try:
            yield _Bar(self._bars, task_id)
        finally:
            self._bars.remove_task(task_id)

    def wait(self, seconds: float, reason: str) -> None:
        steps = math.ceil(seconds)
        with self.task(f"{reason}: seconds waited", steps) as countdown:
            for _ in range(steps):
                time.sleep(seconds / steps)
                countdown.advance()
